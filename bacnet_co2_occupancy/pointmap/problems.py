"""Validation that gathers every problem, and words each for someone who writes no Python."""

import re
import tomllib
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError

from ..errors import InputError
from ..tables import read_text, suggest
from ..words import first_few

Model = TypeVar("Model", bound=BaseModel)

UNREADABLE = object()
"""Stands for a value whose problem is already noted."""

_MOST_SHOWN = 50
_DEEPEST = 3
_ADVICE = {
    "greater_than": "is too small: give more than {gt:.10g}",
    "greater_than_equal": "is too small: give at least {ge:.10g}",
    "less_than": "is too large: give less than {lt:.10g}",
    "less_than_equal": "is too large: give at most {le:.10g}",
    "string_too_long": "is too long: use at most {max_length} characters",
    "finite_number": "is not a finite number",
    "float_parsing": "is not a number: write it with no unit or thousands separator, as 1200.5",
    "float_type": "is not a number",
    "int_from_float": "is not a whole number",
    "int_parsing": "is not a whole number",
    "int_type": "is not a whole number",
    "bool_parsing": "is neither true nor false",
    "bool_type": "is neither true nor false",
    "string_type": "is not text: put it in double quotes",
    "path_type": "is not a path: put it in double quotes",
    "model_type": "is not a table: write it as {{ key = value }}, or use dotted keys",
    "tuple_type": 'is not a list: write it as ["one", "two"]',
}
_SYNTAX_ADVICE = {
    "Invalid value": "put text in straight double quotes, and start a number with a digit",
    "Cannot overwrite": "this key is given twice; does each zone start with [[zones]]?",
    "Cannot declare": "this table is given twice; each zone starts with [[zones]]",
    "Unescaped": "write a path with / in place of \\",
    "Illegal character": "close the quotation marks",
    "Expected newline": "put text in double quotes, and a number with a decimal point and no unit",
    "Expected '='": "write key = value",
    "Expected ']'": 'close the bracket, and quote a name with spaces, as [devices."VAV 1"]',
}


def read_toml(path: Path) -> dict[str, Any]:
    """Parse a file. A syntax error shows its line."""
    text = re.sub(r"\r\n?", "\n", read_text(path))
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        message = f"{path}: not valid TOML: {error}"
        if line := re.search(r"at line (\d+)", str(error)):
            written = text.split("\n")[int(line[1]) - 1]
            message += "\n    " + written.strip()[:100]
            if "\xa0" in written:
                message += "\n  it holds a no-break space, as copied text may: type the line again"
                raise InputError(message) from None
        for start, advice in _SYNTAX_ADVICE.items():
            if str(error).startswith(start):
                message += f"\n  {advice}"
        raise InputError(message) from None


def _types(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in get_args(annotation):
        yield from _types(argument)


def _section(model: type[BaseModel], keys: Sequence[str]) -> type[BaseModel]:
    """The model that dotted keys lead to, or the last one on the way."""
    for key in keys:
        field = model.model_fields.get(key)
        for kind in _types(field and field.annotation):
            if hasattr(kind, "model_fields"):
                model = kind
    return model


def takes_number(model: type[BaseModel], keys: Sequence[str]) -> bool:
    """Whether the field that dotted keys lead to is numeric."""
    field = _section(model, keys[:-1]).model_fields.get(keys[-1])
    if field is None or get_origin(field.annotation) is tuple:
        return False
    return any(kind in (int, float) for kind in _types(field.annotation))


def _leaves(keys: Mapping[str, Any], *above: str) -> Iterator[tuple[list[str], Any]]:
    for key, value in keys.items():
        if isinstance(value, dict) and len(above) < _DEEPEST:
            yield from _leaves(value, *above, key)
        else:
            yield [*above, key], value


def _explain(model: type[BaseModel], keys: list[str], error: Mapping[str, Any]) -> str:
    kind, context = error["type"], error.get("ctx", {})
    fields = _section(model, keys[:-1]).model_fields
    if kind == "value_error":
        return str(context["error"])
    if kind == "extra_forbidden":
        return f"unknown key: {suggest(keys[-1], fields)}"
    if kind == "missing":
        return f"missing: {fields[keys[-1]].description or 'add it'}"
    given = f"{error['input']!r:.60}"
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", context["expected"])
        return f"{given} is unknown: {suggest(str(error['input']), choices)}"
    if kind in _ADVICE:
        return f"{given} {_ADVICE[kind].format(**context)}"
    return f"{given}: {error['msg']}"


class Problems:
    """What is wrong with one input, each thing said once."""

    def __init__(self) -> None:
        self._lines: dict[str, None] = {}
        self._owners: dict[tuple[str, Hashable], str] = {}

    def add(self, place: str, cause: str) -> None:
        self._lines[f"{place}: {cause}"] = None

    def claim(self, place: str, key: str, kind: str, value: Hashable) -> None:
        """Note a problem if another place has the same value of this kind."""
        owner = self._owners.setdefault((kind, value), place)
        if owner != place:
            self.add(place, f"{key}: the same {kind} as {owner}: give each its own")

    def validate(
        self, model: type[Model], keys: Mapping[str, Any], place_of: Callable[[str], str]
    ) -> Model | None:
        """Build a model, or note why not. `place_of` says where a key ("" for none) was given."""
        for path, value in _leaves(keys):
            # pydantic would take true for 1.
            if isinstance(value, bool) and takes_number(model, path):
                cause = f"{str(value).lower()} is not a number"
                self.add(place_of(path[0]), f"{'.'.join(path)}: {cause}")
        try:
            return model.model_validate(keys)
        except ValidationError as failure:
            for error in failure.errors():
                if error["input"] is UNREADABLE:
                    continue
                path = [part for part in error["loc"] if isinstance(part, str)]
                cause = _explain(model, path, error)
                if path:
                    self.add(place_of(path[0]), f"{'.'.join(path)}: {cause}")
                else:
                    self.add(place_of(""), cause)
            return None

    def raise_any(self) -> None:
        lines = list(self._lines)
        if len(lines) == 1:
            raise InputError(lines[0])
        if lines:
            shown = first_few(lines, _MOST_SHOWN)
            raise InputError("\n  ".join([f"{len(lines)} problems", *shown]))
