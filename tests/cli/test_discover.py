import asyncio
import os
import subprocess
import sys
from dataclasses import replace

import pytest

from bacnet_co2_occupancy.gateway import Gateway
from bacnet_co2_occupancy.pointmap import load_site
from mock_bacnet import NEED_KEYS, UNREADABLE, Building, DeviceSpec, Quirk, ZoneSpec, floor
from tests.support.commissioning import command, fill_in_volumes, sheet_rows
from tests.support.network import frame, free_address, free_port, open_wire, until

ROLES = ("return_co2", "supply_co2", "airflow", "damper", "motion")
TWO_ROOMS = DeviceSpec(1001, "vav1", (ZoneSpec("North"), ZoneSpec("South")))
ONE_ROOM = DeviceSpec(1002, "vav2", (ZoneSpec("Annex"),), naming="coded")


@pytest.fixture
def site(tmp_path):
    return tmp_path / "site.toml"


async def discover(site, *options, address=None, timeout_s=3):
    address = address or free_address()
    return await command(
        "discover", "--address", address, "--output", site, "--timeout", timeout_s, *options
    )


def drafted(site):
    """The drafted points, without their devices' names."""
    rows = sheet_rows(site.with_name("zones.csv"))
    return [[row[role].split("/")[-1] for role in ROLES] for row in rows]


def points_of(*devices):
    return [
        [device.object_id(role, zone) for role in ROLES]
        for device in devices
        for zone in range(len(device.zones))
    ]


async def checks_well(site):
    fill_in_volumes(site.with_name("zones.csv"), [120] * len(drafted(site)))
    return await command("check", site) == 0


@pytest.mark.parametrize(
    "quirk",
    sorted(set(Quirk) - UNREADABLE - NEED_KEYS - {Quirk.LIMITED_BROADCASTS, Quirk.ARRAYS_BY_INDEX}),
)
async def test_it_and_check_cope_with_each_behaviour_and_never_write(site, quirk):
    spec = replace(TWO_ROOMS, quirks={quirk}, latency_s=0.05 * (quirk == Quirk.SLOW))
    async with Building([spec]) as building:
        device = building.devices["vav1"]
        assert await discover(site, "--device", device.address) == 0
        assert drafted(site) == points_of(device)
        assert await checks_well(site)
    assert set(device.behaviour.requests) <= {"ReadProperty", "ReadPropertyMultiple"}
    assert device.behaviour.overlaps == 0
    if quirk == Quirk.LATIN1_NAMES:
        assert load_site(site).zones[0].name == "Süd North"
    if quirk == Quirk.DBCS_NAMES:
        assert load_site(site).zones[0].name == "会議 North"


@pytest.mark.parametrize("quirk", sorted(UNREADABLE))
async def test_a_silent_device_is_named_and_the_rest_drafted(site, quirk, capsys):
    async with Building([replace(TWO_ROOMS, quirks={quirk}), ONE_ROOM]) as building:
        silent, sound = building.devices.values()
        assert await discover(site, "--device", silent.address, sound.address, timeout_s=1) == 1
    assert drafted(site) == points_of(sound)
    assert silent.address in capsys.readouterr().err.split("problem:")[1]


async def test_a_bbmd_carries_who_is_to_routed_devices_too(site):
    outside = DeviceSpec(2000, "other", (ZoneSpec("Other"),))
    async with Building([TWO_ROOMS, replace(ONE_ROOM, station=5), outside], bbmd=True) as building:
        assert await discover(site, "--bbmd", building.bbmd.address, "--range", "1000-1999") == 0
        assert drafted(site) == points_of(building.devices["vav1"], building.devices["vav2"])
        assert await checks_well(site)
    assert load_site(site).devices["vav2"].address == "2001:5"


async def test_a_bbmd_that_refuses_is_named(site, capsys):
    async with Building([ONE_ROOM], bbmd=True) as building:
        building.bbmd.accepts_registrations = False
        assert await discover(site, "--bbmd", building.bbmd.address) == 1
    assert building.bbmd.address in capsys.readouterr().err


@pytest.mark.parametrize("options", [(), ("--device", "2001:5")])
async def test_a_given_router_needs_no_broadcast(site, options):
    async with Building([replace(ONE_ROOM, station=5)]) as building:
        assert await discover(site, "--router", building.router.address, *options) == 0
        assert drafted(site) == points_of(building.devices["vav2"])
        assert await checks_well(site)


async def test_it_broadcasts_beside_a_program_that_holds_the_port(site):
    port = free_port()
    async with Building([replace(ONE_ROOM, host="127.0.0.2/8", port=port)]) as building:
        with open_wire(port=port):
            assert await discover(site, address=f"127.0.0.1/8:{port}") == 0
    assert drafted(site) == points_of(building.devices["vav2"])


