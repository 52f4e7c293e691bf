"""Whether cycles still end: what the watchdog and the health route both go by."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_LATE_PERIODS = 3
_GRACE_S = 30


class Heartbeat:
    def __init__(self, period_s: float, clock_s: Callable[[], float] = time.monotonic) -> None:
        self.cycles = 0
        self.duration_s = 0.0
        """Of the last cycle."""
        self._patience_s = _LATE_PERIODS * period_s + _GRACE_S
        self._clock_s = clock_s
        self._ended_s = clock_s()

    @contextmanager
    def beat(self) -> Iterator[None]:
        """Wrap each cycle in this. One that raises does not count."""
        started_s = self._clock_s()
        yield
        self._ended_s = self._clock_s()
        self.duration_s = self._ended_s - started_s
        self.cycles += 1

    @property
    def age_s(self) -> float:
        """Since the last cycle ended, or else since the start."""
        return self._clock_s() - self._ended_s

    @property
    def has_stopped(self) -> bool:
        return self.age_s >= self._patience_s
