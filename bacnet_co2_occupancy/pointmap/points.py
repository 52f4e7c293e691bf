"""A point: one object of one device, written "vav1/analog-input:3"."""

import re
from typing import Annotated, Any, TypeAlias

from pydantic import BaseModel, BeforeValidator, ConfigDict, model_validator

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


class Point(BaseModel):
    """`device` is a key of `Site.devices`. `unit`, where given, overrides the object's own."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    device: str
    object_type: str
    instance: int
    unit: str | None = None

    def __str__(self) -> str:
        return f"{self.device}/{self.object_type}:{self.instance}"

    @model_validator(mode="before")
    @classmethod
    def _from_written_form(cls, written: Any) -> Any:
        if not isinstance(written, dict):
            return _parse(written)
        unit = {"unit": written.get("unit")}
        if {"device", "object_type", "instance"} == written.keys() - unit.keys():
            return _parse("{device}/{object_type}:{instance}".format(**written)) | unit
        for key in written.keys() - {"point", "unit"}:
            raise ValueError(f"unknown key {key!r}: {suggest(key, ('point', 'unit'))}")
        if "point" not in written:
            raise ValueError(f"the point itself is missing: give one such as {_EXAMPLE}")
        return _parse(written["point"]) | unit


def _as_list(written: Any) -> Any:
    """A sheet's cell lists points as text. A comma after an instance ends a point."""
    text = written.get("point") if isinstance(written, dict) else written
    if not isinstance(text, str):
        return written
    parts = [part for part in re.split(r"[;\n]|(?<=\d)\s*,", text) if part.strip()]
    return [written | {"point": part} for part in parts] if isinstance(written, dict) else parts


PointList: TypeAlias = Annotated[tuple[Point, ...], BeforeValidator(_as_list)]
