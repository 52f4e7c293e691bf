"""`history`, and the commands that read what it writes."""

import csv
from datetime import timedelta

import pytest

from bacnet_co2_occupancy.cli.main import main
from bacnet_co2_occupancy.gateway import Gateway
from bacnet_co2_occupancy.pointmap import load_parameters, load_site
from mock_bacnet import Building
from tests.support.commandable import START, step
from tests.support.mock_site import mock_site, numbered_devices
from tests.support.network import free_address
from tests.support.rusty import open_controller
from tests.support.sites import TEN_PEOPLE, write_site

RISING_PPM = [500 + 12 * minute for minute in range(30)]


@pytest.fixture
async def controller():
    async with open_controller(TEN_PEOPLE) as controller:
        yield controller


@pytest.fixture
def site(tmp_path, controller):
    return write_site(tmp_path, free_address(), controller.address)


async def test_history_of_a_running_gateway_replays_to_the_same_counts(tmp_path, site, controller):
    history, replayed = tmp_path / "history.csv", tmp_path / "replayed.csv"
    ppms = [*RISING_PPM[:10], *[0] * 6, *RISING_PPM[16:]]
    async with Gateway(load_site(site)) as gateway:
        for ppm in ppms:
            await controller.set(1, ppm)
            await step(gateway)
        await gateway.store.flush()
        assert main(["history", str(site), "--zone", "1", "--output", str(history)]) == 0
        assert (await gateway.recent(1, 3600))["return_co2"].tolist() == ppms
    assert main(["replay", str(history), "--volume", "120", "--output", str(replayed)]) == 0
    live, again = (
        list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))
        for path in (history, replayed)
    )
    assert [float(row["return_co2"]) for row in live] == ppms
    assert "motion" not in live[0]
    assert {row["count"] == "" for row in live} == {True, False}
    for one, other in zip(live, again, strict=True):
        assert (one["health"], one["occupied"]) == (other["health"], other["occupied"])
        assert float(one["count"] or -1) == pytest.approx(float(other["count"] or -1), abs=1e-3)


async def test_history_says_why_it_has_none(tmp_path, site, capsys):
    def history(zone, output=tmp_path / "out.csv"):
        return main(["history", str(site), "--zone", zone, "--output", str(output)])

    assert (history("1"), history("9" * 30)) == (1, 2)
    assert "Conference" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["site.toml"]
    async with Gateway(load_site(site)) as gateway:
        await step(gateway)
    assert history("1", tmp_path / "state/gateway.sqlite") == 2
    assert history("1") == 0


async def test_calibrate_fits_a_zone_from_its_history(tmp_path):
    site, history, fitted = (str(tmp_path / name) for name in ("site.toml", "h.csv", "p.toml"))
    async with Building(numbered_devices(1)) as building:
        keys = f'address = "{free_address()}"\nperiod_s = 600\nflush_s = 3600'
        async with Gateway(mock_site(tmp_path, building, keys)) as gateway:
            for _ in range(2 * 144):
                building.advance(600)
                await gateway.cycle(600, START + timedelta(hours=-9, seconds=building.time_s))
    assert main(["history", site, "--zone", "1", "--output", history]) == 0
    assert main(["calibrate", history, "--volume", "120", "--output", fitted]) == 0
    assert load_parameters(tmp_path / "p.toml").volume_m3 == 120


async def test_no_cell_can_be_taken_for_a_formula(tmp_path, site):
    site.write_text(site.read_text().replace("Conference", "=1+1"))
    async with Gateway(load_site(site)) as gateway:
        await step(gateway, 2)
    assert main(["history", str(site), "--zone", "1", "--output", str(tmp_path / "h.csv")]) == 0
    text = (tmp_path / "h.csv").read_text()
    assert len(text.splitlines()) == 3
    assert "=" not in text
