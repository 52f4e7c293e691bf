"""`run` as a real process."""

import asyncio
import os
import signal
import socket
import subprocess
import sys
from contextlib import suppress

import pytest
from rusty_bacnet import BacnetError

from benchmarks import rig
from tests.support.network import PATIENCE_S, free_address, open_wire, until
from tests.support.rusty import COUNT, open_controller, open_workstation
from tests.support.sites import TEN_PEOPLE, write_site


def running(site, errors=subprocess.PIPE):
    return rig.running(site, errors=errors)


async def ending(process):
    _, errors = await asyncio.wait_for(process.communicate(), PATIENCE_S)
    assert b"Traceback" not in errors
    return process.returncode, errors.decode()


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
async def test_it_counts_on_its_schedule_and_stops_cleanly(tmp_path, number):
    address = free_address()
    async with (
        open_controller(TEN_PEOPLE) as controller,
        open_workstation(address, apdu_timeout_ms=200) as workstation,
        running(write_site(tmp_path, address, controller.address, period_s=1)) as process,
    ):

        async def count():
            with suppress(BacnetError):
                return await workstation.read(COUNT)

        first = await until(count)
        assert first == pytest.approx(10, abs=1)

        async def has_risen():
            return (await count() or 0) > first

        await controller.set(1, 920)
        await until(has_risen)
        process.send_signal(number)
        assert (await ending(process))[0] == 0


async def test_it_stops_while_waiting_for_a_silent_controller(tmp_path):
    with open_wire() as silent:
        async with running(write_site(tmp_path, free_address(), silent.address)) as process:
            await silent.receive()
            process.terminate()
            assert (await ending(process))[0] == 0


async def test_a_taken_port_ends_it_with_a_message_naming_the_address(tmp_path):
    with open_wire() as holder:
        async with running(write_site(tmp_path, holder.address, free_address())) as process:
            status, message = await ending(process)
    assert status == 2
    assert holder.address in message


@pytest.mark.parametrize("is_journal", [True, False])
async def test_the_journal_is_told_each_lines_level(tmp_path, is_journal):
    errors = tmp_path / "errors"
    site = write_site(tmp_path, free_address(), free_address(), period_s=1)
    site.write_text(site.read_text().replace("period_s", "timeout_s = 0.5\nperiod_s"))
    with errors.open("w") as log:
        stream = (errors if is_journal else site).stat()
        env = os.environ | {"JOURNAL_STREAM": f"{stream.st_dev}:{stream.st_ino}"}
        async with rig.running(site, errors=log, env=env):
            await until(lambda: "WARNING" in errors.read_text())
    starts = {line.split()[0] for line in errors.read_text().splitlines()}
    assert starts == {"<6>INFO", "<4>WARNING"} if is_journal else "<" not in "".join(starts)


HEAVY = {"BAC0", "babel", "matplotlib", "openpyxl", "pandas", "plotly", "scipy", "xlrd"}


def imported(errors):
    """The top-level packages that `-X importtime` has listed."""
    lines = (line for line in errors.splitlines() if line.startswith("import time:"))
    return {line.rpartition("|")[2].strip().partition(".")[0] for line in lines}


def test_help_imports_no_library_that_it_does_not_need():
    command = (sys.executable, "-X", "importtime", "-m", "bacnet_co2_occupancy", "--help")
    packages = imported(subprocess.run(command, capture_output=True, text=True, check=True).stderr)
    assert "argparse" in packages
    assert not packages & {*HEAVY, "bacpypes3", "numpy"}


async def test_run_imports_no_plotting_or_spreadsheet_library(tmp_path, monkeypatch):
    page, errors = free_address(socket.SOCK_STREAM), tmp_path / "errors"
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    async with open_controller(TEN_PEOPLE) as controller:
        address = free_address()
        site = write_site(tmp_path, address, controller.address, period_s=1, status_page=page)

        async def has_drawn_a_chart():
            with suppress(OSError):
                return b"<svg" in await rig.fetch(page, "/zones/1")

        with errors.open("w") as log:
            async with running(site, log):
                await until(has_drawn_a_chart)
    packages = imported(errors.read_text())
    assert "bacpypes3" in packages
    assert not packages & HEAVY
