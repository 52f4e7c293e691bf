"""A gateway stopped and started again."""

import sqlite3
from contextlib import closing
from datetime import timedelta

import numpy as np
import pytest

from bacnet_co2_occupancy.estimation import Health
from bacnet_co2_occupancy.gateway import Gateway
from bacnet_co2_occupancy.gateway.resume import downtime_s
from bacnet_co2_occupancy.gateway.store import ZoneState
from bacnet_co2_occupancy.pointmap import load_site
from tests.support.commandable import START, step
from tests.support.network import free_address
from tests.support.rusty import open_controller
from tests.support.sites import TEN_PEOPLE, write_site

RISING_PPM = [500 + 12 * minute for minute in range(30)]


async def count_through(site, controller, ppms, minute=0, edit=("", "")):
    """One run of a gateway. Returns it, closed, and its counts."""
    site.write_text(site.read_text().replace(*edit))
    counts = []
    async with Gateway(load_site(site)) as gateway:
        for ppm in ppms:
            await controller.set(1, ppm)
            await step(gateway, start=START + timedelta(minutes=minute))
            counts.append(gateway.latest.estimates.count[0])
    return gateway, counts


@pytest.fixture
async def controller():
    async with open_controller([*TEN_PEOPLE, TEN_PEOPLE[0]]) as controller:
        yield controller


@pytest.fixture
def site(tmp_path, controller):
    return write_site(tmp_path, free_address(), controller.address)


async def test_a_restart_counts_as_an_unbroken_run_does(tmp_path, site, controller):
    _, unbroken = await count_through(site, controller, RISING_PPM)
    (tmp_path / "state").rename(tmp_path / "first")
    await count_through(site, controller, RISING_PPM[:20])
    _, resumed = await count_through(site, controller, RISING_PPM[20:], 20, ("vav1", "renamed"))
    # Only the readings that were waiting to be learnt from are lost.
    np.testing.assert_allclose(resumed, unbroken[20:], rtol=0.005)


async def test_a_saved_count_is_not_healthy_before_a_valid_reading(site, controller):
    await count_through(site, controller, RISING_PPM)
    gateway, counts = await count_through(site, controller, [0], 30)
    assert Health(gateway.latest.estimates.health[0]).is_fault
    assert np.isnan(counts[0])


@pytest.mark.parametrize(
    ("minute", "edit"),
    [(30, ("input:1", "input:4")), (10_000, ("", "")), (-10_000, ("", ""))],
    ids=["another sensor", "a week later", "clock set back"],
)
async def test_who_was_in_the_room_is_forgotten(site, controller, minute, edit):
    _, before = await count_through(site, controller, [ppm + 600 for ppm in RISING_PPM])
    _, after = await count_through(site, controller, [888], minute, edit)
    assert before[-1] > 15
    assert after[0] == pytest.approx(10, abs=1.5)


@pytest.mark.parametrize("state", ["{", "[]", '{"adaptive": 3}'])
async def test_an_unusable_state_starts_its_zone_anew(tmp_path, site, controller, state):
    await count_through(site, controller, RISING_PPM[:2])
    with closing(sqlite3.connect(tmp_path / "state/gateway.sqlite")) as store, store:
        store.execute("UPDATE zones SET state = ?", [state])
    assert (await count_through(site, controller, [888], 2))[1] == [pytest.approx(10, abs=1)]


def test_downtime_is_the_longest_gap():
    states = {1: ZoneState(1000, {}, {}), 2: ZoneState(400, {}, {})}
    assert downtime_s(states, 1060) == 660
