"""Keeps other devices' bad datagrams from filling the log."""

import logging
import time
from collections.abc import Callable


class LogLimit(logging.Filter):
    """Passes a few records in each interval: the library logs every malformed datagram."""

    RECORDS = 5
    INTERVAL_S = 3600

    def __init__(self, clock_s: Callable[[], float] = time.monotonic) -> None:
        super().__init__()
        self._clock_s = clock_s
        self._since_s = clock_s()
        self._seen = 0

    def filter(self, record: logging.LogRecord) -> bool:
        if record.levelno < logging.WARNING:
            return True
        if self._clock_s() - self._since_s >= self.INTERVAL_S:
            self._since_s, self._seen = self._clock_s(), 0
        self._seen += 1
        record.exc_info = None  # Another device's bad packet is not worth a traceback.
        return self._seen <= self.RECORDS


def limit_library_logs() -> Callable[[], None]:
    """Put one LogLimit on all the library's loggers, and return what takes it off."""
    limit = LogLimit()
    names = [name for name in logging.root.manager.loggerDict if name.startswith("bacpypes3")]
    for name in names:
        logging.getLogger(name).addFilter(limit)

    def undo() -> None:
        for name in names:
            logging.getLogger(name).removeFilter(limit)

    return undo
