"""What write-back adds to a building's traffic: requests a cycle, with one write for each zone.

    python -m benchmarks.speed.write_back [--devices 50] [--zones 20]

The requests are counted by the mock's controllers, over 30 cycles after the first 10.
"""

import argparse
import asyncio
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

from bacnet_co2_occupancy.estimation import Health
from bacnet_co2_occupancy.gateway import Gateway
from bacnet_co2_occupancy.pointmap import load_site
from mock_bacnet import Building, DeviceSpec, Quirk, ZoneSpec
from tests.support.floor import poll
from tests.support.network import free_address

ROLES = ("return_co2", "supply_co2", "airflow")
KINDS = {
    "commandable": set(),
    "206-byte APDU": {Quirk.SMALL_APDU},
    "no priority arrays": {Quirk.NO_PRIORITY_ARRAYS},
}
HOURS = {"empty": 2.0, "filling": 9.0}
FIRST_CYCLES, CYCLES = 10, 30


def _write_site(folder: Path, building: Building) -> Path:
    lines = [f'[gateway]\naddress = "{free_address()}"\ndevice_id = 389001']
    zone_ids = iter(range(1, len(building.zones) + 1))
    for name, box in building.devices.items():
        lines.append(f'[devices.{name}]\nid = {box.spec.device_id}\naddress = "{box.address}"')
        for at, room in enumerate(box.spec.zones):
            point = f"{name}/{box.object_id('count_command', at)}"
            lines += [
                f'[[zones]]\nid = {next(zone_ids)}\nname = "{room.name}"\nvolume_m3 = 120',
                *(f'{role} = "{name}/{box.object_id(role, at)}"' for role in ROLES),
                f'write.count = {{ point = "{point}", priority = 12, fault_value = 16 }}',
            ]
    (folder / "site.toml").write_text("\n".join(lines), encoding="utf-8")
    return folder / "site.toml"


async def requests(devices: int, zones: int, quirks: set[Quirk], start_h: float) -> Counter[str]:
    specs = [
        DeviceSpec(
            1001 + n,
            f"vav{n}",
            tuple(ZoneSpec(f"Room {n}.{at}") for at in range(zones)),
            points=(*ROLES, "count_command"),
            quirks=quirks,
        )
        for n in range(devices)
    ]
    with TemporaryDirectory() as folder:
        async with (
            Building(specs, 3600 * start_h) as building,
            Gateway(load_site(_write_site(Path(folder), building))) as gateway,
        ):
            counters = [box.behaviour.requests for box in building.devices.values()]
            await poll(building, gateway, FIRST_CYCLES)
            before = sum(counters, Counter())
            estimates = (await poll(building, gateway, CYCLES)).estimates
            if (estimates.health != Health.OK).any():  # Work that is skipped costs nothing.
                raise RuntimeError(f"the zones ended as {Counter(estimates.health.tolist())}")
            return sum(counters, Counter()) - before


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--devices", type=int, default=50)
    parser.add_argument("--zones", type=int, default=20, help="on each device")
    args = parser.parse_args()
    for kind, quirks in KINDS.items():
        for rooms, start_h in HOURS.items():
            sent = asyncio.run(requests(args.devices, args.zones, quirks, start_h))
            each = ", ".join(f"{name} {count / CYCLES:.0f}" for name, count in sorted(sent.items()))
            print(f"{kind}, rooms {rooms}: {sent.total() / CYCLES:.0f} ({each})", flush=True)


if __name__ == "__main__":
    main()
