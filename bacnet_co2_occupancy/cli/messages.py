"""Where a command that writes files prints its messages."""

import sys
from pathlib import Path
from typing import TextIO


def message_stream(*outputs: Path | None) -> TextIO:
    """Standard output, unless one of the files goes there and must stay plain."""
    return sys.stderr if Path("/dev/stdout") in outputs else sys.stdout
