"""Head counts that an operator writes from a workstation."""

import csv
import math

from rusty_bacnet import BacnetProtocolError, ErrorCode, PropertyIdentifier, PropertyValue

from tests.support.commissioning import command
from tests.support.edited_site import boxes, open_edited
from tests.support.rusty import COUNT, HEALTH, analog_value, device

HEADS = analog_value(110)
PUBLISH = {"publish": ["count", "health", "head_count"]}


async def write(site, value, target=HEADS, name="PRESENT_VALUE"):
    """The error's code, or None."""
    try:
        name = getattr(PropertyIdentifier, name)
        await site.station.client.write_property(site.address, target, name, value, 8)
    except BacnetProtocolError as error:
        return ErrorCode.from_raw(error.error_code)


async def test_a_count_is_taken_once_and_kept_in_history(tmp_path):
    async with open_edited(tmp_path, boxes(2)) as site:
        site.zones[1] |= PUBLISH
        await site.start()
        await site.cycles(2)
        for _ in range(2):
            assert await write(site, PropertyValue.real(7)) is None
            assert await write(site, PropertyValue.null()) is None
            site.zones[2]["volume_m3"] += 1
            await site.reload()
            await site.cycles(2)
        assert await site.station.read(HEADS) == 7
        await site.stop()
        assert await command("history", site.path, "--output", tmp_path / "h.csv") == 0
    rows = csv.DictReader((tmp_path / "h.csv").read_text().splitlines())
    assert [row["Room 1.0 occupants"] for row in rows] == ["", "", "7", "", "7", ""]


async def test_what_is_impossible_is_refused_and_all_else_is_read_only(tmp_path):
    async with open_edited(tmp_path, boxes(1)) as site:
        site.zones[1] |= PUBLISH
        await site.start()
        for people in (-1, 2.5, 131, math.nan, math.inf):
            assert await write(site, PropertyValue.real(people)) == ErrorCode.VALUE_OUT_OF_RANGE
        for value in (PropertyValue.character_string("7"), PropertyValue.boolean(True)):
            assert await write(site, value) == ErrorCode.INVALID_DATA_TYPE
        for where in ((COUNT,), (HEALTH,), (HEADS, "COV_INCREMENT"), (device(389001), "LOCATION")):
            assert await write(site, PropertyValue.real(1), *where) == ErrorCode.WRITE_ACCESS_DENIED
        await site.cycles()
        assert math.isnan((await site.gateway.recent(1, 60))["occupants"][-1])
