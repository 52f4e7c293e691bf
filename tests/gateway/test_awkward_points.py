"""Points in volts, in tenths, inverted or with named states, from site file to reading."""

import re

import pytest

from bacnet_co2_occupancy.estimation import HANDLER_ROLES, ROLES, Health
from bacnet_co2_occupancy.gateway import Gateway
from bacnet_co2_occupancy.pointmap import load_site
from mock_bacnet import Building, DeviceSpec, Quirk
from tests.support import bare
from tests.support.commandable import step
from tests.support.commissioning import command
from tests.support.network import free_address
from tests.support.rusty import LITRES_PER_S

VOLTS, MILLIAMPERES = 5, 2
STATES = b"".join(map(bare.text, ("Unoccupied", "Occupied", "Temp Occ", "Standby")))
ZONE = """
return_co2 = { point = "box/ai:1", unit = "ppm", scale = 200 }
supply_co2 = { point = "box/ai:2", unit = "ppm", scale = 125, offset = -500 }
airflow = { point = "box/ai:3", scale = 0.1 }
"""


def objects():
    """Ten people: 888 ppm on 0 to 10 V, 420 ppm on 4 to 20 mA, and 111.1 L/s in tenths."""
    signals = (4.44, VOLTS), (7.36, MILLIAMPERES), (1111, LITRES_PER_S)
    return {
        **{
            (bare.ANALOG_INPUT, n): {
                bare.PRESENT_VALUE: bare.real(value),
                bare.UNITS: bare.enumerated(unit),
            }
            for n, (value, unit) in enumerate(signals, 1)
        },
        (bare.BINARY_INPUT, 1): {bare.PRESENT_VALUE: bare.enumerated(0)},
        (bare.MULTI_STATE_INPUT, 1): {
            bare.PRESENT_VALUE: bare.unsigned(3),
            bare.STATE_TEXT: STATES,
        },
    }


def site(folder, address, zone):
    (folder / "site.toml").write_text(f"""
        [gateway]\naddress = "{free_address()}"\ndevice_id = 77
        [devices.box]\nid = 1001\naddress = "{address}"
        [[zones]]\nid = 1\nname = "Room"\nvolume_m3 = 120\n{zone}
    """)
    return folder / "site.toml"


def readings(gateway):
    return dict(zip(ROLES, gateway.latest.readings[0].tolist(), strict=False))


async def test_volts_milliamperes_and_tenths_give_the_true_count(tmp_path, capsys):
    async with bare.open_bare(objects()) as box:
        path = site(tmp_path, box.address, ZONE)
        async with Gateway(load_site(path)) as gateway:
            assert await step(gateway) == Health.OK
        assert await command("check", path) == 0
    assert gateway.latest.readings[0, :3] == pytest.approx([888, 420, 399.96])
    assert gateway.latest.estimates.count[0] == pytest.approx(10, abs=1)
    assert re.search(r"888 \(4.44\) +ppm +ok", capsys.readouterr().out)


@pytest.mark.parametrize("states", ["[2, 3]", '["occupied", "Temp Occ"]'])
async def test_states_and_inverted_points_serve_zones_and_handlers(tmp_path, states):
    zone = f"""{ZONE}motion = {{ point = "box/msi:1", on_states = {states} }}\nair_handler = "ahu"
        [air_handlers.ahu]\nid = 9\nfan = {{ point = "box/bi:1", on_states = [0] }}"""
    seen = []
    async with (
        bare.open_bare(objects()) as box,
        Gateway(load_site(site(tmp_path, box.address, zone))) as gateway,
    ):
        for state in (1, 2, 3, 4):
            box.objects[bare.MULTI_STATE_INPUT, 1][bare.PRESENT_VALUE] = bare.unsigned(state)
            box.objects[bare.BINARY_INPUT, 1][bare.PRESENT_VALUE] = bare.enumerated(state % 2)
            await step(gateway)
            fan = gateway.latest.handler_readings[0, HANDLER_ROLES.index("fan")]
            seen.append((readings(gateway)["motion"], fan))
    assert seen == [(0, 0), (1, 1), (1, 0), (0, 1)]
    assert box.reads[bare.STATE_TEXT] == 1


@pytest.mark.parametrize("states", ["", ", on_states = [5]", ', on_states = ["Ocupied"]'])
async def test_check_lists_the_states_to_choose_from(tmp_path, capsys, states):
    async with bare.open_bare(objects()) as box:
        path = site(tmp_path, box.address, f'{ZONE}motion = {{ point = "box/msi:1"{states} }}')
        assert await command("check", path) == 1
    assert re.search("on_states.*2 'Occupied', 3 'Temp Occ'", capsys.readouterr().out)


async def test_the_mocks_raw_signals_read_as_its_room_is(tmp_path):
    zone = """return_co2 = { point = "box/ai:1", unit = "ppm", scale = 200 }
        airflow = { point = "box/ai:3", unit = "L/s", scale = 0.1 }
        motion = { point = "box/bi:1", on_states = ["inactive"] }\nair_handler = "ahu"
        [air_handlers.ahu]\nid = 9\nfan = { point = "box/msi:1", on_states = ["Occupied"] }"""
    quirks = {Quirk.RAW_SIGNALS, Quirk.NO_UNITS, Quirk.NO_STATUS_FLAGS}
    spec = DeviceSpec(points=("return_co2", "airflow", "motion", "presence"), quirks=quirks)
    async with Building([spec], 9.5 * 3600) as building:
        (box,), (room,) = building.devices.values(), building.zones.values()
        async with Gateway(load_site(site(tmp_path, box.address, zone))) as gateway:
            await step(gateway)
    assert readings(gateway)["return_co2"] == pytest.approx(room.return_sensor.ppm, abs=0.2)
    assert readings(gateway)["airflow"] == pytest.approx(room.airflow_m3h, abs=0.1)
    assert readings(gateway)["motion"] == gateway.latest.handler_readings[0, 0] == room.motion == 1
