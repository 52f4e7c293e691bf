import re
from dataclasses import replace

import pytest
from rusty_bacnet import PropertyValue

from bacnet_co2_occupancy.gateway import Gateway
from bacnet_co2_occupancy.pointmap import load_site
from mock_bacnet import NEED_KEYS, UNREADABLE, Building, DeviceSpec, Failure, Quirk, ZoneSpec, floor
from tests.support.commandable import WRITE_COUNT, open_commandable, step_until
from tests.support.commissioning import command
from tests.support.floor import floor_site
from tests.support.network import free_address, open_wire
from tests.support.rusty import open_controller
from tests.support.sites import TEN_PEOPLE, write_site

BOX = DeviceSpec(1001, "vav1", (ZoneSpec("North"), ZoneSpec("South")))
SENSOR = 'return_co2 = "vav1/ai:1"\n'


def site_for(folder, building, *zones, gateway="timeout_s = 2", address=None):
    text = f'[gateway]\naddress = "{address or free_address()}"\ndevice_id = 389001\n{gateway}\n'
    for name, device in building.devices.items():
        text += f'[devices.{name}]\nid = {device.spec.device_id}\naddress = "{device.address}"\n'
    for number, keys in enumerate(zones, 1):
        text += f'[[zones]]\nid = {number}\nname = "z{number}"\nvolume_m3 = 120\n{keys}\n'
    (folder / "site.toml").write_text(text)
    return folder / "site.toml"


def verdicts(output):
    rows = [
        re.split(r"  +", line) for line in output.splitlines() if re.match(r"(z|AHU-)\d+  ", line)
    ]
    return {(row[0], row[1]): row[-1] for row in rows}


async def test_it_shows_what_an_independent_controller_holds(tmp_path, capsys):
    async with open_controller(TEN_PEOPLE) as controller:
        assert await command("check", write_site(tmp_path, free_address(), controller.address)) == 0
    output = capsys.readouterr().out
    assert re.search(r"return_co2 .* 888 +ppm +ok", output)
    assert re.search(r"airflow .* 111.1 +L/s +ok", output)


async def test_it_names_who_holds_an_independent_controllers_point_and_warns_of_flash(
    tmp_path, capsys
):
    more = WRITE_COUNT + 'write.count_high = { point = "vav1/av:4", fault_value = 20 }'
    async with open_commandable() as controller:
        await controller.command(PropertyValue.real(3), priority=8)
        site = write_site(tmp_path, free_address(), controller.address, more=more)
        assert await command("check", site) == 0
    output = capsys.readouterr().out
    assert re.search(r"value:1\): priority 8 \(manual operator\)", output)
    assert re.search(r"value:4\): .*flash", output)


async def test_one_run_reports_every_problem(tmp_path, capsys):
    dead = DeviceSpec(1002, "vav2", (ZoneSpec("Annex"),), quirks={Quirk.DEAD})
    async with Building([BOX, dead]) as building:
        box = building.devices["vav1"]
        box.fail(Failure.ZERO)
        box.fail(Failure.FAULT_FLAG, "supply_co2")
        box.fail(Failure.NAN, "damper")
        first = """supply_co2 = "vav1/ai:2"\nairflow = "vav1/ai:6"\ndamper = "vav1/ai:4"
            motion = "vav1/bi:99"\nwrite.count = "vav1/av:3"\nwrite.heartbeat = "vav1/av:77"
        """
        zones = SENSOR + first, 'return_co2 = "vav2/ai:1"', 'return_co2 = "vav1/av:103"'
        assert await command("check", site_for(tmp_path, building, *zones)) == 1
    output = capsys.readouterr().out
    assert verdicts(output) == {
        ("z1", "return_co2"): "OUT OF RANGE",
        ("z1", "supply_co2"): "FLAGGED",
        ("z1", "airflow"): "WRONG UNIT",
        ("z1", "damper"): "OUT OF RANGE",
        ("z1", "motion"): "NO SUCH OBJECT",
        ("z1", "write.count"): "NOT COMMANDABLE",
        ("z1", "write.heartbeat"): "NO SUCH OBJECT",
        ("z2", "return_co2"): "NO ANSWER",
        ("z3", "return_co2"): "doubtful",
    }
    assert building.devices["vav2"].address in output


@pytest.mark.parametrize("quirks", [set(), set(Quirk) - UNREADABLE - NEED_KEYS - {Quirk.SLOW}])
async def test_it_tells_commandable_targets_without_writing(tmp_path, capsys, quirks):
    writes = """write.count = "vav1/av:1"\nwrite.occupied = "vav1/bv:1"
        write.outdoor_air = "vav1/av:2"\nwrite.count_high = { point = "vav1/av:101", priority = 12 }
        outdoor_air = { per_person = 2.5, per_area = 0, design = 100 }
    """
    async with Building([replace(BOX, quirks=quirks)]) as building:
        box = building.devices["vav1"]
        box.override(3.0, zone=1)
        assert await command("check", site_for(tmp_path, building, SENSOR + writes)) == 0
    output = capsys.readouterr().out
    assert "priority 8 (manual operator)" in output
    assert verdicts(output) == {
        ("z1", "return_co2"): "ok",
        ("z1", "write.count"): "commandable",
        ("z1", "write.count_high"): "commandable, overridden",
        ("z1", "write.outdoor_air"): "commandable",
        ("z1", "write.occupied"): "commandable",
    }
    assert set(box.behaviour.requests) <= {"ReadProperty", "ReadPropertyMultiple"}


