import pytest
from bacpypes3.apdu import WritePropertyRequest
from rusty_bacnet import PropertyValue

from bacnet_co2_occupancy.bacnet import ObjectId, open_client
from bacnet_co2_occupancy.bacnet.client import Refused
from bacnet_co2_occupancy.bacnet.client.writer import Slot, Writer
from tests.support.commandable import open_commandable


async def test_a_refused_release_fails_only_while_the_slot_holds_a_value(monkeypatch):
    slot = Slot(1001, ObjectId("analog-value", 1), 12)
    async with open_commandable() as controller, open_client("127.0.0.1:0") as client:
        request = client.request

        async def refusing_writes(address, apdu, **options):
            if isinstance(apdu, WritePropertyRequest):
                raise Refused(address, "write-access-denied", is_error=True)
            return await request(address, apdu, **options)

        monkeypatch.setattr(client, "request", refusing_writes)
        writer = Writer(client, controller.address)
        await writer.release(slot)

        await controller.command(PropertyValue.real(5.0))
        with pytest.raises(Refused, match="write-access-denied"):
            await writer.release(slot)
