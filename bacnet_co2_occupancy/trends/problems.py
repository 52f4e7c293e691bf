"""What is wrong with a trend's readings, in plain words. It informs, and changes no value."""

import shlex
from collections.abc import Iterator

import numpy as np

from ..estimation.screening import HIGHEST_PPM, LOWEST_PPM
from ..estimation.signals import Array
from ..words import duration
from .layout.series import role_in
from .trend import Trend, use_of

_SHORTEST_GAP_S = 1800.0
_SLOWEST_STEP_S = 1800.0
# A flow sensor or an actuator at rest reads a little either side of zero.
_LEAST_NOISE = {
    "airflow": -50.0,
    "damper": -5.0,
}


def gap_limit_s(trend: Trend) -> float:
    """The longest step between rows that is still the file's ordinary pace."""
    steps_s = np.diff(trend.times_s)
    return max(_SHORTEST_GAP_S, 5 * float(np.median(steps_s))) if len(steps_s) else _SHORTEST_GAP_S


def ordinary_steps_s(trend: Trend) -> Array:
    """Before each row, and after the last. A gap in the file counts as an ordinary step."""
    between_s = np.diff(trend.times_s, prepend=-np.inf, append=np.inf)
    usual_s = np.median(between_s[1:-1]) if len(trend.times_s) > 1 else 60.0
    return np.where(between_s > gap_limit_s(trend), usual_s, between_s)


def dead_sensor(use: str, ppm: Array) -> str | None:
    """What to say of a CO2 signal of which most readings are impossible."""
    ppm = ppm[~np.isnan(ppm)]
    wild = ppm[(ppm < LOWEST_PPM) | (ppm > HIGHEST_PPM)]
    if len(wild) <= len(ppm) / 2:
        return None
    level = f"{'about ' if wild.min() < wild.max() else ''}{np.median(wild):g} ppm"
    return (
        f"{use} is {level} in {len(wild)} of {len(ppm)} readings, where outdoor air holds "
        "about 420: a dead sensor, or one not scaled to ppm, and not an empty room"
    )


def _at(trend: Trend, row: int) -> str:
    return f"{trend.moment(row):%Y-%m-%d %H:%M}"


def _reading_problems(trend: Trend, use: str, values: Array) -> Iterator[str]:
    """`use` is a role, or an owner's name and a role."""
    role, rows = role_in(use), len(trend.times_s)
    if role != "occupants" and len(missing := np.flatnonzero(np.isnan(values))):
        first = _at(trend, missing[0])
        yield f"{use} is missing in {len(missing)} of {rows} rows, first at {first}"
    if role == "local_co2":
        return  # It is counted from the room's rest, and has no range of its own.
    is_flow = role.endswith("airflow")
    least = _LEAST_NOISE.get("airflow" if is_flow else role, 0.0)
    if "co2" in role:
        if dead := dead_sensor(use, values):
            yield dead
        elif len(wild := np.flatnonzero((values < LOWEST_PPM) | (values > HIGHEST_PPM))):
            yield (
                f"{use} is impossible in {len(wild)} of {rows} rows, which count as missing: "
                f"first {values[wild[0]]:g} ppm at {_at(trend, wild[0])}"
            )
    elif len(negative := np.flatnonzero(values < least)):
        yield (
            f"{use} is negative in {len(negative)} of {rows} rows: "
            f"first {values[negative[0]]:g} at {_at(trend, negative[0])}"
        )
    elif role == "damper" and 0 < np.nanmax(values, initial=0) <= 1:
        yield f"{use} never passes 1 %: if 1 means fully open, head its column '{use} (fraction)'"
    elif (is_flow or role == "fan") and np.nanmax(values, initial=0) <= 0:
        option = f"--column {shlex.quote(use + '=')}"
        yield f"{use} is never above zero: if its sensor is dead, leave it out ({option})"


def find_problems(trend: Trend) -> Iterator[str]:
    steps = trend.steps()
    yield from _pace_problems(steps)
    for use, values in zip(trend.uses, trend.values.T, strict=True):
        yield from _reading_problems(steps, use_of(*use), values)


def _pace_problems(polls: Trend) -> Iterator[str]:
    steps_s = np.diff(polls.times_s)
    if len(gaps := np.flatnonzero(steps_s > gap_limit_s(polls))):
        longest = int(np.argmax(steps_s))
        which = "a gap" if len(gaps) == 1 else f"{len(gaps)} gaps, the longest"
        yield f"the rows have {which} of {duration(steps_s[longest])} after {_at(polls, longest)}"
    if len(steps_s) and (usual_s := float(np.median(steps_s))) > _SLOWEST_STEP_S:
        yield f"rows are {duration(usual_s)} apart, so short visits are missed: log more often"