async def test_a_device_whose_i_am_comes_from_a_spare_port_is_drafted_where_it_listens(site):
    port, quirks = free_port(), {Quirk.I_AM_FROM_SPARE_PORT}
    async with Building([replace(ONE_ROOM, host="127.0.0.2/8", port=port, quirks=quirks)]):
        # From the same port, the library would take 127.0.0.2 for itself.
        with open_wire(port=port):
            assert await discover(site, address=f"127.0.0.1/8:{port}", timeout_s=1) == 0
    assert f'address = "127.0.0.2:{port}"' in site.read_text()


async def test_a_stray_i_am_is_no_second_device_and_who_is_gets_our_own_vendor(site):
    own = free_address()
    async with Building([ONE_ROOM], bbmd=True) as building:
        options = "--bbmd", building.bbmd.address
        search = asyncio.create_task(discover(site, *options, address=own))
        await until(lambda: building.bbmd.foreign_devices)
        with open_wire() as spare:
            i_am = await spare.ask(bytes.fromhex("1008"), own)
            while not search.done():
                spare.send(frame(bytes.fromhex("1000 c4020003ea 2205c4 9103 2107")), own)
                await asyncio.sleep(0.05)
        assert search.result() == 0
        assert drafted(site) == points_of(building.devices["vav2"])
    assert i_am.endswith(b"\x22" + (999).to_bytes(2, "big"))


async def test_a_running_gateway_is_not_taken_for_sensors(site, tmp_path, capsys):
    async with Building([ONE_ROOM]) as building:
        device, own = building.devices["vav2"], free_address()
        assert await discover(site, "--device", device.address, address=own) == 0
        fill_in_volumes(site.with_name("zones.csv"), [120])
        async with Gateway(load_site(site)):
            options = ("--force", "--device", device.address, own)
            assert await discover(site, *options, address=own) == 0
    assert drafted(site) == points_of(device)
    assert f"device 389001 at {own}" in capsys.readouterr().err


async def test_two_devices_with_one_instance_are_a_problem(site, capsys):
    async with Building([ONE_ROOM]) as one, Building([ONE_ROOM]) as other:
        addresses = [each.devices["vav2"].address for each in (one, other)]
        assert await discover(site, "--device", *addresses) == 1
    problem = capsys.readouterr().err.split("problem:")[1]
    assert all(address in problem for address in addresses)


@pytest.mark.parametrize(
    "options",
    [
        (),
        ("--address", "127.0.0.1"),
        ("--address", "localhost"),
        ("--address", "127.0.0.1", "--device", "vav1"),
        ("--address", "127.0.0.1/8", "--range", "9-1"),
        ("--address", "127.0.0.1/8", "--timeout", "nan"),
    ],
)
async def test_it_guesses_nothing(site, options):
    assert await command("discover", "--output", site, *options) == 2
    assert not site.exists()


async def test_an_existing_file_stops_it_before_any_search(site):
    site.write_text("mine")
    async with Building([ONE_ROOM]) as building:
        device = building.devices["vav2"]
        assert await discover(site, "--device", device.address) == 2
    assert not device.behaviour.requests
    assert site.read_text() == "mine"


async def test_bac0_leaves_no_trace_and_reads_no_dotenv(tmp_path):
    (tmp_path / ".env").write_text("FROM_DOTENV=1\n")
    script = (
        "import os, sys; from bacnet_co2_occupancy.cli.main import main; "
        "assert main(sys.argv[1:]) == 0; assert 'BAC0' in sys.modules; "
        "assert 'FROM_DOTENV' not in os.environ"
    )
    async with Building([ONE_ROOM]) as building:
        options = ["--address", free_address(), "--device", building.devices["vav2"].address]
        result = await asyncio.to_thread(
            subprocess.run,
            [sys.executable, "-c", script, "discover", *options],
            cwd=tmp_path,
            env=os.environ | {"HOME": str(tmp_path)},
            capture_output=True,
            text=True,
        )
    assert result.returncode == 0, result.stderr
    assert "BAC0" not in result.stdout + result.stderr
    assert {path.name for path in tmp_path.iterdir()} == {".env", "site.toml", "zones.csv"}


@pytest.mark.parametrize("naming", ["plain", "coded", "terse"])
async def test_a_floor_is_drafted_on_its_air_handler(site, naming, capsys):
    specs = [replace(spec, naming=naming) for spec in floor(2)]
    async with Building([*specs, ONE_ROOM], 9.5 * 3600) as building:
        assert (
            await discover(site, "--device", *(d.address for d in building.devices.values())) == 0
        )
        assert "which air handler serves ANNEX\n" in capsys.readouterr().out
        assert await checks_well(site)
    drafted_site, plant = load_site(site), building.devices["plant"]
    (handler,) = drafted_site.air_handlers
    assert [zone.air_handler for zone in drafted_site.zones] == [None, "AHU-1", "AHU-1"]
    assert {role: str(point) for role, point in handler.points.items()} == {
        role: f"plant/{plant.object_id(role)}" for role in plant.spec.points
    }
