"""What takes alarms: rusty-bacnet's server, which logs those it receives, and its client."""

from contextlib import asynccontextmanager

from rusty_bacnet import (
    BACnetServer,
    BACnetTimeStamp,
    EventState,
    ObjectIdentifier,
    ObjectType,
)

from tests.support.network import endpoint, until
from tests.support.rusty import LOOPBACK, open_workstation

CLASS = ObjectIdentifier(ObjectType.NOTIFICATION_CLASS, 1)


def health(member_id):
    return ObjectIdentifier(ObjectType.MULTI_STATE_VALUE, 100 * member_id + 1)


class FrontEnd:
    def __init__(self, address, station):
        self.address, self._station = address, station

    async def heard(self):
        log = ObjectIdentifier(ObjectType.EVENT_LOG, 1)
        page = await self._station.client.read_log_page(self.address, log)
        return [x["datum"]["notification"] for x in page["records"] if "notification" in x["datum"]]

    async def hears(self, count):
        async def enough():
            return len(heard := await self.heard()) >= count and heard

        return await until(enough)


@asynccontextmanager
async def open_front_end(port=0):
    server = BACnetServer(1200, **LOOPBACK | {"port": port})
    server.add_event_log(1, "heard", log_received_notifications=True)
    await server.start()
    try:
        address = await server.local_address()
        async with open_workstation(address) as station:
            yield FrontEnd(address, station)
    finally:
        await server.stop()


async def acknowledge(station, target, stamp, state=EventState.OFFNORMAL):
    now = BACnetTimeStamp.sequence_number(0)
    await station.client.acknowledge_alarm_request(
        station.address, 0, target, state, stamp, "op", now
    )


async def summaries(station):
    """By member id: whether it is in alarm, and whether that is acknowledged. From clause 21."""
    found, last = {}, None
    while True:
        data = await station.client.get_event_information(station.address, last)
        assert (data[:1], data[-3:-1]) == (b"\x0e", b"\x0f\x19")
        for at in range(1, len(data) - 3, 61):
            assert (data[at], data[at + 5], data[at + 7]) == (0x0C, 0x19, 0x2A)
            number = int.from_bytes(data[at + 1 : at + 5], "big") % 2**22 // 100
            found[number], last = (data[at + 6] == 2, bool(data[at + 9] & 0x80)), health(number)
        if not data[-1]:
            return found


def destination(address, process_id=1, days=0xFE):
    """A BACnetDestination for all day, with unconfirmed notifications."""
    host, port = endpoint(address)
    mac = bytes(map(int, host.split("."))) + port.to_bytes(2, "big")
    hours = bytes.fromhex("b400000000 b4173b3b63")
    rest = bytes((0x21, process_id)) + bytes.fromhex("10 8205e0")
    return bytes((0x82, 1, days)) + hours + b"\x1e\x21\x00\x65\x06" + mac + b"\x1f" + rest
