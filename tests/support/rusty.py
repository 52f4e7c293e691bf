"""A controller and a workstation on rusty-bacnet, which shares no code with the product's stack."""

import asyncio
from contextlib import asynccontextmanager

from rusty_bacnet import (
    BACnetClient,
    BACnetServer,
    ObjectIdentifier,
    ObjectType,
    PropertyIdentifier,
    PropertyValue,
)

from tests.support.network import PATIENCE_S

LOOPBACK = {"interface": "127.0.0.1", "port": 0, "broadcast_address": "127.255.255.255"}
# BACnetEngineeringUnits, from the standard.
CELSIUS, CFM, LITRES_PER_S, NO_UNITS, PPM = 62, 84, 87, 95, 96


def analog_input(instance):
    return ObjectIdentifier(ObjectType.ANALOG_INPUT, instance)


def analog_value(instance):
    return ObjectIdentifier(ObjectType.ANALOG_VALUE, instance)


def device(instance):
    return ObjectIdentifier(ObjectType.DEVICE, instance)


COUNT = analog_value(101)
OCCUPIED = ObjectIdentifier(ObjectType.BINARY_VALUE, 101)
HEALTH = ObjectIdentifier(ObjectType.MULTI_STATE_VALUE, 101)


def set_bits(bit_string):
    """The positions of the ones in a bit string's value."""
    data = bit_string["data"]
    return {i for i in range(8 * len(data)) if data[i // 8] & 0x80 >> i % 8}


class Controller:
    def __init__(self, server, address):
        self.server = server
        self.address = address

    async def set(self, instance, value):
        await self.server.set_present_value_local(analog_input(instance), PropertyValue.real(value))

    async def take_out_of_service(self, instance, out=True):
        await self.server.write_property_local(
            analog_input(instance),
            PropertyIdentifier.OUT_OF_SERVICE,
            PropertyValue.boolean(out),
            source_object=None,
        )


@asynccontextmanager
async def open_controller(inputs, device_id=1001):
    """Serve `inputs`, pairs of value and units, as analog inputs numbered from 1."""
    server = BACnetServer(device_id, **LOOPBACK)
    for instance, (value, units) in enumerate(inputs, 1):
        server.add_analog_input(instance, f"input {instance}", units, value)
    await server.start()
    try:
        yield Controller(server, await server.local_address())
    finally:
        await server.stop()


class Workstation:
    """A client that talks to one device."""

    def __init__(self, client, address, notifications):
        self.client = client
        self.address = address
        self._notifications = notifications

    async def read(self, target, name="PRESENT_VALUE", index=None):
        name = getattr(PropertyIdentifier, name)
        return (await self.client.read_property(self.address, target, name, index)).value

    async def subscribe(self, target, confirmed=True, lifetime=600):
        """Return the notification that answers the subscription."""
        await self.client.subscribe_cov(self.address, 7, target, confirmed, lifetime)
        return await self.told()

    async def told(self):
        """The next notification: its object, its value, and whether it carries the FAULT flag."""
        notification = await asyncio.wait_for(anext(self._notifications), PATIENCE_S)
        value, flags = (item["value"].value for item in notification.values)
        return notification.monitored_object_identifier, value, 1 in set_bits(flags)


@asynccontextmanager
async def open_workstation(address, **options):
    async with BACnetClient(**LOOPBACK, **options) as client:
        yield Workstation(client, address, await client.cov_notifications())
