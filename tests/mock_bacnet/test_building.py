"""The mock's devices, as an independent BACnet stack sees them."""

import asyncio
import socket

import pytest
from rusty_bacnet import (
    BACnetClient,
    BacnetProtocolError,
    ObjectIdentifier,
    ObjectType,
    PropertyIdentifier,
    PropertyValue,
)

from mock_bacnet import (
    IDEAL_SENSOR,
    Building,
    DeviceSpec,
    Meeting,
    MixedPhysics,
    PortError,
    ZoneSpec,
    office,
)
from mock_bacnet.zone import design_airflow
from tests.support.rusty import LOOPBACK

AI, AV, BV = ObjectType.ANALOG_INPUT, ObjectType.ANALOG_VALUE, ObjectType.BINARY_VALUE
VALUE = PropertyIdentifier.PRESENT_VALUE
ROOM = ZoneSpec(
    design_airflow_m3h=400,
    meetings=(Meeting(1, 23, 10),),
    physics=MixedPhysics(leak_per_h=1e-9),
    ventilation=design_airflow,
    supply_swing_ppm=0,
    return_sensor=IDEAL_SENSOR,
)


@pytest.fixture
async def client():
    async with BACnetClient(**LOOPBACK) as opened:
        yield opened


async def read(client, device, kind, instance, name=VALUE):
    return (
        await client.read_property(device.address, ObjectIdentifier(kind, instance), name)
    ).value


async def test_readings_move_with_the_clock(client):
    spare = ZoneSpec("Spare", meetings=(Meeting(2, 23, 3),))
    async with Building([DeviceSpec(zones=(ROOM, spare))]) as building:
        device = building.devices["vav1"]
        assert await read(client, device, AI, 1) == 420
        building.advance(12 * 3600)
        assert building.true_counts() == {"Conference 3.14": 10, "Spare": 3}
        assert await read(client, device, AI, 1) == 888
        assert await read(client, device, ObjectType.BINARY_INPUT, 1) == 1
        assert [await read(client, device, AI, counter) for counter in (5, 105)] == [10, 3]


@pytest.mark.parametrize(
    ("units", "code", "value"),
    [
        ("liters-per-second", 87, 111.1),
        ("cubic-meters-per-hour", 135, 400),
        ("cubic-feet-per-minute", 84, 235.4),
    ],
)
async def test_airflow_is_in_the_units_that_it_names(client, units, code, value):
    async with Building([DeviceSpec(zones=(ROOM,), airflow_units=units)]) as building:
        device = building.devices["vav1"]
        assert await read(client, device, AI, 3, PropertyIdentifier.UNITS) == code
        assert await read(client, device, AI, 3) == pytest.approx(value)


@pytest.mark.parametrize(
    ("kind", "encode"), [(AV, PropertyValue.real), (BV, PropertyValue.enumerated)]
)
async def test_commands_go_by_priority_and_can_be_relinquished(client, kind, encode):
    async with Building([DeviceSpec()]) as building:
        device, target = building.devices["vav1"], ObjectIdentifier(kind, 1)
        await client.write_property(device.address, target, VALUE, encode(1), priority=8)
        await client.write_property(device.address, target, VALUE, encode(0), priority=12)
        building.advance(60)
        assert await read(client, device, kind, 1) == 1
        await client.write_property(device.address, target, VALUE, PropertyValue.null(), priority=8)
        assert await read(client, device, kind, 1) == 0


async def test_sensors_refuse_writes(client):
    async with Building([DeviceSpec(zones=(ROOM,))]) as building:
        device = building.devices["vav1"]
        with pytest.raises(BacnetProtocolError):
            await client.write_property(
                device.address, ObjectIdentifier(AI, 1), VALUE, PropertyValue.real(5)
            )
        assert await read(client, device, AI, 1) == 420


async def test_every_example_device_answers_who_is_on_its_own_port(client):
    names = []
    async with Building(office()) as building, asyncio.timeout(30):
        for device in building.devices.values():
            await client.who_is_directed(device.address)
            while await client.get_device(device.spec.device_id) is None:
                await asyncio.sleep(0.01)
            names.append(await read(client, device, AI, 1, PropertyIdentifier.OBJECT_NAME))
    assert names[:3] == ["Conference 3.14 Zone CO2", "OPEN-OFFICE.ZN-Q", "Classroom_C02-PPM"]


async def test_a_taken_port_is_named_and_the_others_are_given_back():
    with socket.socket(type=socket.SOCK_DGRAM) as owner:
        # As bacpypes3 does: a second socket with this option would share the port silently.
        owner.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)
        owner.bind(("127.0.0.1", 0))
        port = owner.getsockname()[1]
        building = Building([DeviceSpec(), DeviceSpec(7, "late", (ZoneSpec("Other"),), port)])
        with pytest.raises(PortError, match=f"device 7 .*:{port}"):
            await building.__aenter__()
    with socket.socket(type=socket.SOCK_DGRAM) as successor:
        successor.bind(("127.0.0.1", building.devices["vav1"].port))


def test_two_zones_cannot_share_a_name():
    with pytest.raises(ValueError, match="zone name"):
        Building([DeviceSpec(), DeviceSpec(1002, "vav2")])
