"""The gateway's log, on a terminal or in systemd's journal."""

import logging
import os
import sys

# As syslog(3) numbers them.
_PRIORITIES = {logging.CRITICAL: 2, logging.ERROR: 3, logging.WARNING: 4, logging.INFO: 6}
_DEBUG = 7


class _JournalFormatter(logging.Formatter):
    """The journal stamps each line itself, and takes its level from a prefix: sd-daemon(3)."""

    def format(self, record: logging.LogRecord) -> str:
        prefix = f"<{_PRIORITIES.get(record.levelno, _DEBUG)}>"
        return prefix + super().format(record).replace("\n", f"\n{prefix}")


def start_logging() -> None:
    handler = logging.StreamHandler()
    if _is_journal():
        handler.setFormatter(_JournalFormatter("%(levelname)s %(message)s"))
    else:
        handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    logging.basicConfig(handlers=[handler], level=logging.WARNING)
    logging.getLogger("bacnet_co2_occupancy").setLevel(logging.INFO)


def _is_journal() -> bool:
    """A desktop's terminal inherits the variable too, so the stream that it names is compared."""
    try:
        stream = os.fstat(sys.stderr.fileno())
    except OSError:
        return False
    return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"
