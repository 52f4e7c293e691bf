"""How soon a new gateway counts well: primed from Trend Logs, or taught by head counts.

    python -m benchmarks.accuracy.head_start [--seeds 3]

Both go over BACnet, on the mock. The rooms are those of `mock` that have air of their own, and its
floor on an air handler.
"""

import argparse
import asyncio
import io
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from rusty_bacnet import PropertyIdentifier, PropertyValue

from benchmarks.rig import DAY_S
from mock_bacnet import (
    Building,
    DeviceSpec,
    LogSpec,
    MixedPhysics,
    ZoneSpec,
    floor,
    office,
    schedule,
)
from tests.support.commissioning import command
from tests.support.edited_site import Edited
from tests.support.rusty import analog_value, open_workstation

POLL_S = 300
POLLS_A_DAY = DAY_S // POLL_S
# Persily and de Jonge's children of 6 to 10, at 1.4 met and 23 °C.
CHILD_M3_S = 3.6e-6


def _site(folder: Path, building: Building) -> Edited:
    folder.mkdir()
    site = Edited(folder, building)
    site.own = f"period_s = {POLL_S}"
    for name in building.air_handlers:
        plant = building.devices["plant"]
        points = (f'{role} = "plant/{plant.object_id(role)}"' for role in plant.spec.points)
        site.more += "\n".join([f'[air_handlers."{name}"]', "id = 90", *points])
    return site


async def _primed(folder: Path, seed: int) -> dict[str, float]:
    """The RMSE, in people, of the Monday after two weeks, and that between the gateways."""
    rooms = [replace(each, points=("return_co2", "airflow")) for each in office()[:3]]
    specs = [replace(each, logs=LogSpec()) for each in (*rooms, *floor())]
    async with Building(specs, 0, seed) as building:
        sites = {name: _site(folder / name, building) for name in ("has run", "primed", "new")}
        await sites["has run"].start()
        await sites["has run"].cycles(14 * POLLS_A_DAY, POLL_S)
        path, logs = sites["primed"].write(), folder / "logs.csv"
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            assert await command("trend-logs", path, "--output", logs) == 0
            assert await command("replay", logs, "--site", path, "--prime") == 0
        now = datetime.now(UTC)
        await sites["primed"].start()
        await sites["new"].start()
        errors: dict[str, list[np.ndarray]] = {name: [] for name in sites}
        for _ in range(POLLS_A_DAY):
            building.advance(POLL_S)
            now += timedelta(seconds=POLL_S)
            for name, site in sites.items():
                count = (await site.gateway.cycle(POLL_S, now)).count
                errors[name].append(count - [*building.true_counts().values()])
        for site in sites.values():
            await site.stop()
    for name in ("primed", "new"):
        errors[f"{name} less has run"] = np.subtract(errors[name], errors["has run"])
    return {name: float(np.sqrt(np.mean(np.square(each)))) for name, each in errors.items()}


async def _taught(
    folder: Path, seed: int, counts: int, roles: tuple[str, ...], m3_s: float
) -> float:
    """Person-hours over the true ones, on the two days after three that may have a head count."""
    room = ZoneSpec("Class", 240, 1200, schedule.CLASSROOM, MixedPhysics(person_m3_s=m3_s))
    random = np.random.default_rng(seed)
    async with Building([DeviceSpec(zones=(room,))], 0, seed) as building:
        site, zone = Edited(folder, building, roles), building.zones["Class"]
        site.zones[1]["publish"] = ["count", "head_count"]
        await site.start()
        async with open_workstation(site.address) as station:
            for day in range(3):
                # At any time in a lesson, once it is twenty minutes old.
                lesson = random.choice([m for m in room.meetings if day in m.weekdays])
                at_s = day * DAY_S + 3600 * random.uniform(
                    lesson.start_h + 1 / 3, lesson.end_h - 0.1
                )
                await site.cycles(int((at_s - building.time_s) // POLL_S), POLL_S)
                if day < counts:
                    write = analog_value(110), PropertyIdentifier.PRESENT_VALUE
                    await station.client.write_property(
                        site.address, *write, PropertyValue.real(zone.people)
                    )
        await site.cycles(int((3 * DAY_S - building.time_s) // POLL_S), POLL_S)
        rows = [
            ((await site.cycles(1, POLL_S)).count[0], zone.people) for _ in range(2 * POLLS_A_DAY)
        ]
        await site.stop()
    counted, true = np.sum(rows, axis=0)
    return float(counted / true)


async def _measure(seeds: int) -> None:
    for label, m3_s in (("Children", CHILD_M3_S), ("Small children", 2.7e-6), ("Adults", 5.2e-6)):
        for roles in (("return_co2", "airflow"), ("return_co2",)):
            for counts in (0, 3):
                shares = []
                for seed in range(seeds):
                    with TemporaryDirectory() as folder:
                        shares.append(await _taught(Path(folder), seed, counts, roles, m3_s))
                listed = ", ".join(f"{share:.2f}" for share in shares)
                print(f"{label}, {' and '.join(roles)}, {counts} head counts: {listed}", flush=True)
    for seed in range(seeds):
        with TemporaryDirectory() as folder:
            errors = await _primed(Path(folder), seed)
        print("RMSE:", ", ".join(f"{name} {rmse:.3f}" for name, rmse in errors.items()), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    asyncio.run(_measure(parser.parse_args().seeds))


if __name__ == "__main__":
    main()
