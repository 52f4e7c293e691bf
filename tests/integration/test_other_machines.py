"""Machines that are not like this one: Windows, and a gateway that is installed from a bundle."""

import hashlib
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PYTHON = "{}.{}".format(*sys.version_info)
WITHOUT_FCNTL = """
import sys
sys.modules.pop("fcntl", None)
sys.modules["fcntl"] = None
from bacnet_co2_occupancy.cli.main import main
for words in sys.argv[1:]:
    assert main(words.split()) == 0, words
"""


def test_commands_that_only_read_files_need_no_fcntl(tmp_path):
    shutil.copytree(ROOT / "tests/fixtures/format-5", tmp_path, dirs_exist_ok=True)
    commands = (
        "history site.toml --output h.csv",
        "report site.toml --output r.html",
        "backup site.toml --output copy.sqlite",
        "check site.toml --offline",
        "export-points site.toml --output ede.csv",
        "replay h.csv --site site.toml --output counts.csv",
    )
    subprocess.run([sys.executable, "-c", WITHOUT_FCNTL, *commands], cwd=tmp_path, check=True)
    assert (tmp_path / "counts.csv").stat().st_size


@pytest.mark.parametrize(
    ("target", "listed", "cause"),
    [
        (f"vax {PYTHON}", None, "--machine"),
        (f"{platform.machine()} 3.99", None, f"--python {PYTHON}"),
        (f"{platform.machine()} {PYTHON}", "other", "damaged"),
        (f"{platform.machine()} {PYTHON}", None, "nothing was installed"),
    ],
)
def test_a_bundle_that_cannot_be_installed_leaves_the_earlier_release(
    tmp_path, target, listed, cause
):
    """This one has no wheels, so even the right machine fails, halfway."""
    (installed := tmp_path / "opt").mkdir()
    (installed / "pyvenv.cfg").write_text("earlier")
    (tmp_path / "TARGET").write_text(f"{target}\n")
    checksum = hashlib.sha256((listed or f"{target}\n").encode()).hexdigest()
    (tmp_path / "SHA256SUMS").write_text(f"{checksum}  TARGET\n")
    script = shutil.copy(ROOT / "deploy/install.sh", tmp_path)
    environment = {"PATH": "/usr/bin:/bin", "PYTHON": sys.executable}
    done = subprocess.run(
        ["sh", script, installed], env=environment, capture_output=True, text=True
    )
    assert done.returncode and cause in done.stderr
    assert [path.read_text() for path in installed.iterdir()] == ["earlier"]
