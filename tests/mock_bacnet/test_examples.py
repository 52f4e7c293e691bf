"""The files in points_config/ against the building that `mock` serves."""

import re
import shutil
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from rusty_bacnet import BACnetClient, ObjectIdentifier, ObjectType, PropertyIdentifier

from bacnet_co2_occupancy.cli.mock import START_S
from bacnet_co2_occupancy.gateway import Gateway
from bacnet_co2_occupancy.pointmap import load_site
from mock_bacnet import Building
from mock_bacnet.example import FIRST_PORT, whole_example
from tests.support.network import free_port
from tests.support.rusty import LOOPBACK

EXAMPLES = Path(__file__).parents[2] / "points_config"
# With no airflow mapped, a new zone can only guess its air change rate, and
# identify.toml starts from wrong parameters on purpose.
TOLERANCE = {"minimal.toml": 0.8, "identify.toml": 0.6, "paper.toml": 0.15}


def on_free_ports(example, folder, building):
    """A copy in which only the ports differ. A port that `mock` does not use raises KeyError."""
    usual = {spec.name: spec.port for spec in whole_example(FIRST_PORT)}
    ports = {str(usual[name]): device.port for name, device in building.devices.items()}
    ports["47808"] = free_port()
    shutil.copy(EXAMPLES / "zones.csv", folder)
    copy = folder / example.name
    text = re.sub(r"(?<=127\.0\.0\.1:)\d+", lambda m: str(ports[m[0]]), example.read_text("utf-8"))
    copy.write_text(text, "utf-8")
    return copy


@pytest.mark.parametrize("example", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.name)
async def test_example_gives_healthy_counts(example, tmp_path):
    client = BACnetClient(**LOOPBACK)
    async with Building(whole_example(), START_S) as building, client:
        site = load_site(on_free_ports(example, tmp_path, building))
        for name, device in site.devices.items():
            served = building.devices[name]
            assert (device.id, device.address) == (served.spec.device_id, served.address)

        async def read(kind, zone):
            target = ObjectIdentifier(kind, 100 * zone.id + 1)
            value = PropertyIdentifier.PRESENT_VALUE
            return (await client.read_property(site.gateway.address, target, value)).value

        async with Gateway(site) as gateway:
            for minute in range(10):
                building.advance(60)
                now = datetime(2024, 1, 1, 9, 31, tzinfo=UTC) + timedelta(minutes=minute)
                await gateway.cycle(60, now)
            for zone in site.zones:
                truth = building.zones[zone.name]
                assert zone.volume_m3 in (None, truth.spec.volume_m3)
                assert await read(ObjectType.MULTI_STATE_VALUE, zone) == 1
                assert await read(ObjectType.ANALOG_VALUE, zone) == pytest.approx(
                    truth.people,
                    rel=TOLERANCE.get(example.name, 0.4),
                    abs=0.5 * bool(zone.air_handler),
                )
            for handler in site.air_handlers:
                assert await read(ObjectType.MULTI_STATE_VALUE, handler) == 1
                assert await read(ObjectType.ANALOG_VALUE, handler) == pytest.approx(
                    building.air_handlers[handler.name].people, rel=0.25
                )
