"""The control loop with a mistake left in, beside CO2 control; and whether it hunts.

python -m benchmarks.control.mistakes [mistakes] [frozen] [hunting]
"""

import asyncio
import logging
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from bacnet_co2_occupancy.estimation import Health
from bacnet_co2_occupancy.faults import CONTRADICTED
from benchmarks.control.floor import open_floor, run_floor
from benchmarks.control.rooms import DAY, DAYS, HOUR, print_head, print_row
from benchmarks.control.scores import movement, score
from benchmarks.control.simulation import (
    HIGH_RATES,
    LOW_RATES,
    POLL_S,
    ROOMS,
    Room,
    co2_control,
    open_loop,
    run_alone,
)
from benchmarks.parts import chosen
from mock_bacnet import Failure, MixedPhysics
from mock_bacnet.schedule import HOUR_S

ADULT_M3_S = MixedPhysics().person_m3_s
RULES = ("count_high", "least_air")
STUCK = "An airflow point stuck at 0"


def with_children(room: Room) -> Room:
    physics = replace(room.zone.physics, person_m3_s=ADULT_M3_S / 2)
    return replace(room, zone=replace(room.zone, physics=physics))


CLASSES = [with_children(rates[2]) for rates in (LOW_RATES, HIGH_RATES)]
MISTAKES = {
    "Floor area typed as the volume": [room.told("", volume_m3=room.area_m2) for room in ROOMS],
    "Children taken for adults": CLASSES,
    STUCK: list(ROOMS),
    "Children, with `occupant_age = 5`": [room.told("", occupant_age=5) for room in CLASSES],
}


async def week(rooms: list[Room], stuck: bool = False) -> np.ndarray:
    with TemporaryDirectory() as folder:
        async with open_loop(Path(folder), rooms) as loop:
            for index in range(len(rooms) * stuck):
                loop.building.devices["vav"].fail(Failure.ZERO, "airflow", index)
            return await loop.run(DAYS * DAY)


def hours_to_name(trace: np.ndarray) -> float:
    """From Monday's midnight."""
    named = np.isin(trace["health"], CONTRADICTED)
    return named.argmax() / HOUR if named.any() else np.inf


def print_mistakes() -> None:
    print_head(
        "Occupied hours under the requirement, and estimated over true person-hours",
        *("Mistake", "Room", "Occupied", "CO2 control", *(f"`{rule}`" for rule in RULES)),
        *("Counted", "Named at, h"),
    )
    for name, rooms in MISTAKES.items():
        told = [room.told(f" {rule}", air_rule=rule) for room in rooms for rule in RULES]
        traces = asyncio.run(week(told, name == STUCK)).reshape(len(rooms), len(RULES), -1)
        for room, own in zip(rooms, traces, strict=True):
            # Whoever takes children for adults does so in the controller too.
            control = co2_control(room, ADULT_M3_S if room in CLASSES else None)
            by_co2 = score(room, run_alone(room, control, DAYS * DAY))
            print_row(
                *(name, room.name, f"{by_co2.occupied_h:g}", f"{by_co2.under_h:.1f}"),
                *(f"{score(room, trace).under_h:.1f}" for trace in own),
                " / ".join(f"{np.nansum(t['count']) / t['people'].sum():.2f}" for t in own),
                f"{max(map(hours_to_name, own)):.1f}".replace("inf", "never"),
            )


async def minutes_to_name_frozen(hour: float) -> list[float]:
    with TemporaryDirectory() as folder:
        async with open_loop(Path(folder), ROOMS, 5 * HOUR_S) as loop:
            await loop.run(round((hour - 5) * HOUR))
            for index in range(len(ROOMS)):
                loop.building.devices["vav"].fail(Failure.FROZEN, zone=index)
            named = (await loop.run(3 * HOUR))["health"] == Health.FROZEN
    return np.where(named.any(axis=1), (named.argmax(axis=1) + 1) * POLL_S / 60, np.inf).tolist()


def print_frozen() -> None:
    print_head("Minutes to name a frozen sensor", "From", *(room.name for room in ROOMS))
    for hour in (7.5, 9.25, 11.5, 14.25):
        print_row(
            f"{hour:g} h", *(f"{each:g}" for each in asyncio.run(minutes_to_name_frozen(hour)))
        )


async def floor_week(rule: str) -> tuple[np.ndarray, np.ndarray]:
    with TemporaryDirectory() as folder:
        async with open_floor(Path(folder), 20, rule) as loop:
            return await run_floor(loop, 2 * DAY)


def print_hunting() -> None:
    print_head("Movement at a steady head count", "Case", "Acting, %", "Reversals/h", "Travel, %/h")
    limited = [room.told("", air_co2_limit_ppm=700, air_rule="least_air") for room in ROOMS]
    for room, trace in zip(limited, asyncio.run(week(limited)), strict=True):
        acting = np.mean(trace["health"][trace["people"] > 0] == Health.CO2_BACKSTOP)
        each = score(room, trace)
        moves = f"{each.reversals_per_h:.1f}", f"{100 * each.travel_per_h:.0f}"
        print_row(f"{room.name}, limit 700 ppm", f"{100 * acting:.0f}", *moves)
    for rule in RULES:
        people, intake_share = asyncio.run(floor_week(rule))
        reversals_per_h, travel_per_h = movement(people, intake_share)
        moves = f"{reversals_per_h:.1f}", f"{100 * travel_per_h:.0f}"
        print_row(f"Intake of 20 zones, `{rule}`", "", *moves)


if __name__ == "__main__":
    logging.getLogger("bacnet_co2_occupancy").setLevel(logging.ERROR)
    tables = {"mistakes": print_mistakes, "frozen": print_frozen, "hunting": print_hunting}
    for table in chosen(tables, __doc__):
        tables[table]()
