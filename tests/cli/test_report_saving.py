"""What demand control saves, on stores and exports whose figures can be worked out by hand."""

import sqlite3
from contextlib import closing
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest

from bacnet_co2_occupancy.cli.main import main
from bacnet_co2_occupancy.gateway import Gateway
from bacnet_co2_occupancy.gateway.store import schema
from bacnet_co2_occupancy.pointmap import load_site
from tests.support.network import free_address
from tests.support.reports import MONDAY, tables, write_csv, write_history
from tests.support.rusty import open_controller
from tests.support.sites import TEN_PEOPLE, write_site

# A day. The fan runs from 08:00 to 18:00, and ten people stay from 09:00 to 13:00.
HOURS = (np.arange(289) - 0.5) / 12
RUNS, IN_USE = (HOURS > 8) & (HOURS < 18), (HOURS > 9) & (HOURS < 13)
# Empty, the room needs 50 L/s, with those people 150, and at design 250.
RATES = "outdoor_air = { per_person = 10, per_area = 0.5, area = 100, design = 250 }"
KWH_PER_M3 = 20 * 1.2 * 1.006 / 3600
"""From 0 °C."""
DEGREES_FAHRENHEIT = 64


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saving(box_l_s, zones=("",), handler="", plant_l_s=()):
    """`zones` has each one's further keys, and `plant_l_s` a handler's supply and outdoor air."""
    lines = ['[gateway]\naddress = "127.0.0.1"\ndevice_id = 1\n[devices.vav]\nid = 2', handler]
    for number, keys in enumerate(zones, 1):
        lines += [f'[[zones]]\nid = {number}\nname = "Z{number}"\nvolume_m3 = 300', RATES, keys]
        lines += [f'return_co2 = "vav/ai:{number}"']
    Path("site.toml").write_text("\n".join(lines))
    people = np.outer(10 * IN_USE, np.ones(len(zones)))
    columns = {"count": people, "count_high": 1.2 * people, "occupied": people > 0, "health": 1}
    columns |= {"airflow": (3.6 * box_l_s * RUNS)[:, None], "air_changes": 1.2}
    times_s = MONDAY.timestamp() + 300 * np.arange(289)
    write_history(Path("state"), times_s, columns, version=schema.VERSION)
    with closing(sqlite3.connect("state/gateway.sqlite")) as store, store:
        store.execute("INSERT INTO outdoors SELECT id, 0, 0 FROM cycles")
        for cycle, runs in enumerate(RUNS.tolist() * bool(handler), 1):
            supply, intake = (3.6 * runs * flow for flow in plant_l_s)
            store.execute(
                "INSERT INTO air_handlers (cycle, zone, supply_airflow, outdoor_airflow,"
                " outdoor_share, health) VALUES (?, 9, ?, ?, ?, 1)",
                (cycle, supply, intake, intake / supply if runs else None),
            )
    assert (
        main(["report", "site.toml", "--output", "r.html", "--csv", "t", "--timezone", "UTC"]) == 0
    )
    return {row.pop("name"): row for row in tables(Path("t"))["saving"]}


def figures(row, *keys):
    return pytest.approx(
        [float(row[key] or "nan") for key in keys], rel=0.01, abs=0.02, nan_ok=True
    )


def test_a_room_at_design_air_has_a_saving_to_be_had(capsys):
    row = saving(250)["Z1"]
    keys = "aired_h", "design_l_s", "required_l_s", "delivered_l_s", "met_share"
    assert figures(row, *keys) == [10, 250, (6 * 50 + 4 * 150) / 10, 250, 1]
    # The gateway would supply the interval's twelve people.
    m3 = 3.6 * (6 * 200 + 4 * 80)
    assert [m3, m3 * KWH_PER_M3, np.nan] == figures(row, "possible_m3", "possible_kwh", "saved_m3")
    assert "Let the count set the outdoor air" in capsys.readouterr().out
    assert Path("r.html").read_text().count(f"{m3:,.0f}") == 3


