"""`run` as a service: what it leaves in a controller and on disk, however it ends."""

import asyncio
import os
import shutil
import signal
import socket
import subprocess
from contextlib import asynccontextmanager

import pytest
from rusty_bacnet import PropertyValue

from bacnet_co2_occupancy.gateway import Gateway
from bacnet_co2_occupancy.pointmap import load_site
from benchmarks.endurance.kills import kill_repeatedly
from benchmarks.rig import running
from tests.support.commandable import WRITE_COUNT, open_commandable, step
from tests.support.network import PATIENCE_S, free_address, until
from tests.support.rusty import COUNT, HEALTH, open_workstation
from tests.support.sites import write_site


@asynccontextmanager
async def service(site, *flags, **options):
    """Yields the process once it has told systemd that it is ready, and has pinged."""
    name = str(site.with_name("notify"))
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0{name}")
        systemd.setblocking(False)
        env = os.environ | {"NOTIFY_SOCKET": f"@{name}", "WATCHDOG_USEC": "120000000"}
        async with running(site, *flags, env=env, **options) as process:
            async with asyncio.timeout(PATIENCE_S):
                for expected in (b"READY=1", b"WATCHDOG=1"):
                    assert await asyncio.get_running_loop().sock_recv(systemd, 99) == expected
            yield process


async def stop(process):
    process.send_signal(signal.SIGTERM)
    assert await asyncio.wait_for(process.wait(), PATIENCE_S) == 0


async def test_a_dropout_releases_recovery_writes_again_and_sigterm_releases(tmp_path):
    address, more = free_address(), WRITE_COUNT + "fault_after_cycles = 2"
    async with (
        open_commandable() as controller,
        open_workstation(address) as station,
        service(write_site(tmp_path, address, controller.address, period_s=1, more=more)) as run,
    ):

        async def is_released():
            return not await controller.holds()

        assert await until(controller.slot) == pytest.approx(10, abs=1)
        await controller.set(1, 0)
        await until(is_released)
        assert await station.read(COUNT, "RELIABILITY") != 0
        assert await station.read(HEALTH) != 1
        await controller.set(1, 888)
        assert await until(controller.slot) == pytest.approx(10, abs=1)
        await stop(run)
        assert await is_released()


async def test_a_status_port_in_use_does_not_stop_the_counting(tmp_path):
    address = free_address()
    with socket.create_server(("127.0.0.1", 0)) as holder:
        taken = "{}:{}".format(*holder.getsockname())
        async with (
            open_commandable() as controller,
            open_workstation(address) as station,
            service(write_site(tmp_path, address, controller.address, status_page=taken)) as run,
        ):
            assert await until(lambda: station.read(COUNT)) == pytest.approx(10, abs=1)
            await stop(run)


async def test_a_point_unmapped_after_a_kill_is_released_but_not_by_a_dry_run(tmp_path):
    address = free_address()
    async with open_commandable() as controller, open_workstation(address) as station:
        async with service(write_site(tmp_path, address, controller.address, more=WRITE_COUNT)):
            await until(controller.holds)

        moved = WRITE_COUNT.replace("value:1", "value:2")
        site = write_site(tmp_path, address, controller.address, more=moved)
        async with service(site, "--dry-run") as run:
            await until(lambda: station.read(COUNT))
            await stop(run)
        assert (await controller.holds(), await controller.holds("av:2")) == (True, False)

        async with Gateway(load_site(site)) as gateway:
            await step(gateway)
            assert (await controller.holds(), await controller.holds("av:2")) == (False, True)


def with_read_only(folder):
    """The start of a command line, whose rest sees the folder as on a disk that has failed."""
    mount = 'mount --bind "$0" "$0" && mount -o remount,bind,ro "$0" && exec "$@"'
    wrapper = ["unshare", "--map-root-user", "--mount", "sh", "-c", mount, str(folder)]
    if not shutil.which("unshare") or subprocess.run([*wrapper, "true"]).returncode:
        pytest.skip("needs the right to make a mount namespace")
    return wrapper


@pytest.mark.parametrize("kept_bytes", [-4096, 50], ids=["cut short", "all but gone"])
async def test_a_kill_and_then_a_damaged_store_on_a_read_only_disk_strand_nothing(
    tmp_path, kept_bytes
):
    store = tmp_path / "state/gateway.sqlite"
    async with open_commandable() as controller:
        site = write_site(tmp_path, free_address(), controller.address, more=WRITE_COUNT)
        async with service(site):
            await until(controller.holds)
        store.write_bytes(spoilt := store.read_bytes()[:kept_bytes])
        await controller.command(PropertyValue.real(0.5))

        async def is_corrected():
            return await controller.slot() != 0.5

        async with service(site, wrapper=with_read_only(store.parent)) as run:
            await until(is_corrected)
            assert await controller.slot() in (None, pytest.approx(10, abs=2))
            await stop(run)
        assert (await controller.holds(), store.read_bytes()) == (False, spoilt)


async def test_a_kill_keeps_the_learning_and_loses_only_the_last_moments(tmp_path):
    kills = kill_repeatedly(tmp_path, kills=1, longest_life_s=1.5, zones=1)
    assert [outcome.faults async for outcome in kills] == [[]]
