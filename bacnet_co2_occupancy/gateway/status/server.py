"""As much HTTP as a read-only page needs, on the loop that the cycle shares.

One GET or HEAD a connection. No client is waited for, and none can take much memory.
"""

import asyncio
import logging
import os
import re
from collections.abc import Awaitable, Callable
from contextlib import suppress
from http import HTTPStatus
from ipaddress import ip_address
from typing import NamedTuple, Self
from urllib.parse import parse_qsl

_log = logging.getLogger(__name__)

MOST_CLIENTS = 32
REQUEST_WAIT_S, ANSWER_WAIT_S = 10.0, 60.0
RETRY_S = 30.0
# Room for the cookies of other programs on localhost, which a browser sends to every port.
_LONGEST_HEAD_BYTES = 32_768
_REQUEST_LINE = re.compile(r"([A-Z]+) (/[!-~]*) HTTP/1\.[01]\r\n")
_HOST = re.compile(r"^host:(.*)\r$", re.IGNORECASE | re.MULTILINE)
_NOTHING_ALLOWED = "default-src 'none'; base-uri 'none'; frame-ancestors 'none'"


class Response(NamedTuple):
    text: str
    status: HTTPStatus = HTTPStatus.OK
    media_type: str = "text/plain"
    allows: str = "form-action 'none'"
    """The Content-Security-Policy's exceptions."""


Respond = Callable[[str, dict[str, str]], Awaitable[Response]]
"""From a path and its query."""


class Server:
    """Listens while open. An address that cannot be had is logged once, and tried again."""

    def __init__(self, address: str, respond: Respond) -> None:
        self._host, port = address.split(":")
        self._port = int(port)
        self._respond = respond
        self._listener: asyncio.Server | None = None
        self._retrying: asyncio.Task[None] | None = None
        self._clients: dict[asyncio.Task[None], None] = {}
        self._told: set[str] = set()

    @property
    def url(self) -> str:
        return f"http://{self._host}:{self._port}/"

    async def __aenter__(self) -> Self:
        if not await self._listen():
            self._retrying = asyncio.create_task(self._retry())
        return self

    async def __aexit__(self, *_: object) -> None:
        if self._listener:
            self._listener.close()
        tasks = [*self._clients, *filter(None, [self._retrying])]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    async def _listen(self) -> bool:
        try:
            self._listener = await asyncio.start_server(
                self._accept, self._host, self._port, limit=_LONGEST_HEAD_BYTES
            )
        except OSError as error:
            if self._retrying is None:
                _log.warning(
                    "no status page on %s:%d (%s): counting goes on, and so does trying; "
                    "status_page under [gateway] sets another address",
                    *(self._host, self._port, os.strerror(error.errno) if error.errno else error),
                )
            return False
        self._port = self._listener.sockets[0].getsockname()[1]
        _log.info("status page at %s", self.url)
        return True

    async def _retry(self) -> None:
        while True:
            await asyncio.sleep(RETRY_S)
            if await self._listen():
                return

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        # The oldest makes way, so that idle connections cannot lock a health check out.
        if len(self._clients) >= MOST_CLIENTS:
            oldest = next(iter(self._clients))
            del self._clients[oldest]
            oldest.cancel()

        def forget(task: asyncio.Task[None]) -> None:
            self._clients.pop(task, None)
            # asyncio raises on aborting a transport that has drained since it was closed.
            if not writer.is_closing() or writer.transport.get_write_buffer_size():
                writer.transport.abort()

        task = asyncio.create_task(self._serve(reader, writer))
        task.add_done_callback(forget)
        self._clients[task] = None

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with suppress(OSError, EOFError):  # TimeoutError is an OSError.
            try:
                async with asyncio.timeout(REQUEST_WAIT_S):
                    head = (await reader.readuntil(b"\r\n\r\n")).decode("latin-1")
            except asyncio.LimitOverrunError:
                head = ""
            async with asyncio.timeout(ANSWER_WAIT_S):
                writer.write(_encoded(await self._answer(head), head.startswith("HEAD ")))
                writer.close()
                await writer.wait_closed()

    async def _answer(self, head: str) -> Response:
        request = _REQUEST_LINE.match(head)
        if not request:
            return Response("That is not an HTTP request, or too long.\n", HTTPStatus.BAD_REQUEST)
        # Otherwise any web site could read the page, by pointing a name of its own at 127.0.0.1.
        if _is_loopback(self._host) and not all(map(_is_loopback, _HOST.findall(head))):
            advice = "This page answers only to the names localhost and 127.0.0.1.\n"
            return Response(advice, HTTPStatus.FORBIDDEN)
        if request[1] not in ("GET", "HEAD"):
            return Response("This page is read-only.\n", HTTPStatus.METHOD_NOT_ALLOWED)
        path, _, query = request[2].partition("?")
        try:
            return await self._respond(path, dict(parse_qsl(query)))
        except Exception as error:
            if type(error).__name__ not in self._told:
                self._told.add(type(error).__name__)
                _log.exception("the status page failed: counting goes on")
            return Response("The page failed: see the log.\n", HTTPStatus.INTERNAL_SERVER_ERROR)


def _is_loopback(host: str) -> bool:
    """With any port, which an SSH tunnel may have changed."""
    name = re.sub(r":[0-9]*$", "", host.strip().lower()).strip("[]")
    with suppress(ValueError):
        return name == "localhost" or ip_address(name).is_loopback
    return False


def _encoded(response: Response, head_only: bool) -> bytes:
    body = response.text.encode(errors="replace")
    head = (
        f"HTTP/1.1 {response.status.value} {response.status.phrase}\r\n"
        f"Content-Type: {response.media_type}; charset=utf-8\r\n"
        f"Content-Length: {len(body)}\r\n"
        f"Content-Security-Policy: {_NOTHING_ALLOWED}; {response.allows}\r\n"
        "X-Content-Type-Options: nosniff\r\n"
        "Cross-Origin-Resource-Policy: same-origin\r\n"
        "Referrer-Policy: no-referrer\r\n"
        "Cache-Control: no-store\r\n"
        "Allow: GET, HEAD\r\n"
        "Connection: close\r\n\r\n"
    )
    return head.encode() + (b"" if head_only else body)
