"""The pages' share of the processor, on a clock that the test moves."""

import asyncio
from types import SimpleNamespace

from bacnet_co2_occupancy.gateway.status import pacing


async def test_pages_take_turns_and_rest_three_times_as_long_as_they_work(monkeypatch):
    clock, starts_s = SimpleNamespace(wall_s=0, cpu_s=0), []

    async def sleep(wait_s):
        await asyncio.sleep(0)
        clock.wall_s += max(wait_s, 0)

    async def page(_):
        starts_s.append(clock.wall_s)
        clock.wall_s += 2
        clock.cpu_s += 2

    time = SimpleNamespace(monotonic=lambda: clock.wall_s, process_time=lambda: clock.cpu_s)
    monkeypatch.setattr(pacing, "time", time)
    monkeypatch.setattr(pacing, "asyncio", SimpleNamespace(Lock=asyncio.Lock, sleep=sleep))
    pacer = pacing.Pacer()
    await asyncio.gather(*(pacer.paced(page)(None) for _ in range(3)))
    assert starts_s == [0, 8, 16]
