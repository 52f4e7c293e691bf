"""A simulated working week with the gateway in the control loop, beside other controls.

python -m benchmarks.control.rooms [--picture FILE.png]
"""

import argparse
import asyncio
import logging
from contextlib import AsyncExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from matplotlib.figure import Figure
from tqdm import trange

from bacnet_co2_occupancy.gateway import Gateway
from benchmarks.control.scores import LIMIT_PPM, Scores, air_change_ratio, score
from benchmarks.control.simulation import (
    HIGH_RATES,
    POLL_S,
    ROOMS,
    Loop,
    Room,
    co2_control,
    open_boxes,
    open_loop,
    run_alone,
    true_count,
    write_site,
)
from mock_bacnet import Failure
from mock_bacnet.schedule import DAY_S, HOUR_S
from mock_bacnet.zone import design_airflow

DAYS, DAY, HOUR = 5, DAY_S // POLL_S, HOUR_S // POLL_S
MISRATED = [room.delivering(fraction) for fraction in (0.5, 2) for room in HIGH_RATES]
FIXED, CO2, COUNTER = "Fixed", "CO2 control", "Perfect counter"
GATEWAY, LEAST_AIR = "Gateway, `count_high`", "Gateway, `least_air`"


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_head(title: str, *cells: str) -> None:
    print(f"\n{title}\n")
    print_row(*cells)
    print("|---" * len(cells) + "|")


async def live_week(rooms: list[Room]) -> tuple[np.ndarray, list[str]]:
    """Each room's trace, and its `airflow_share` at the end."""
    with TemporaryDirectory() as folder:
        async with open_loop(Path(folder), rooms) as loop:
            hours = [await loop.run(HOUR) for _ in trange(DAYS * 24, unit="h", disable=None)]
            shares = [
                f"{each.value:.2f}, {each.status}"
                for index in range(len(rooms))
                for each in loop.gateway.parameters(index)
                if each.key == "airflow_share"
            ]
    return np.concatenate(hours, axis=1), shares


def least_air(room: Room) -> Room:
    return room.told(" on least air", air_rule="least_air")


def controls(room: Room, traces: dict[Room, np.ndarray]) -> dict[str, np.ndarray]:
    return {
        FIXED: run_alone(room, design_airflow, DAYS * DAY),
        CO2: run_alone(room, co2_control(room), DAYS * DAY),
        GATEWAY: traces[room],
        LEAST_AIR: traces[least_air(room)],
        COUNTER: run_alone(room, true_count(room), DAYS * DAY),
    }


def print_scores(name: str, scores: list[dict[str, Scores]]) -> None:
    """Air and hours are summed over the rooms given, and the damper's movement is their mean."""
    fixed_m3 = sum(each[FIXED].air_m3 for each in scores)
    for control in scores[0]:
        own = [each[control] for each in scores]
        air_m3 = sum(each.air_m3 for each in own)
        delays_min = np.concatenate([each.delays_min for each in own])
        print_row(
            f"{name} ({sum(each.occupied_h for each in own):g} h)" if control == FIXED else "",
            control,
            f"{air_m3:,.0f}",
            f"{100 * (1 - air_m3 / fixed_m3):.0f}",
            f"{sum(each.above_limit_h for each in own):.1f}",
            f"{sum(each.under_h for each in own):.1f}",
            f"{np.median(delays_min):g}".replace("inf", "never"),
            f"{np.isinf(delays_min).sum()} of {len(delays_min)}",
            f"{np.mean([each.reversals_per_h for each in own]):.1f}",
            f"{100 * np.mean([each.travel_per_h for each in own]):.0f}",
        )


