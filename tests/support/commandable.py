"""A rusty-bacnet controller with points to write to, and a gateway stepped against it."""

from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta

from rusty_bacnet import BACnetServer, ObjectIdentifier, ObjectType, PropertyIdentifier

from tests.support.network import until
from tests.support.rusty import CELSIUS, CFM, LOOPBACK, NO_UNITS, Controller, open_workstation
from tests.support.sites import TEN_PEOPLE

START = datetime(2026, 3, 2, 9, tzinfo=UTC)
WRITE_COUNT = 'write.count = { point = "vav1/analog-value:1", priority = 12 }\n'
_TYPES = {
    "av": ObjectType.ANALOG_VALUE,
    "bv": ObjectType.BINARY_VALUE,
    "msv": ObjectType.MULTI_STATE_VALUE,
    "iv": ObjectType.INTEGER_VALUE,
    "piv": ObjectType.POSITIVE_INTEGER_VALUE,
    "lav": ObjectType.LARGE_ANALOG_VALUE,
}


class Commandable(Controller):
    async def slot(self, name="av:1", priority=12):
        """What the priority array holds there, read over the network; None where released."""
        kind, instance = name.split(":")
        target = ObjectIdentifier(_TYPES[kind], int(instance))
        return await self.station.read(target, "PRIORITY_ARRAY", priority)

    async def holds(self, name="av:1"):
        return await self.slot(name) is not None

    async def command(self, value, instance=1, priority=12):
        target = ObjectIdentifier(ObjectType.ANALOG_VALUE, instance)
        await self.station.client.write_property(
            self.address, target, PropertyIdentifier.PRESENT_VALUE, value, priority
        )


@asynccontextmanager
async def open_commandable(port=0, device_id=1001, states=16, inputs=TEN_PEOPLE):
    """Ten people on its inputs. Analog value 2 is in cfm, 3 in °C, and 4 has no priority array."""
    server = BACnetServer(device_id, **LOOPBACK | {"port": port})
    for instance, (value, units) in enumerate(inputs, 1):
        server.add_analog_input(instance, f"input {instance}", units, value)
    for instance, units in enumerate((NO_UNITS, CFM, CELSIUS), 1):
        server.add_analog_value(instance, f"value {instance}", units)
    server.add_analog_value(4, "plain", NO_UNITS, present_value_access="writable")
    server.add_binary_value(1, "binary")
    server.add_multistate_value(1, "states", states)
    server.add_integer_value(1, "integer")
    server.add_positive_integer_value(1, "positive")
    server.add_large_analog_value(1, "large")
    await server.start()
    try:
        controller = Commandable(server, await server.local_address())
        async with open_workstation(controller.address) as controller.station:
            yield controller
    finally:
        await server.stop()


async def step(gateway, cycles=1, start=START):
    """Cycles a minute apart. Returns the first zone's health."""
    for _ in range(cycles):
        now = gateway.latest.time + timedelta(minutes=1) if gateway.latest else start
        await gateway.cycle(60, now)
    return gateway.latest.estimates.health[0]


async def step_until(gateway, condition):
    async def stepped():
        await step(gateway)
        result = condition()
        return await result if hasattr(result, "__await__") else result

    await until(stepped)
