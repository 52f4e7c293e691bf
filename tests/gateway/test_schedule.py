import asyncio
from datetime import datetime, timedelta

import pytest

from bacnet_co2_occupancy.gateway.schedule import run_on_schedule
from tests.support.network import PATIENCE_S


class Enough(Exception):
    pass


async def run_until_enough(cycle, period_s, **options):
    with pytest.raises(Enough):
        await asyncio.wait_for(run_on_schedule(cycle, period_s, **options), PATIENCE_S)


async def test_the_first_cycle_runs_at_once_and_its_error_is_raised():
    async def cycle(elapsed_s, now):
        assert now.utcoffset() is not None
        raise Enough

    await run_until_enough(cycle, 3600)


async def test_elapsed_time_runs_from_start_to_start_on_the_monotonic_clock():
    now_s, durations_s, seen_s = 1000.0, [3, 250, 7], []

    async def cycle(elapsed_s, _):
        nonlocal now_s
        seen_s.append(elapsed_s)
        if not durations_s:
            raise Enough
        now_s += durations_s.pop(0)

    await run_until_enough(cycle, 0.01, clock_s=lambda: now_s)
    assert seen_s[1:] == [3, 250, 7]


async def test_cycles_go_on_when_the_wall_clock_is_set_back(monkeypatch):
    seen_s = []

    class DayBehind(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.now(tz) - timedelta(days=1)

    async def cycle(elapsed_s, _):
        seen_s.append(elapsed_s)
        monkeypatch.setattr("apscheduler.schedulers.base.datetime", DayBehind)
        if len(seen_s) == 5:
            raise Enough

    await run_until_enough(cycle, 0.01)
    assert min(seen_s) > 0


async def test_cycles_go_on_when_the_wall_clock_leaps_ahead(monkeypatch):
    seen_s = []

    class DecadesAhead(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.now(tz) + timedelta(days=20_000)

    async def cycle(elapsed_s, _):
        seen_s.append(elapsed_s)
        monkeypatch.setattr("apscheduler.schedulers.base.datetime", DecadesAhead)
        if len(seen_s) == 5:
            raise Enough

    await run_until_enough(cycle, 0.01)
    assert max(seen_s) < PATIENCE_S