def print_comparison(traces: dict[Room, dict[str, np.ndarray]]) -> None:
    print_head(
        "A simulated week. Rates are L/s a person + L/s a m²; hours are occupied hours",
        *("Room", "Control", "Air, m³", "Saved, %", f"Over {LIMIT_PPM:,} ppm, h"),
        *("Under requirement, h", "Median delay, min", "Never met", "Reversals/h", "Travel, %/h"),
    )
    scores = {
        room: {control: score(room, trace) for control, trace in each.items()}
        for room, each in traces.items()
    }
    for room, each in scores.items():
        print_scores(room.name, [each])
    print_scores("All rooms", list(scores.values()))


def print_learning(traces: dict[Room, np.ndarray], shares: dict[Room, str]) -> None:
    print_head(
        "The air change rate in use, over the true one",
        *("Room", "Monday", "Wednesday", "Friday", "airflow_share", "Under requirement, h"),
    )
    for room, trace in traces.items():
        ratios = (f"{air_change_ratio(room, day):.2f}" for day in np.split(trace, DAYS)[::2])
        print_row(room.name, *ratios, shares[room], f"{score(room, trace).under_h:.1f}")


async def minutes_to_design(room: Room, failure: Failure | None) -> str:
    """From a failure at 11:30 on Monday. None stops the gateway instead."""
    with TemporaryDirectory() as folder:
        async with open_boxes([room], 7 * HOUR_S) as building, AsyncExitStack() as running:
            gateway = Gateway(write_site(Path(folder), [room], building))
            loop = Loop(building, await running.enter_async_context(gateway))
            await loop.run(int(4.5 * HOUR))
            if failure:
                building.devices["vav"].fail(failure)
            else:
                await running.aclose()
            for poll in range(1, 7 * HOUR):
                if failure:
                    await loop.run(1)
                else:
                    building.advance(POLL_S)
                if building.zones[room.name].damper_percent > 99:
                    return f"{poll * POLL_S / 60:g}"
    return "never"


async def print_failures(room: Room) -> None:
    print_head(f"Minutes to design airflow in {room.name}", "Failure", "Minutes")
    for failure in (*Failure, None):
        name = f"sensor: {failure.name.lower()}" if failure else "gateway stopped"
        print_row(name, await minutes_to_design(room, failure))


def picture(room: Room, traces: dict[str, np.ndarray]) -> Figure:
    polls = np.arange(3 * DAY + 6 * HOUR, 3 * DAY + 20 * HOUR)
    hours = (polls + 1) / HOUR % 24
    figure = Figure(figsize=(8, 4.5), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    people = traces[FIXED]["people"][polls]
    required_ls = room.required_ls(people) * (people > 0)
    above.fill_between(hours, required_ls, step="post", color="0.85", label="Requirement")
    for control, colour in ((FIXED, "0.4"), (CO2, "C1"), (GATEWAY, "C0"), (LEAST_AIR, "C2")):
        above.plot(
            hours, traces[control]["flow_ls"][polls], color=colour, label=control.replace("`", "")
        )
        below.plot(hours, traces[control]["co2_ppm"][polls], color=colour)
    above.set(ylabel="Outdoor air, L/s", title=f"{room.name}: a simulated Thursday")
    below.set(xlabel="Hour", ylabel="CO2, ppm")
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--picture", type=Path, help="where to draw one room's Thursday")
    options = parser.parse_args()
    if options.picture and not options.picture.parent.is_dir():
        parser.error(f"--picture: there is no folder {options.picture.parent}")
    # The failures below are meant.
    logging.getLogger("bacnet_co2_occupancy").setLevel(logging.ERROR)
    rooms = [*ROOMS, *MISRATED, *map(least_air, ROOMS)]
    traces, shares = (dict(zip(rooms, each, strict=True)) for each in asyncio.run(live_week(rooms)))
    compared = {room: controls(room, traces) for room in ROOMS}
    print_comparison(compared)
    print_learning({room: traces[room] for room in (*ROOMS, *MISRATED)}, shares)
    asyncio.run(print_failures(ROOMS[0]))
    if options.picture:
        picture(ROOMS[0], compared[ROOMS[0]]).savefig(options.picture, dpi=90)


if __name__ == "__main__":
    main()
