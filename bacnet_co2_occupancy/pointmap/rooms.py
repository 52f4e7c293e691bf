"""A zone sheet on its own, with no site file and no points: a building to replay."""

import re
from pathlib import Path
from unicodedata import normalize

from ..errors import InputError
from ..estimation.uses import USES, use_named
from .models import ListedRoom, Room, Zone
from .problems import Problems
from .zone_sheet import read_zone_sheet
from .zones import WrittenZone

_GATEWAY_ONLY = Zone.model_fields.keys() - Room.model_fields.keys()
_NO_HANDLER = {("none",), ("n", "a")}


def load_rooms(path: Path) -> tuple[list[Room], list[str], list[str]]:
    """The sheet's zones, the air handlers that they name, and notes on how it was read."""
    problems = Problems()
    notes: list[str] = []
    handlers: dict[tuple[str, ...], str] = {}

    def room(written: WrittenZone) -> Room | None:
        keys = {key: value for key, value in written.keys.items() if key not in _GATEWAY_ONLY}
        if isinstance(name := keys.get("name"), str):
            problems.claim(written.place, "name", "name", name.casefold())
        if "use" in keys and not use_named(keys["use"]):
            # A room schedule has its own words for that.
            note = f"use {keys.pop('use')!r:.60} is passed over, as it is none of {', '.join(USES)}"
            notes.extend({note} - {*notes})
        if isinstance(handler := keys.pop("air_handler", None), str):
            # No table lists the handlers here, so AHU-1 and ahu 1 would pass for two.
            words = tuple(re.findall(r"\d+|[^\W\d_]+", normalize("NFKC", handler).casefold()))
            if words and words not in _NO_HANDLER:
                if words not in handlers:
                    problems.claim(
                        f"{written.place}, air_handler", "name", "name", handler.casefold()
                    )
                keys["air_handler"] = handlers.setdefault(words, handler)
        if isinstance(air := written.keys.get("outdoor_air"), dict) and "co2_limit_ppm" in air:
            keys["co2_limit_ppm"] = air["co2_limit_ppm"]
        return problems.validate(ListedRoom, keys, lambda _: written.place)

    rooms = [*map(room, read_zone_sheet(path, problems, notes))]
    if not rooms:
        problems.add(str(path), "no zones: give a row for each, under name and volume_m3")
    try:
        problems.raise_any()
    except InputError as error:
        # A column that was passed over may well be the key that is missing.
        raise InputError("\n  ".join([str(error), *notes])) from None
    return [each for each in rooms if each], list(handlers.values()), notes
