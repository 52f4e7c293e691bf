"""Runs a cycle once a period."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime, timedelta

from apscheduler.schedulers.asyncio import AsyncIOScheduler
from apscheduler.triggers.base import BaseTrigger

_LATE_PERIODS = 1.5


class _Every(BaseTrigger):  # type: ignore[misc]
    """APScheduler lists each run missed: for minutes, once a clock is set from 1970 to today."""

    def __init__(self, period_s: float) -> None:
        self._period = timedelta(seconds=period_s)

    def get_next_fire_time(self, previous: datetime | None, now: datetime) -> datetime:
        if previous is not None and previous + self._period > now:
            return previous + self._period
        return now + self._period


async def run_on_schedule(
    cycle: Callable[[float, datetime], Awaitable[object]],
    period_s: float,
    clock_s: Callable[[], float] = time.monotonic,
) -> None:
    """Call `cycle(elapsed_s, now)` at once, and then every period until cancelled.

    Cycles never overlap, and those missed in an overrun are not made up. An error in one is
    raised from here: better to stop than to go on serving old counts that look healthy.
    """
    due = asyncio.Event()

    # The job only signals. A cycle run inside it would have its errors logged and swallowed.
    async def tick() -> None:
        due.set()

    scheduler = AsyncIOScheduler(timezone=UTC)
    job = scheduler.add_job(tick, _Every(period_s), misfire_grace_time=None)
    scheduler.start()
    try:
        last_s = clock_s() - period_s
        while True:
            started_s = clock_s()
            await cycle(started_s - last_s, datetime.now(UTC))
            last_s = started_s
            try:
                async with asyncio.timeout(started_s + _LATE_PERIODS * period_s - clock_s()):
                    await due.wait()
            except TimeoutError:
                # APScheduler follows the wall clock, and would wait out any step back in it.
                job.reschedule(_Every(period_s))
            due.clear()
    finally:
        scheduler.shutdown(wait=False)
