"""State folders that released versions wrote. Each must open whole in every later one."""

import csv
import json
import shutil
import sqlite3
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import pytest

from bacnet_co2_occupancy.bacnet import ObjectId
from bacnet_co2_occupancy.cli.main import main
from bacnet_co2_occupancy.gateway import Gateway
from bacnet_co2_occupancy.pointmap import load_site
from mock_bacnet import Building
from mock_bacnet.example import whole_example
from tests.support.network import free_address
from tests.support.reports import by_zone, tables

FIXTURES = Path(__file__).parents[2] / "fixtures"
NEXT_POLL = datetime(2026, 3, 4, 14, 35, tzinfo=UTC)
CLAIMS = {
    "format-1": {(1001, ObjectId("analog-value", 1), 12): None},
    "format-5": {
        (1001, ObjectId("analog-value", 1), 12): None,
        (1002, ObjectId("analog-value", 1), 16): 20,
    },
}
from_format_1 = pytest.mark.parametrize("release", ["format-1"])


@pytest.fixture(params=CLAIMS)
def release(request):
    return request.param


@pytest.fixture
def folder(release, tmp_path):
    return shutil.copytree(FIXTURES / release, tmp_path / "site")


@pytest.fixture
async def site(folder):
    """The folder's site file, moved to free ports, with the mock where it stood."""
    path = folder / "site.toml"
    async with Building(whole_example(), start_s=(2 * 24 + 14.5) * 3600) as building:
        text = path.read_text().replace('"127.0.0.1:47808"', f"'{free_address()}'")
        for port, device in enumerate(building.devices.values(), 47809):
            text = text.replace(f'"127.0.0.1:{port}"', f"'{device.address}'")
        path.write_text(text.replace("history_days = 0.125", "history_days = 1"))
        yield load_site(path)


def member_ids(folder):
    return [member.id for member in load_site(folder / "site.toml").members]


def report(folder):
    files = ["--output", str(folder / "r.html"), "--csv", str(folder / "tables")]
    assert main(["report", str(folder / "site.toml"), *files]) == 0
    return tables(folder / "tables")


def history(folder, zone):
    output = folder / "now.csv"
    site = str(folder / "site.toml")
    assert main(["history", site, "--zone", str(zone), "--output", str(output)]) == 0
    return output.read_text("utf-8-sig").splitlines()


def released_history(folder, zone):
    return (folder / f"history-{zone}.csv").read_text("utf-8-sig").splitlines()


def test_history_reads_it_and_leaves_it_as_it_is(folder):
    before = (folder / "state/gateway.sqlite").read_bytes()
    for zone in member_ids(folder):
        assert history(folder, zone) == released_history(folder, zone)
    assert (folder / "state/gateway.sqlite").read_bytes() == before


async def test_the_gateway_finds_what_was_learnt_and_the_priorities_it_held(release, folder, site):
    released = json.loads((folder / "parameters.json").read_text())
    async with Gateway(site, dry_run=True) as gateway:
        learnt = [
            *map(gateway.parameters, range(len(site.members))),
        ]
        claims = {slot: claim.fault_value for slot, claim in gateway.store.claims.items()}
    assert claims == CLAIMS[release]
    for member, parameters in zip(site.members, learnt, strict=True):
        found = {each.key: [each.value, each.status] for each in parameters}
        assert found.keys() == released[str(member.id)].keys()
        for key, (value, status) in released[str(member.id)].items():
            if key == "person_ppm_s" and getattr(member, "method", "") == "adaptive":
                # It starts from a person's CO2 at 23 °C now, and not at 273 K.
                expected = value * 296.15 / 273.15 if status == "assumed" else value
                assert found[key] == [pytest.approx(expected, rel=0.01), status]
            else:
                assert found[key] == [pytest.approx(value), status]


@pytest.mark.parametrize("release", ["format-5"])
async def test_its_summaries_and_findings_give_the_report_that_they_gave(folder, site):
    released = tables(folder / "report")
    # That release judged this room by its backstop, which was wrong.
    by_zone(released["air"])["Conference 3.14"]["limit_ppm"] = "1000"

    def as_released(found):
        """Without the columns and tables that came later, and in the order of the zones' names."""
        return {
            name: sorted([row[key] for key in rows[0]] for row in found[name])
            for name, rows in released.items()
        }

    assert as_released(report(folder)) == as_released(released)
    async with Gateway(site, dry_run=True):
        pass
    assert as_released(report(folder)) == as_released(released)


async def test_the_gateway_counts_on_and_adds_to_its_history(folder, site, caplog):
    async with Gateway(site, dry_run=True) as gateway:
        estimates = await gateway.cycle(300, NEXT_POLL)
        assert gateway.store.problem is None
    assert estimates.count[[0, 2]] == pytest.approx([12, 5], rel=0.15)
    assert [record for record in caplog.records if "anew" in record.message] == []
    assert list((folder / "state").glob("*damaged*")) == []
    for zone in member_ids(folder):
        *earlier, added = history(folder, zone)
        assert earlier == released_history(folder, zone)
        assert added.startswith("2026-03-04T14:35:00")


@from_format_1
async def test_a_zone_in_it_can_start_to_identify(folder, site):
    path = folder / "site.toml"
    path.write_text(
        path.read_text().replace('method = "paper"', 'method = "paper"\nidentify = true')
    )
    async with Gateway(load_site(path), dry_run=True) as gateway:
        await gateway.cycle(300, NEXT_POLL)
    (heading, *earlier, added), (released, *rows) = history(folder, 4), released_history(folder, 4)
    assert heading == f"{released},a_per_s,b_per_s,bx_per_s"
    assert earlier == [f"{row},,," for row in rows]
    assert added.endswith(",0.001,-0.008,2e-05")


@from_format_1
async def test_its_zones_can_join_an_air_handler_and_keep_their_past(folder, site, caplog):
    path = folder / "site.toml"
    text = path.read_text().replace("id = 1\n", 'id = 1\nair_handler = "ahu"\n')
    path.write_text(text + '\n[air_handlers.ahu]\nid = 900\nsupply_co2 = "vav1/ai:2"\n')
    assert main(["history", str(path), "--output", str(folder / "before.csv")]) == 0
    async with Gateway(load_site(path), dry_run=True) as gateway:
        estimates = await gateway.cycle(300, NEXT_POLL)
    assert estimates.count[0] == pytest.approx(12, rel=0.15)
    assert "anew" not in caplog.text
    assert history(folder, 1)[:-1] == released_history(folder, 1)
    _, added = history(folder, 900)
    assert added.startswith("2026-03-04T14:35:00")
    assert main(["history", str(path), "--output", str(folder / "after.csv")]) == 0
    before, after = (
        (folder / f"{name}.csv").read_text().splitlines() for name in ("before", "after")
    )
    assert len(before) == len(released_history(folder, 1))
    assert after[:-1] == before


@from_format_1
async def test_its_report_is_the_same_once_the_gateway_has_summarised_it(folder, site):
    before = by_zone(report(folder)["use"])
    async with Gateway(site, dry_run=True):
        pass
    with closing(sqlite3.connect(folder / "state/gateway.sqlite")) as store:
        assert store.execute("SELECT count(*) FROM summaries").fetchone()[0] >= 5
    assert by_zone(report(folder)["use"]) == before
    counts = [float(row["count"]) for row in csv.DictReader(released_history(folder, 1))]
    assert float(before[site.zones[0].name]["person_h"]) == pytest.approx(
        sum(counts[1:]) / 12, abs=1
    )
