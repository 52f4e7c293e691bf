"""The whole gateway on networks that are lossy, routed, or really broadcast."""

import asyncio
import shutil
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import pytest

from bacnet_co2_occupancy.estimation import Health
from bacnet_co2_occupancy.gateway import Gateway
from bacnet_co2_occupancy.gateway.schedule import run_on_schedule
from mock_bacnet import Building, DeviceSpec, Quirk, ZoneSpec
from tests.support.mock_site import mock_site, numbered_devices
from tests.support.network import PATIENCE_S, free_address, until
from tests.support.rusty import device, open_workstation
from tests.support.sites import write_site


async def test_a_dead_device_and_lost_datagrams_leave_the_other_zones_healthy(tmp_path):
    async with Building(numbered_devices(10), 9.5 * 3600) as building:
        # A cycle that waited out this timeout would exhaust the test's patience.
        site = mock_site(
            tmp_path, building, f'address = "{free_address()}"\nperiod_s = 1\ntimeout_s = 120'
        )
        building.devices["vav1"].behaviour.quirks.add(Quirk.DEAD)
        building.lose(0.2)
        async with Gateway(site) as gateway:
            history = []

            async def cycle(elapsed_s, now):
                building.advance(elapsed_s)
                history.append((await gateway.cycle(elapsed_s, now)).health.tolist())

            # In real time, because tries are repeated in real time.
            schedule = asyncio.create_task(run_on_schedule(cycle, 1))
            await until(lambda: len(history) >= 8)
            schedule.cancel()
            await asyncio.wait([schedule])
    assert history[-1][0] == Health.NO_DATA
    for states in list(zip(*history, strict=True))[1:]:
        started = [state for state in states if state != Health.STARTING]
        assert set(started) == {Health.OK}


async def test_the_site_files_bbmd_and_router_are_used(tmp_path):
    specs = [DeviceSpec(), DeviceSpec(1002, "vav2", (ZoneSpec("Routed"),), station=5)]
    async with Building(specs, 9.5 * 3600, bbmd=True) as building:
        building.router.forward = None  # So only the static route leads there.
        address = free_address()
        site = mock_site(
            tmp_path,
            building,
            f'address = "{address}"\nbbmd = "{building.bbmd.address}"',
            {"vav1": "", "vav2": f'address = "2001:5"\nrouter = "{building.router.address}"'},
        )
        async with Gateway(site) as gateway, open_workstation(address) as workstation:
            estimates = await gateway.cycle(60, datetime.now(UTC))
            port = (await workstation.read(device(389001), "OBJECT_LIST"))[-1]
            assert await workstation.read(port, "BACNET_IP_MODE") == 1  # foreign
    assert estimates.health.tolist() == [Health.OK, Health.OK]


def test_run_ends_on_an_address_that_this_machine_lacks_and_names_it(tmp_path):
    address = "203.0.113.9/24"  # Reserved for documentation. The bind fails, so nothing is sent.
    site = write_site(tmp_path, address, free_address())
    command = [sys.executable, "-m", "bacnet_co2_occupancy", "run", site]
    result = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S)
    assert result.returncode == 2
    assert address in result.stderr
    assert "Traceback" not in result.stderr


def in_a_namespace(*arguments):
    """Run Python where there is no network but what it makes."""
    isolate = ["unshare", "--map-root-user", "--net"]
    if not all(map(shutil.which, ("unshare", "ip", "setpriv"))):
        pytest.skip("needs unshare, ip and setpriv")
    veth = ["ip", "link", "add", "name", "one", "type", "veth", "peer", "name", "two"]
    trial = subprocess.run([*isolate, *veth], capture_output=True, text=True)
    if trial.returncode:
        pytest.skip(f"cannot make a network namespace with a veth pair: {trial.stderr.strip()}")
    return subprocess.run(
        [*isolate, sys.executable, *arguments],
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
        timeout=120,
    )


def test_devices_are_found_by_broadcast_on_a_subnet_that_is_not_a_24(tmp_path):
    result = in_a_namespace("-m", "tests.support.subnet", tmp_path)
    assert result.stdout.split() == ["ok", "ok", "ok"], result.stderr


def test_both_kinds_of_broadcast_are_heard_and_only_on_the_configured_network(tmp_path):
    inner = Path(__file__).with_name("namespace_broadcasts.py")
    result = in_a_namespace("-m", "pytest", "-p", "no:cacheprovider", "--basetemp", tmp_path, inner)
    assert result.returncode == 0, result.stdout + result.stderr
