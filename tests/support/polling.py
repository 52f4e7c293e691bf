"""A poller on loopback, and what it should read from a mock device."""

from contextlib import aclosing, asynccontextmanager

from bacnet_co2_occupancy.bacnet import ObjectId, PolledDevice, Poller, Reach, open_client
from tests.support.network import PATIENCE_S, until

KEYS = ("return_co2", "supply_co2", "airflow", "damper", "motion")


@asynccontextmanager
async def polling(*devices, address="127.0.0.1:0", **reach):
    async with (
        open_client(address, Reach(**reach)) as client,
        aclosing(Poller(client, devices)) as poller,
    ):
        poller.client = client
        yield poller


async def reads(poller, name, objects, wait_s=PATIENCE_S):
    """Poll until a cycle gives just these objects of the device, and return their samples."""

    async def samples():
        found = (await poller.read(wait_s))[name]
        return found.keys() == set(objects) and found

    return await until(samples)


def served(device):
    """The values of a mock device's sensors, straight from its objects."""
    values = {}
    for zone in range(len(device.zones)):
        for key in KEYS:
            kind, instance = device.object_id(key, zone).split(":")
            values[ObjectId(kind, int(instance))] = float(device.object(key, zone).presentValue)
    return values


def polled(device, *more, by_address=True):
    address = device.address if by_address else None
    return PolledDevice(device.spec.name, device.spec.device_id, address, [*more, *served(device)])
