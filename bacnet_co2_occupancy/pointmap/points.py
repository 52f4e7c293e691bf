"""A point: one object of one device, written "vav1/analog-input:3"."""

import re
from typing import Annotated, Any, Self, TypeAlias

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    field_validator,
    model_validator,
)

from ..tables.spelling import suggest

MAX_INSTANCE = 4_194_302
"""An instance has 22 bits, and all ones is the wildcard."""

_ABBREVIATIONS = {
    "ai": "analog-input",
    "ao": "analog-output",
    "av": "analog-value",
    "bi": "binary-input",
    "bo": "binary-output",
    "bv": "binary-value",
    "msi": "multi-state-input",
    "mso": "multi-state-output",
    "msv": "multi-state-value",
}
OBJECT_TYPES = (
    *_ABBREVIATIONS.values(),
    "integer-value",
    "positive-integer-value",
    "large-analog-value",
)
_SPELLINGS = _ABBREVIATIONS | {name.replace("-", ""): name for name in OBJECT_TYPES}
_TEXT = re.compile(r"([^/]+)/([^/:,]+)[:,]\s*([0-9]{1,20})")
QUALIFIERS = ("unit", "scale", "offset", "on_states")
"""The keys that say how to read a point."""
_LETTER = re.compile(r"[^\W\d_]")
_EXAMPLE = '"vav1/analog-input:1"'


def _parse(text: object) -> dict[str, Any]:
    match = _TEXT.fullmatch(text.strip()) if isinstance(text, str) else None
    if not match:
        raise ValueError(f"{text!r} is not a point: write device/type:instance, as {_EXAMPLE}")
    device, written_type, instance = match[1].strip(), match[2].strip(), int(match[3])
    object_type = _SPELLINGS.get(re.sub(r"[\s_-]", "", written_type).lower())
    if object_type is None:
        advice = suggest(written_type, OBJECT_TYPES)
        raise ValueError(f"unknown object type {written_type!r}: {advice}")
    if instance > MAX_INSTANCE:
        raise ValueError(f"instance {instance} is above BACnet's highest, {MAX_INSTANCE}")
    return {"device": device, "object_type": object_type, "instance": instance}


def _state(written: object) -> int | str:
    if isinstance(written, str) and _LETTER.search(written):
        return written.strip()
    if not re.fullmatch(r"[0-9]{1,9}(?:\.0+)?", text := str(written).strip()):
        raise ValueError(f"{written!r:.60} is no state: give whole numbers or names, as [2, 3]")
    return int(float(text))


class Point(BaseModel):
    """`device` is a key of `Site.devices`. It reads as value × `scale` + `offset`, in `unit`.

    Without a `unit` that is the object's own. With `on_states` it reads 1 in those, and else 0.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    device: str
    object_type: str
    instance: int
    unit: str | None = None
    scale: float = Field(1, ge=-1e9, le=1e9)
    offset: float = Field(0, ge=-1e9, le=1e9)
    on_states: tuple[int | str, ...] = ()

    def __str__(self) -> str:
        return f"{self.device}/{self.object_type}:{self.instance}"

    @property
    def is_scaled(self) -> bool:
        return (self.scale, self.offset) != (1, 0)

    @property
    def first_state(self) -> int:
        return int(self.object_type.startswith("multi-state"))

    def scaled(self, value: float) -> float:
        return value * self.scale + self.offset

    @model_validator(mode="before")
    @classmethod
    def _from_written_form(cls, written: Any) -> Any:
        if not isinstance(written, dict):
            return _parse(written)
        qualifiers = {key: written[key] for key in QUALIFIERS if key in written}
        if {"device", "object_type", "instance"} == written.keys() - qualifiers.keys():
            # As a model was dumped, with its defaults.
            given = {key: value for key, value in qualifiers.items() if value not in ((), [])}
            return _parse("{device}/{object_type}:{instance}".format(**written)) | given
        for key in written.keys() - {"point", *QUALIFIERS}:
            raise ValueError(f"unknown key {key!r}: {suggest(key, ('point', *QUALIFIERS))}")
        if "point" not in written:
            raise ValueError(f"the point itself is missing: give one such as {_EXAMPLE}")
        return _parse(written["point"]) | qualifiers

    @field_validator("on_states", mode="before")
    @classmethod
    def _listed_states(cls, written: Any) -> tuple[int | str, ...]:
        if isinstance(written, str):  # A sheet's cell. Spaces part numbers, and stand in names.
            parts = re.split(
                r"[;,\n]" if _LETTER.search(written) else r"[;,\s]", written.strip("[]")
            )
            written = [part.strip(' "') for part in parts if part.strip()]
        states = written if isinstance(written, list | tuple) else [written]
        if not states:
            raise ValueError("is empty, so nothing would be on: give the states, as [2, 3]")
        return tuple(map(_state, states))

    @model_validator(mode="after")
    def _can_be_read(self) -> Self:
        if self.scale == 0:
            raise ValueError("scale is 0, so every reading would be the same: correct it")
        if self.on_states and self.is_scaled:
            raise ValueError("on_states takes the value as it is: remove scale and offset")
        numbers = {state for state in self.on_states if isinstance(state, int)}
        if self.object_type.startswith("binary"):
            if max(numbers, default=0) > 1 or len(set(self.on_states)) > 1:
                raise ValueError(
                    "on_states: a binary has two states: give [1], or [0] to invert it"
                )
        elif self.first_state:
            if 0 in numbers:
                raise ValueError("on_states: a multi-state has no state 0: count from 1")
        elif len(numbers) < len(set(self.on_states)):
            raise ValueError(f"on_states: {self} has no names for its values: give numbers")
        return self


def as_table(value: Any) -> dict[str, Any]:
    """Text alone is short for { point = text }."""
    return value if isinstance(value, dict) else {"point": value}


def as_list(written: Any) -> Any:
    """A sheet's cell lists points as text. A comma after an instance ends a point."""
    text = written.get("point") if isinstance(written, dict) else written
    if isinstance(text, str):
        text = [part for part in re.split(r"[;\n]|(?<=\d)\s*,", text) if part.strip()]
    if not isinstance(text, list | tuple):
        return written
    return [written | as_table(part) for part in text] if isinstance(written, dict) else text


PointList: TypeAlias = Annotated[tuple[Point, ...], BeforeValidator(as_list)]

read_points = TypeAdapter[tuple[Point, ...]](PointList).validate_python
"""One point or several, as they were written. Raises ValueError."""
