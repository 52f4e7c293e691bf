"""A read-only aiohttp server on the loop that the cycle shares. No trouble of its stops that."""

import asyncio
import logging
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from http import HTTPStatus
from ipaddress import ip_address
from typing import Self

from aiohttp import web
from aiohttp.typedefs import Handler

from .answers import answer
from .connection import Connection

_log = logging.getLogger(__name__)

RETRY_S = 30.0


class Server:
    """Listens while open. An address that cannot be had is logged once, and tried again."""

    def __init__(self, address: str, routes: Iterable[web.RouteDef]) -> None:
        self._host, port = address.split(":")
        self._port = int(port)
        app = web.Application(middlewares=[self._guard])
        app.add_routes(routes)
        # The page of a client that has been dropped is not worth making.
        self._runner = web.AppRunner(app, handler_cancellation=True)
        self._listener: asyncio.Server | None = None
        self._retrying: asyncio.Task[None] | None = None
        self._clients: list[Connection] = []
        self._told: set[type[Exception]] = set()

    @property
    def url(self) -> str:
        return f"http://{self._host}:{self._port}/"

    async def __aenter__(self) -> Self:
        await self._runner.setup()
        if not await self._listen():
            self._retrying = asyncio.create_task(self._retry())
        return self

    async def __aexit__(self, *_: object) -> None:
        if self._retrying:
            self._retrying.cancel()
            await asyncio.wait([self._retrying])
        if self._listener:
            self._listener.close()
        for client in self._clients:
            client.drop()
        await self._runner.cleanup()

    async def _listen(self) -> bool:
        assert self._runner.server
        connection = partial(Connection, self._runner.server, self._clients)
        try:
            self._listener = await asyncio.get_running_loop().create_server(
                connection, self._host, self._port
            )
        except OSError as error:
            if self._retrying is None:
                _log.warning(
                    "no status page on %s:%d (%s): counting goes on, and the port is tried again; "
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

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        # Otherwise any web site could read the page, by pointing a name of its own at 127.0.0.1.
        names = request.headers.getall("Host", ())
        if _is_loopback(self._host) and not all(map(_is_loopback, names)):
            advice = "This page answers only to the names localhost and 127.0.0.1.\n"
            return answer(advice, HTTPStatus.FORBIDDEN)
        if request.method not in ("GET", "HEAD"):
            return answer("This page is read-only.\n", HTTPStatus.METHOD_NOT_ALLOWED)
        try:
            return await handler(request)
        except web.HTTPNotFound:
            return answer("There is no such page or zone. Zones are at /\n", HTTPStatus.NOT_FOUND)
        except Exception as error:
            if type(error) not in self._told:
                self._told.add(type(error))
                _log.exception("the status page failed: counting goes on")
            return answer("The page failed: see the log.\n", HTTPStatus.INTERNAL_SERVER_ERROR)


def _is_loopback(host: str) -> bool:
    """With any port, which an SSH tunnel may have changed."""
    name = re.sub(r":[0-9]*$", "", host.strip().lower()).strip("[]")
    with suppress(ValueError):
        return name == "localhost" or ip_address(name).is_loopback
    return False
