"""Polls take turns, and none that hangs can keep the others from theirs."""

import asyncio
from contextlib import asynccontextmanager

from bacnet_co2_occupancy.bacnet.client.pacing import AT_ONCE, Pacer
from tests.support.network import until


@asynccontextmanager
async def hanging(polls, wait_s):
    """Yields the numbers of the polls that have started, and their tasks."""
    started, pacer = [], Pacer(wait_s)

    async def poll(number):
        async with pacer.turn():
            started.append(number)
            await asyncio.Event().wait()

    tasks = [asyncio.create_task(poll(number)) for number in range(polls)]
    try:
        yield started, tasks
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)


async def test_a_poll_starts_in_its_order_when_another_ends():
    async with hanging(3 * AT_ONCE, wait_s=1e6) as (started, tasks):
        await until(lambda: started)
        assert started == list(range(AT_ONCE))
        tasks[3].cancel()
        await until(lambda: len(started) > AT_ONCE)
        assert started == list(range(AT_ONCE + 1))


async def test_every_poll_starts_though_none_ends():
    async with hanging(100 * AT_ONCE, wait_s=0.1) as (started, _):
        await until(lambda: len(started) == 100 * AT_ONCE)
        assert sorted(started) == list(range(100 * AT_ONCE))
