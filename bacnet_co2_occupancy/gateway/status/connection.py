"""The limits that aiohttp lacks: on how many clients there are, and on all that one may take."""

import asyncio
from http import HTTPStatus
from typing import cast

from aiohttp import web

from .answers import answer

MOST_CLIENTS = 32
REQUEST_WAIT_S, ANSWER_WAIT_S = 10.0, 60.0
# Room for the cookies of other programs on localhost, which a browser sends to every port.
_LONGEST_HEADER_BYTES = 32_768
_LONGEST_REQUEST_BYTES = 2 * _LONGEST_HEADER_BYTES


class Connection(web.RequestHandler):
    """One client, which is in `clients` for as long as its socket is open."""

    def __init__(self, server: web.Server, clients: list["Connection"]) -> None:
        super().__init__(
            server,
            loop=asyncio.get_running_loop(),
            keepalive_timeout=REQUEST_WAIT_S,
            max_field_size=_LONGEST_HEADER_BYTES,
            access_log=None,  # type: ignore[arg-type]
            auto_decompress=False,
        )
        self._clients = clients
        self._received_bytes = 0

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        # aiohttp forgets a transport on closing it, while the answer may still be unread.
        self._socket = cast(asyncio.Transport, transport)
        self._deadline = self._loop.call_later(REQUEST_WAIT_S + ANSWER_WAIT_S, self.drop)
        self._clients.append(self)
        # The oldest make way, so that idle connections cannot lock a health check out.
        for oldest in self._clients[:-MOST_CLIENTS]:
            oldest.drop()

    def connection_lost(self, exc: BaseException | None) -> None:
        self._deadline.cancel()
        self._clients.remove(self)
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        self._received_bytes += len(data)
        if self._received_bytes > _LONGEST_REQUEST_BYTES:
            self.drop()
        else:
            super().data_received(data)

    def eof_received(self) -> bool:  # type: ignore[override]
        """A script may close its own half as soon as it has asked, and is still answered."""
        return self._received_bytes > 0

    def handle_error(
        self,
        request: web.BaseRequest,
        status: int = HTTPStatus.BAD_REQUEST,
        exc: BaseException | None = None,
        message: str | None = None,
    ) -> web.StreamResponse:
        """For what cannot be parsed. aiohttp would log a traceback each time, and echo it."""
        return answer("That is not an HTTP request, or too long.\n", HTTPStatus(status))

    def drop(self) -> None:
        self._socket.abort()
