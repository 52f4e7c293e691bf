"""`check` of what the guide asks of a controller, and of a site file, that closes the loop."""

import pytest

from mock_bacnet import Building, DeviceSpec, Quirk, Refusal, floor
from tests.support.closed_loop import AIR, DESIGN_LS, write_site
from tests.support.commandable import open_commandable
from tests.support.commissioning import command
from tests.support.floor import floor_site
from tests.support.network import free_address
from tests.support.sites import write_site as write_rusty_site

HEARTBEAT = 'write.heartbeat = "vav1/av:1"'
SOUND = DeviceSpec(default_air_m3h=3.6 * DESIGN_LS)


@pytest.fixture
def check(capsys):
    async def check(*words):
        """Its exit status, warnings and problems."""
        status = await command("check", *words)
        rest, _, problems = capsys.readouterr().out.partition(" problem:")
        return status, rest.partition(" warning")[2], problems

    return check


@pytest.mark.parametrize("quirks", [(), {Quirk.NO_READ_MULTIPLE, Quirk.ARRAYS_BY_INDEX}])
@pytest.mark.parametrize(
    ("units", "default_ls", "told"),
    [
        ("liters-per-second", 0, ["is 0 L/s", "52 L/s"]),
        ("liters-per-second", 52, None),
        ("cubic-feet-per-minute", 26, ["is 55.1 cfm", "110.2 cfm"]),
        ("cubic-feet-per-minute", 110 / 2.11888, None),
    ],
)
async def test_a_default_below_design_is_a_problem(
    tmp_path, check, quirks, units, default_ls, told
):
    spec = DeviceSpec(airflow_units=units, default_air_m3h=3.6 * default_ls, quirks=quirks)
    async with Building([spec]) as building:
        status, warnings, problems = await check(write_site(tmp_path, building, zone=HEARTBEAT))
    assert (status, warnings) == (int(bool(told)), "")
    assert all(part in problems for part in told or ())


async def test_an_independent_controllers_default_is_read(tmp_path, check):
    more = """outdoor_air = { per_person = 2.5, per_area = 0, design = 100, unit = "cfm" }
        write.outdoor_air = "vav1/av:2" """
    async with open_commandable() as controller:
        site = write_rusty_site(tmp_path, free_address(), controller.address, more=more)
        status, _, problems = await check(site)
    assert (status, "Relinquish_Default is 0 cfm" in problems) == (1, True)


@pytest.mark.parametrize(
    ("spoil", "status", "told"),
    [
        (lambda box: setattr(box.object(AIR), "maxPresValue", 30.0), 1, "Max_Pres_Value is 30"),
        (lambda box: setattr(box.object(AIR), "outOfService", True), 0, "out of service"),
        (lambda box: box.override(10, AIR, priority=15), 0, "priority 15 holds 10 L/s"),
        (lambda box: box.behaviour.refuse("relinquish-default", Refusal.DENIED, 99), 0, "cannot"),
    ],
    ids=["low maximum", "out of service", "low fallback", "unreadable default"],
)
async def test_what_else_would_leave_the_room_short(tmp_path, check, spoil, status, told):
    async with Building([SOUND]) as building:
        spoil(building.devices["vav1"])
        found, *lists = await check(write_site(tmp_path, building, zone=HEARTBEAT))
    assert (found, told in lists[status]) == (status, True)


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        (HEARTBEAT, "", "no write.heartbeat"),
        ("priority = 12", "priority = 7", "cannot override"),
        ("priority = 12", "fault_value = 20", "fault_value is below"),
        ('airflow = "', '# "', "neither airflow nor damper"),
    ],
)
async def test_a_site_file_that_lacks_a_safeguard(tmp_path, check, old, new, told):
    site = write_site(tmp_path, Building([SOUND]), zone=HEARTBEAT)
    site.write_text(site.read_text().replace(old, new).replace(':0"', ':9"'))
    status, warnings, _ = await check(site, "--offline")
    assert (status, told in warnings, "Room 1" in warnings) == (0, True, True)


@pytest.mark.parametrize("has_airflow", [True, False])
async def test_an_intake_over_unread_boxes_states_what_it_assumes(tmp_path, check, has_airflow):
    async with Building(floor(2)) as building:
        site = floor_site(tmp_path, building)
    text = site.read_text().replace("id = 900", "id = 900\noutdoor_air = { design = 500 }")
    text += "\n[defaults]\noutdoor_air = { per_person = 2.5, per_area = 0, design = 52 }\n"
    site.write_text(text if has_airflow else text.replace("\nairflow =", "\n# "))
    status, warnings, _ = await check(site, "--offline")
    assert (status, "1.5 times" in warnings) == (0, not has_airflow)
