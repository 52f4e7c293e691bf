"""A window, a door and a fan, from a controller to the history and back through `replay`."""

import csv
from datetime import UTC, datetime

import pytest

from bacnet_co2_occupancy.cli.main import main
from bacnet_co2_occupancy.gateway import Gateway
from bacnet_co2_occupancy.pointmap import load_site
from mock_bacnet import Building, DeviceSpec
from mock_bacnet.example import AIRED_CLASSROOM
from tests.support.network import free_address

POINTS = ("return_co2", "window", "door", "fan")


def rows_of(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


async def test_they_are_read_stored_and_replayed(tmp_path):
    path, history, counts = (tmp_path / name for name in ("site.toml", "history.csv", "counts.csv"))
    spec = DeviceSpec(1001, "box", (AIRED_CLASSROOM,), points=POINTS)
    async with Building([spec], start_s=8 * 3600 + 60) as building:
        (tmp_path / "zones.csv").write_text(
            f"id,name,volume_m3,{','.join(POINTS)}\n1,Room,200,box/ai:1,box/bi:2,box/bi:3,box/bi:4"
        )
        path.write_text(f"""
            [gateway]\naddress = "{free_address()}"\ndevice_id = 77\nstatus_page = "off"
            period_s = 600\nzone_sheet = "zones.csv"
            [devices.box]\nid = 1001\naddress = "{next(iter(building.devices.values())).address}"
        """)
        async with Gateway(load_site(path)) as gateway:
            for number in range(4):
                building.advance(600)
                await gateway.cycle(600, datetime(2026, 3, 2, 8, 10 * number + 11, tzinfo=UTC))

    assert main(["history", str(path), "--zone", "1", "--output", str(history)]) == 0
    stored = rows_of(history)
    # The window is open from 08:20 to 08:40.
    assert [float(row["window"]) for row in stored] == [0, 1, 1, 0]
    assert {float(row[role]) for row in stored for role in ("door", "fan")} == {0}
    assert main(["replay", str(history), "--volume", "200", "--output", str(counts)]) == 0
    live, replayed = ([float(row["count"]) for row in x] for x in (stored, rows_of(counts)))
    assert replayed == pytest.approx(live, abs=0.01)
