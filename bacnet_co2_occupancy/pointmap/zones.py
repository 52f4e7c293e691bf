"""Zones as written, in the site file or the sheet, and the defaults laid under them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from .models import POINT_KEYS
from .outputs import Writes
from .points import QUALIFIERS, as_table


@dataclass(frozen=True)
class WrittenZone:
    """A zone's own keys, not yet validated, and where they stand."""

    position: str
    keys: dict[str, Any]
    notes: dict[str, str] = field(default_factory=dict)
    """A row's other cells, by their headings."""

    @property
    def place(self) -> str:
        name = self.keys.get("name")
        return f"{self.position} ({name!r:.60})" if name else self.position


def _overlay(under: Any, over: Any) -> Any:
    # A default point's unit and scale describe that point, so they go when the point is replaced.
    if not isinstance(under, dict) or ("point" in under and "point" in as_table(over)):
        return over
    return under | {key: _overlay(under.get(key), value) for key, value in as_table(over).items()}


def with_defaults(
    keys: Mapping[str, Any], defaults: Mapping[str, Any], intakes: Collection[str] = ()
) -> dict[str, Any]:
    """A zone's keys over the defaults. Defaults that only qualify a key wait for the zone's own.

    `intakes` are the air handlers that add up their zones' outdoor air.
    """
    inherited = {
        key: value
        for key, value in defaults.items()
        if not (key in POINT_KEYS and as_table(value) and as_table(value).keys() <= {*QUALIFIERS})
    }
    merged = inherited | {key: _overlay(defaults.get(key), value) for key, value in keys.items()}
    if isinstance(writes := merged.get("write"), dict):
        own = as_table(keys.get("write", {}))
        merged["write"] = {
            key: write
            for key, write in writes.items()
            if key in own or "point" in as_table(write) or key not in Writes.model_fields
        }
    uses = f"{merged.get('publish')} {merged.get('write')}"
    is_summed = str(merged.get("air_handler")) in intakes
    if "outdoor_air" not in keys and "outdoor_air" not in uses and not is_summed:
        merged.pop("outdoor_air", None)
    elif is_summed or "use" in merged:
        merged.setdefault("outdoor_air", {})
    return merged
