"""How the tests start a real browser."""

import os
import shutil

import pytest

_NAMES = ("chromium", "chromium-browser", "google-chrome")
_FLAGS = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ^NOTFOUND, EXCLUDE 127.*"]


def launch_options():
    """For Playwright's `launch`. Skips the test where there is no browser."""
    if not (executable := next(filter(None, map(shutil.which, _NAMES)), None)):
        pytest.skip("no Chromium on PATH")
    # Chromium's sandbox cannot start as root.
    return {"executable_path": executable, "args": _FLAGS, "chromium_sandbox": os.geteuid() != 0}
