"""What is stored under a wrong clock displaces nothing in a report, which mentions it."""

import numpy as np
import pytest

from bacnet_co2_occupancy.cli.main import main
from mock_bacnet import DeviceSpec
from tests.support.closed_loop import open_loop
from tests.support.network import free_address
from tests.support.reports import MONDAY, tables, write_history
from tests.support.sites import write_site

MENTION = "clock on time"
DAY_H = 24


def report(folder, *options):
    """Person-hours, and whether the clock is mentioned."""
    files = ["--output", str(folder / "r.html"), "--csv", str(folder / "tables")]
    assert main(["report", str(folder / "site.toml"), "--timezone", "UTC", *files, *options]) == 0
    (use,) = tables(folder / "tables")["use"]
    return float(use["person_h"]), MENTION in (folder / "r.html").read_text()


def store(folder, *runs):
    """Each run is a first and last hour by the gateway's clock, and the people throughout."""
    write_site(folder, free_address(), free_address())
    for start_h, end_h, people in runs:
        times_s = MONDAY.timestamp() + np.arange(3600 * start_h, 3600 * end_h + 1, 300)
        columns = {"count": np.full((len(times_s), 1), people), "occupied": people, "health": 1}
        write_history(folder / "state", times_s, columns, version=5)


async def test_a_boot_in_hours_already_stored_leaves_them_as_they_were(tmp_path, caplog):
    async with open_loop(tmp_path, [DeviceSpec()], 9 * 3600) as loop:
        await loop.cycles(125)
        await loop.stop()
        meetings_h, is_mentioned = report(tmp_path)
        assert (meetings_h > 10, is_mentioned) == (True, False)

        loop.building.advance(14 * 3600)
        loop.clock_error_s = 9 * 3600 - loop.building.time_s
        await loop.start()
        await loop.cycles(95)
        assert "clock" in caplog.text
        await loop.gateway.store.flush()
        assert report(tmp_path) == (meetings_h, True)

        loop.clock_error_s = 0
        await loop.cycles(35)
    assert report(tmp_path) == (pytest.approx(meetings_h, abs=1), True)


@pytest.mark.parametrize(
    ("runs", "person_h"),
    [
        ([(0, 72, 2), (24, 48, 9)], 144),
        ([(0, 72, 2), (24, 48, 9), (96, 120, 1)], 168),
        ([(0, 72, 2), (24, 48, 9), (30, 40, 7), (96, 120, 1)], 168),
        ([(0, 24, 2), (72, 75, 9), (27, 96, 1)], 48 + 69),
        ([(0, 24, 2), (-56 * 365 * DAY_H, -56 * 365 * DAY_H + 5, 9), (29, 48, 1)], 48 + 19),
        ([(0, 24, 2), (40 * 365 * DAY_H, 40 * 365 * DAY_H + 5, 9), (29, 48, 1)], 48 + 19),
    ],
    ids=["still behind", "put right", "behind twice", "days ahead", "in 1970", "decades ahead"],
)
def test_the_right_clocks_counts_stand(tmp_path, runs, person_h):
    store(tmp_path, *runs)
    assert report(tmp_path) == (pytest.approx(person_h, abs=1), True)


def test_a_report_of_other_days_does_not_mention_it(tmp_path):
    store(tmp_path, (0, 72, 2), (24, 48, 9), (96, 144, 1))
    assert report(tmp_path, "--from", "2026-03-07") == (pytest.approx(24, abs=1), False)


def test_neither_a_stop_nor_a_small_correction_is_a_wrong_clock(tmp_path):
    store(tmp_path, (0, 24.1, 2), (23.99, 48, 2), (96, 120, 2))
    assert report(tmp_path) == (pytest.approx(144, abs=1), False)