def test_under_control_the_saving_is_made_but_not_by_withholding_air():
    row = saving(np.where(IN_USE, 100, 50), ['publish = ["outdoor_air"]'])["Z1"]
    m3 = 3.6 * (6 * 200 + 4 * 100)
    assert [m3, m3 * KWH_PER_M3, 0, 0] == figures(
        row, "saved_m3", "saved_kwh", "possible_m3", "met_share"
    )


def test_free_cooling_is_no_saving_to_be_had():
    row = saving(np.where(HOURS > 14, 600, 250))["Z1"]
    assert figures(row, "possible_m3") == [3.6 * (2 * 200 + 4 * 80)]


def test_with_no_meter_only_the_air_that_co2_shows_can_be_saved():
    row = saving(np.nan)["Z1"]
    assert row["basis"] == "estimated"
    assert figures(row, "delivered_l_s", "possible_m3") == [100, 3.6 * 6 * 50]


def test_air_is_saved_at_the_intake_and_not_again_in_its_zones():
    handler = '[air_handlers.AHU]\nid = 9\noutdoor_air.design = 700\npublish = ["outdoor_air"]'
    rows = saving(500, ['air_handler = "AHU"'] * 2, handler, plant_l_s=(1000, 400))
    # Two equal zones make a system whose efficiency is 1.
    assert figures(
        rows["AHU"], "design_l_s", "required_l_s", "delivered_l_s", "met_share", "saved_m3"
    ) == [700, 180, 400, 1, 3.6 * 300 * 10]
    # Of the recirculated 60 %, three quarters is unused in the empty hours, and else a quarter.
    reaching_l_s = 500 * (0.4 + 0.6 * (6 * 0.75 + 4 * 0.25) / 10)
    assert [reaching_l_s, np.nan] == figures(rows["Z1"], "delivered_l_s", "possible_m3")
    assert "No air handler is named" not in Path("r.html").read_text()


@pytest.mark.parametrize(
    ("heading", "value"), [("outdoor_temp", 0), ("OAT (°F)", 32), ("Outside Air Temp degF", 32)]
)
def test_an_export_and_a_rooms_use_are_enough(heading, value):
    rows = [
        [(MONDAY + timedelta(minutes=5 * at)).isoformat(), 420 + at % 3, 900 * runs, value]
        for at, runs in enumerate(RUNS)
    ]
    write_csv(Path("trend.csv"), ["timestamp", "Lab return_co2", "Lab airflow", heading], rows)
    sheet = {"name": "Lab", "volume_m3": 300, "floor_m2": 100, "seats": 38, "use": "classroom"}
    write_csv(Path("zones.csv"), sheet, [sheet.values()])
    assert (
        main(["replay", "trend.csv", "--zones", "zones.csv", "--report", "r.html", "--csv", "t"])
        == 0
    )
    (row,) = tables(Path("t"))["saving"]
    # ASHRAE 62.1 gives a classroom 5 L/s a person and 0.6 a m². Nobody came.
    m3 = 3.6 * 10 * (250 - 60)
    assert [float(row[key]) for key in ("design_l_s", "possible_m3", "possible_kwh")] == (
        pytest.approx([250, m3, m3 * KWH_PER_M3], rel=0.05)
    )


async def test_the_gateway_keeps_the_outdoor_temperature_in_celsius(tmp_path):
    async with open_controller([*TEN_PEOPLE, (41.0, DEGREES_FAHRENHEIT)]) as controller:
        path = write_site(tmp_path, free_address(), controller.address)
        point = f'[gateway]\noutdoor_temp = "vav1/ai:{len(TEN_PEOPLE) + 1}"'
        path.write_text(path.read_text().replace("[gateway]", point))
        async with Gateway(load_site(path)) as gateway:
            await gateway.cycle(60, MONDAY)
    assert main(["history", str(path), "--output", "h.csv"]) == 0
    header, row = (line.split(",") for line in Path("h.csv").read_text().splitlines())
    assert (header[-1], float(row[-1])) == ("outdoor_temp", pytest.approx(5))
