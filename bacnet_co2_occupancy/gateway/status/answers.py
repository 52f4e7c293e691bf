"""Responses, each with the headers that keep other sites from reading or framing it."""

import json
from collections.abc import Mapping
from datetime import datetime
from http import HTTPStatus

from aiohttp import web

_NOTHING_ALLOWED = "default-src 'none'; base-uri 'none'; frame-ancestors 'none'"
_HEADERS = {
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
    "Allow": "GET, HEAD",
    # In place of the versions of Python and aiohttp.
    "Server": "co2-occupancy",
}


def answer(
    text: str,
    status: HTTPStatus = HTTPStatus.OK,
    media_type: str = "text/plain",
    allows: str = "form-action 'none'",
) -> web.Response:
    """`allows` are the Content-Security-Policy's exceptions."""
    response = web.Response(
        body=text.encode(errors="replace"),
        status=status,
        content_type=media_type,
        charset="utf-8",
        headers=_HEADERS | {"Content-Security-Policy": f"{_NOTHING_ALLOWED}; {allows}"},
    )
    # With one request to a connection, the limits on a connection are those on a request.
    response.force_close()
    return response


def json_answer(data: Mapping[str, object], status: HTTPStatus = HTTPStatus.OK) -> web.Response:
    def stamp(moment: datetime) -> str:
        return moment.isoformat(timespec="milliseconds")

    text = json.dumps(data, default=stamp, allow_nan=False)
    # The same value to a JSON reader, and harmless to one that pastes it into a page.
    return answer(text.replace("<", r"\u003c") + "\n", status, "application/json")
