"""What every page of the status page has."""

from base64 import b64encode
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlencode

from ...report.page import preload, render
from ..cycle import Gateway
from ..heartbeat import Heartbeat
from . import facts, words

_FOLDER = "gateway/status/templates"
_TABS = {"Building": "", "Zones": "zones", "Air handlers": "air-handlers", "Devices": "devices"}


class Link(NamedTuple):
    label: str
    href: str
    is_current: bool = False


def _hash(name: str) -> str:
    return f"'sha256-{b64encode(sha256(render(name).encode()).digest()).decode()}'"


# Style attributes place a chart's labels. With nothing to load, they can do no more than that.
ALLOWS = (
    f"script-src {_hash(f'{_FOLDER}/refresh.js')}; "
    f"style-src {_hash('style.css')} {_hash(f'{_FOLDER}/status.css')}; "
    "style-src-attr 'unsafe-inline'; img-src data:; connect-src 'self'; form-action 'self'"
)


def preload_pages() -> None:
    """So that no reader of the BACnet device waits while a template is compiled."""
    own = (Path(__file__).parent / "templates").glob("*.html")
    preload(["base.html", "parts.html", *(f"{_FOLDER}/{each.name}" for each in own)])


def page(
    template: str,
    gateway: Gateway,
    heartbeat: Heartbeat,
    title: str,
    root: str = "./",
    **context: object,
) -> str:
    """Links are relative, by way of `root`, so that a proxy can serve it under any path."""
    service = facts.service(gateway, heartbeat)
    return render(
        f"{_FOLDER}/{template}",
        words=words,
        title=title,
        root=root,
        own=gateway.site.gateway,
        service=service,
        dry_run=gateway.dry_run,
        as_of=_as_of(gateway),
        tabs=[
            Link(name, root + path, name == title and root == "./")
            for name, path in _TABS.items()
            if name != "Air handlers" or gateway.site.air_handlers
        ],
        **context,
    )


def _as_of(gateway: Gateway) -> str:
    """A cycle that read nothing makes no page fresh."""
    if gateway.latest is None:
        return ""
    if (read := facts.last_reading(gateway)) is None:
        return "No reading yet"
    moment, is_live = read.astimezone(), read.timestamp() == gateway.latest.time.timestamp()
    when = f"{moment:%a} {moment.day} {moment:%b, %H:%M:%S %Z}"
    return f"Counted {when}" if is_live else f"No reading since {when}"


def zones_href(**query: str | int) -> str:
    """The table of zones, from the top of the site."""
    given = urlencode({key: value for key, value in query.items() if value})
    return f"zones?{given}" if given else "zones"
