"""HTTP itself, with clients that behave and clients that do not."""

import asyncio
import logging
import random
import socket
from contextlib import suppress
from urllib.parse import urlsplit

import pytest
from aiohttp import web

from bacnet_co2_occupancy.gateway.status import connection, server
from bacnet_co2_occupancy.gateway.status.answers import answer
from bacnet_co2_occupancy.gateway.status.server import Server
from tests.support.network import PATIENCE_S, until
from tests.support.status import get


async def respond(request):
    path, query = request.path, dict(request.query)
    if path == "/broken":
        raise KeyError(path)
    return answer("x" * 20_000_000 if path == "/large" else f"{path} {query}")


ROUTES = [web.get(path, respond) for path in ("/", "/a", "/broken", "/large")]


@pytest.fixture
async def url():
    async with Server("127.0.0.1:0", ROUTES) as served:
        yield served.url


async def send(url, data):
    reader, writer = await asyncio.open_connection("127.0.0.1", urlsplit(url).port)
    writer.write(data)
    return reader, writer


async def rest_of(reader, writer):
    """Whatever comes before the server ends the connection."""
    try:
        with suppress(ConnectionError):
            return await asyncio.wait_for(reader.read(), PATIENCE_S)
        return b""
    finally:
        writer.close()


async def test_it_only_reads(url):
    got = await get(url, "/a?b=c+%C3%BC")
    assert (got.status, got.text) == (200, "/a {'b': 'c ü'}")
    head = await rest_of(*await send(url, b"HEAD /a HTTP/1.0\r\n\r\n"))
    assert b"Content-Length: 5\r\n" in head
    assert head.endswith(b"\r\n\r\n")
    assert (await get(url, "/a", "POST")).status == 405
    assert (await get(url, "/nowhere", "PUT")).status == 405


@pytest.mark.parametrize("path", ["/", "/nowhere", "/broken"])
async def test_every_answer_has_the_security_headers(url, path):
    headers = (await get(url, path)).headers
    assert "default-src 'none'" in headers["Content-Security-Policy"]
    assert (headers["X-Content-Type-Options"], headers["Cache-Control"]) == ("nosniff", "no-store")


async def test_a_script_that_closes_its_half_is_answered(url):
    reader, writer = await send(url, b"GET /a HTTP/1.0\r\n\r\n")
    writer.write_eof()
    assert (await rest_of(reader, writer)).endswith(b"/a {}")


async def test_large_cookies_pass_and_endless_headers_do_not(url):
    assert (await get(url, "/", Cookie="a" * 30_000)).status == 200
    headers = b"".join(b"X-%d: %s\r\n" % (n, b"a" * 8000) for n in range(100))
    assert await rest_of(*await send(url, b"GET / HTTP/1.0\r\n" + headers + b"\r\n")) == b""


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("LocalHost:9000", 200),
        ("127.0.0.1", 200),
        ("[::1]:9000", 200),
        ("example.org", 403),
        ("localhost.example.org:80", 403),
        ("127.0.0.1.example.org", 403),
        ("", 403),
    ],
)
async def test_on_loopback_it_answers_to_no_other_name(url, host, status):
    assert (await get(url, "/", Host=host)).status == status


async def test_malformed_requests_are_refused_and_not_logged(url, caplog):
    noise = random.Random(1)
    for data in (b"GET", b"GET /\xff HTTP/1.1", b"\x16\x03\x01", *map(noise.randbytes, [99] * 20)):
        refusal = await rest_of(*await send(url, data + b"\r\n\r\n"))
        assert refusal.split()[1] == b"400"
        assert b"default-src 'none'" in refusal
    for target in (b"http://localhost:99999/", b"http://[/", b"//[", b"/%zz", b"*"):
        request = b"GET %s HTTP/1.1\r\nHost: localhost\r\n\r\n" % target
        assert b" 200 " not in await rest_of(*await send(url, request))
    assert b" 200 " not in await rest_of(*await send(url, b"GET /" + b"a" * 200_000))
    (await send(url, b"GET / HT"))[1].transport.abort()
    assert (await get(url, "/")).status == 200
    assert [record for record in caplog.records if record.levelno >= logging.WARNING] == []


async def test_idle_clients_and_ones_that_never_read_make_way(url):
    deaf = await send(url, b"GET /large HTTP/1.0\r\n\r\n")
    await deaf[0].readline()
    idle = [await send(url, b"GET / HT") for _ in range(connection.MOST_CLIENTS + 1)]
    assert (await get(url, "/")).status == 200
    assert len(await rest_of(*deaf)) < 20_000_000
    assert await rest_of(*idle[0]) == b""
    for _, writer in idle:
        writer.close()


async def test_a_request_that_never_ends_is_dropped(url, monkeypatch):
    monkeypatch.setattr(connection, "REQUEST_WAIT_S", 0.01)
    assert await rest_of(*await send(url, b"GET / HTTP/1.1\r\n")) == b""


async def test_a_page_that_fails_is_logged_once(url, caplog):
    assert [(await get(url, "/broken")).status for _ in range(2)] == [500, 500]
    assert [record.levelname for record in caplog.records] == ["ERROR"]


async def test_a_port_in_use_is_named_once_and_taken_when_it_is_free(monkeypatch, caplog):
    monkeypatch.setattr(server, "RETRY_S", 0.001)
    with socket.create_server(("127.0.0.1", 0)) as holder:
        address = "{}:{}".format(*holder.getsockname())
        async with Server(address, ROUTES) as served:
            await asyncio.sleep(0.01)
            holder.close()

            async def answers():
                with suppress(OSError):
                    return await get(served.url, "/")

            assert (await until(answers)).status == 200
    (warning,) = (record for record in caplog.records if record.levelname == "WARNING")
    assert address in warning.getMessage()


async def test_an_answer_larger_than_the_sockets_buffer_ends_without_an_error(caplog):
    async with Server("127.0.0.1:0", ROUTES) as page:
        assert len((await get(page.url, "/large")).text) == 20_000_000
    assert not [record for record in caplog.records if record.levelname == "ERROR"]


async def test_closing_waits_for_no_client_and_no_page(caplog):
    asked = asyncio.Event()

    async def never(_):
        asked.set()
        await asyncio.Future()

    async with asyncio.timeout(PATIENCE_S):
        async with Server("127.0.0.1:0", [*ROUTES, web.get("/never", never)]) as page:
            clients = [
                await send(page.url, request)
                for request in (b"GET /large HTTP/1.0\r\n\r\n", b"", b"GET /never HTTP/1.0\r\n\r\n")
            ]
            await asked.wait()
    assert [len(await rest_of(*client)) < 20_000_000 for client in clients] == [True] * 3
    assert not [record for record in caplog.records if record.levelname == "ERROR"]


async def test_a_client_that_never_reads_is_dropped_in_the_end(url, monkeypatch):
    monkeypatch.setattr(connection, "ANSWER_WAIT_S", 0.01 - connection.REQUEST_WAIT_S)
    deaf = await send(url, b"GET /large HTTP/1.0\r\n\r\n")
    await asyncio.sleep(0.05)
    assert len(await rest_of(*deaf)) < 20_000_000
