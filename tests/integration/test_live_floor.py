"""Twenty zones on a recirculating air handler, over BACnet/IP for a day, a night and a morning."""

import asyncio
import csv
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from bacnet_co2_occupancy.cli.main import main
from bacnet_co2_occupancy.gateway import Gateway
from bacnet_co2_occupancy.pointmap import load_site
from mock_bacnet import Building, Failure, floor
from tests.support.floor import floor_site, poll

ZONES, POLL_S, START_H, HOURS = 20, 300, 5, 29
KEYS = ("count", "count_low", "count_high", "occupied")


class Run(NamedTuple):
    """The arrays are cycles × zones."""

    site: Path
    live: dict[str, np.ndarray]
    people: np.ndarray
    true_ppm: np.ndarray

    def replayed(self, *options):
        history, output = self.site.with_name("history.csv"), self.site.with_name("out.csv")
        assert main(["history", str(self.site), "--output", str(history)]) == 0
        words = history, "--site", self.site, "--output", output, *options
        assert main(["replay", *map(str, words)]) == 0
        rows = list(csv.DictReader(output.read_text().splitlines()))
        return {k: np.reshape([float(row[k] or "nan") for row in rows], (-1, ZONES)) for k in KEYS}


async def run_live(folder):
    steps, people, true_ppm = [], [], []
    async with Building(floor(ZONES), START_H * 3600) as building:
        site = floor_site(folder, building, period_s=POLL_S)
        async with Gateway(load_site(site)) as gateway:
            for number in range(HOURS * 3600 // POLL_S):
                # An hour's outage of a full room's sensor, in the afternoon.
                failure = Failure.NAN if 110 <= number < 122 else None
                building.devices["floor2"].fail(failure, zone=1)
                steps.append((await poll(building, gateway)).estimates)
                people.append([zone.people for zone in building.zones.values()])
                true_ppm.append([zone.room.return_ppm for zone in building.zones.values()])
    live = {key: np.array([getattr(step, key) for step in steps], float) for key in KEYS}
    return Run(site, live, np.array(people), np.array(true_ppm))


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return asyncio.run(run_live(tmp_path_factory.mktemp("floor")))


def assert_counts_only_people(run, counts):
    is_empty = run.people.max(axis=0) == 0
    assert is_empty.sum() == 3
    # The others' CO2 does reach them: as much as several people of their own would give.
    assert run.true_ppm[:, is_empty].max(axis=0).min() > 800
    assert counts[:, is_empty].max() < 0.5
    hours = START_H + np.arange(1, len(counts) + 1) * POLL_S / 3600
    # In the 540 m³ rooms, five minutes of one person's CO2 is less than the sensor's noise.
    night = counts[(hours >= 20) & (hours < 24 + 8)]
    assert night.max() < 1
    assert night.mean(axis=0).max() < 0.1
    assert np.nansum(counts) == pytest.approx(run.people.sum(), rel=0.15)


def test_a_replay_of_its_history_gives_what_the_gateway_gave(run):
    in_fault = np.isnan(run.live["count"])
    assert 0 < in_fault.sum() <= 13
    for key, again in run.replayed().items():
        np.testing.assert_allclose(again, np.where(in_fault, np.nan, run.live[key]), atol=1e-3)


def test_empty_zones_stay_empty_beside_full_ones_and_through_the_night(run):
    assert_counts_only_people(run, run.live["count"])


def test_they_do_so_with_no_co2_sensor_in_the_air_handler(run):
    left_out = [f"--column=AHU-1 {side}_co2=" for side in ("supply", "return", "outdoor")]
    assert_counts_only_people(run, run.replayed(*left_out)["count"])
