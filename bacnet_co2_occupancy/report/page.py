"""Pages from templates, in which every value is escaped and a missing one is an error."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from jinja2 import Environment, FileSystemLoader, StrictUndefined


def _in_one_piece(value: object) -> object:
    """No line breaks before a per cent sign."""
    return value.replace(" %", "\N{NO-BREAK SPACE}%") if type(value) is str else value


_HERE = Path(__file__).parent
_TEMPLATES = Environment(
    loader=FileSystemLoader([_HERE / "templates", _HERE.parent]),
    autoescape=True,
    finalize=_in_one_piece,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    # A gateway that is upgraded while it runs must not give new templates to its old code.
    auto_reload=False,
)
_TEMPLATES.filters["upper_first"] = lambda text: text[:1].upper() + text[1:]


class Tile(NamedTuple):
    """A headline figure."""

    label: str
    value: str
    remark: str


def render(name: str, /, **context: object) -> str:
    """`name` is a file in report/templates, or a path from the top of the package."""
    return _TEMPLATES.get_template(name).render(context)


def preload(names: Iterable[str]) -> None:
    """Compile templates now, which their first use would otherwise wait for."""
    for name in names:
        _TEMPLATES.get_template(name)
