"""The mock's floor on one air handler, a site file for it, and a clock for both."""

import json
from datetime import UTC, datetime, timedelta

from bacnet_co2_occupancy.estimation import HANDLER_ROLES
from tests.support.network import free_address

HANDLER_ID = 900
MONDAY = datetime(2026, 3, 2, tzinfo=UTC)


def floor_site(folder, building, roles=HANDLER_ROLES, name="AHU-1", period_s=60):
    """`roles` are those mapped at the air handler. Zones are numbered from 1."""
    plant, boxes = building.devices.values()
    lines = ["[gateway]", f'address = "{free_address()}"', "device_id = 389001"]
    lines += [f"period_s = {period_s}"]
    for key, device in building.devices.items():
        lines += [f"[devices.{key}]", f"id = {device.spec.device_id}"]
        lines += [f'address = "{device.address}"']
    lines += [f"[air_handlers.{json.dumps(name)}]", f"id = {HANDLER_ID}"]
    lines += [f'{role} = "plant/{plant.object_id(role)}"' for role in roles]
    for index, room in enumerate(boxes.spec.zones):
        lines += ["[[zones]]", f"id = {index + 1}", f'name = "{room.name}"']
        lines += [f"volume_m3 = {room.volume_m3}", f"air_handler = {json.dumps(name)}"]
        for role in ("return_co2", "airflow"):
            lines += [f'{role} = "floor2/{boxes.object_id(role, index)}"']
    path = folder / "site.toml"
    path.write_text("\n".join(lines) + "\n", "utf-8")
    return path


async def poll(building, gateway, cycles=1):
    """Returns the last cycle."""
    period_s = gateway.site.gateway.period_s
    for _ in range(cycles):
        building.advance(period_s)
        await gateway.cycle(period_s, MONDAY + timedelta(seconds=building.time_s))
    return gateway.latest