async def test_a_point_with_no_priority_array_needs_a_fault_value_and_one_writer(tmp_path, capsys):
    writes = """write.count = { point = "vav1/av:1", fault_value = 9 }\nwrite.occupied = "vav1/bv:1"
        write.count_high = { point = "vav1/av:101", fault_value = 9 }
        write.air_changes = { point = "vav1/av:101", fault_value = 9, priority = 12 }
    """
    async with Building([replace(BOX, quirks={Quirk.NO_PRIORITY_ARRAYS})]) as building:
        assert await command("check", site_for(tmp_path, building, SENSOR + writes)) == 1
    output = capsys.readouterr().out
    assert list(verdicts(output).values()) == [
        "ok",
        "not commandable, has fault_value",
        *["WRITTEN TWICE"] * 2,
        "NOT COMMANDABLE",
    ]
    warnings, problems = output.split("problems:")
    assert "flash" in warnings
    assert "write.occupied.fault_value" in problems


async def test_it_works_beside_the_running_gateway(tmp_path, capsys):
    async with Building([BOX]) as building:
        site = site_for(tmp_path, building, SENSOR, gateway="")
        async with Gateway(load_site(site)):
            assert await command("check", site) == 0
    assert verdicts(capsys.readouterr().out) == {("z1", "return_co2"): "ok"}


async def test_another_program_on_the_port_is_a_problem_but_points_are_read(tmp_path, capsys):
    async with Building([BOX]) as building:
        with open_wire() as holder:
            site = site_for(tmp_path, building, SENSOR, address=holder.address)
            assert await command("check", site) == 1
    output = capsys.readouterr().out
    assert holder.address in output
    assert verdicts(output) == {("z1", "return_co2"): "ok"}


async def test_the_gateways_instance_must_be_free(tmp_path, capsys):
    twin = DeviceSpec(389001, "twin", (ZoneSpec("Annex"),))
    async with Building([BOX, twin], bbmd=True) as building:
        address = building.devices["twin"].address
        site = site_for(tmp_path, building, SENSOR, gateway=f'bbmd = "{building.bbmd.address}"')
        site.write_text(re.sub(r"\[devices.twin]\n.*\n.*\n", "", site.read_text()))
        assert await command("check", site) == 1
    assert address in capsys.readouterr().out


async def test_offline_sends_nothing(tmp_path, capsys):
    async with Building([BOX]) as building:
        site = site_for(tmp_path, building, SENSOR, SENSOR)
        assert await command("check", site, "--offline") == 0
    assert not building.devices["vav1"].behaviour.requests
    assert "z1 and z2" in capsys.readouterr().out


async def test_an_air_handlers_points_are_judged_too(tmp_path, capsys):
    async with Building(floor(1), 9.5 * 3600) as building:
        site = floor_site(tmp_path, building)
        assert await command("check", site) == 0
        assert list(verdicts(capsys.readouterr().out).values()) == ["ok"] * 6
        building.devices["plant"].fail(Failure.ZERO, "outdoor_co2")
        spare = """[air_handlers.AHU-2]\nid = 901\nfan = "plant/ai:1"
            supply_co2 = "plant/ai:2"\nsupply_airflow = "plant/ai:4"\nreturn_co2 = "plant/ai:77"
        """
        site.write_text(site.read_text() + spare)
        assert await command("check", site) == 1
    output = capsys.readouterr().out
    assert {use: word for use, word in verdicts(output).items() if word != "ok"} == {
        ("AHU-1", "outdoor_co2"): "OUT OF RANGE",
        ("AHU-2", "fan"): "WRONG UNIT",
        ("AHU-2", "supply_co2"): "doubtful",
        ("AHU-2", "supply_airflow"): "doubtful",
        ("AHU-2", "return_co2"): "NO SUCH OBJECT",
    }
    assert "AHU-2 serves no zone" in output


@pytest.mark.parametrize(
    ("states", "status", "warned"), [(10, 1, False), (11, 0, True), (21, 0, False)]
)
async def test_health_needs_eleven_states_and_wants_all(tmp_path, capsys, states, status, warned):
    more = 'write.health = { point = "vav1/msv:1", priority = 12 }\n'
    async with open_commandable(states=states) as controller:
        site = write_site(tmp_path, free_address(), controller.address, more=more)
        assert await command("check", site) == status
        assert ("commandable, few states" in capsys.readouterr().out) == warned
        if status == 0:
            async with Gateway(load_site(site)) as gateway:
                await step_until(gateway, lambda: controller.holds("msv:1"))
                assert await controller.slot("msv:1", 12) == 1
