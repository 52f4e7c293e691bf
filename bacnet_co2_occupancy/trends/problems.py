"""What is wrong with a trend's readings, in plain words. It informs, and changes no value."""

import shlex
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from ..estimation.screening import HIGHEST_PPM, LOWEST_PPM
from ..estimation.signals import Array
from ..words import duration, some
from .layout.series import role_in
from .trend import ROOM, Trend, use_of

_SHORTEST_GAP_S = 1800.0
# Two sensors never agree this closely for long, even side by side.
_RAISED_PPM, _SAME_PPM, _SAME_SHARE, _FEWEST_SAME, _COMPARED = 100.0, 1.0, 0.6, 12, 100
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
    if role in ("local_co2", "outdoor_temp"):
        return  # These may well be negative.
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


def copies(ppm: NDArray[np.float32]) -> dict[int, int]:
    """From each column of times × sensors that repeats an earlier one, to that one.

    Empty rooms agree, so only the times when CO2 is well up can tell.
    """
    found = {}
    for at, own in enumerate(ppm.T):
        known = own[own >= LOWEST_PPM]
        rows = np.flatnonzero(own > known.min(initial=np.inf) + _RAISED_PPM)
        # One for each level, as sensors that are stuck at the top of their range agree too.
        rows = rows[np.unique(own[rows], return_index=True)[1]]
        rows = rows[:: len(rows) // _COMPARED + 1]
        apart_ppm = np.abs(ppm[rows, :at] - own[rows, None])
        same, both = (apart_ppm <= _SAME_PPM).sum(axis=0), np.isfinite(apart_ppm).sum(axis=0)
        if len(originals := np.flatnonzero((same >= _FEWEST_SAME) & (same >= _SAME_SHARE * both))):
            found[at] = int(originals[0])
    return {at: found.get(first, first) for at, first in found.items()}


def _pace_problems(polls: Trend) -> Iterator[str]:
    steps_s = np.diff(polls.times_s)
    if len(gaps := np.flatnonzero(steps_s > gap_limit_s(polls))):
        longest = int(np.argmax(steps_s))
        which = "a gap" if len(gaps) == 1 else f"{len(gaps)} gaps, the longest"
        yield f"the rows have {which} of {duration(steps_s[longest])} after {_at(polls, longest)}"
    if polls.coarse_s:
        yield f"{too_coarse(polls.coarse_s)}. Log it every 15 minutes or more often"


def too_coarse(steps_s: Mapping[str, float]) -> str:
    """`steps_s` is as a Trend's `coarse_s`."""
    where = "" if ROOM in steps_s else f" in {some(len(steps_s), 'zone')}"
    return (
        f"CO2 is logged only every {duration(min(steps_s.values()))}{where}, which is too coarse "
        "to count from: short visits are missed, and the counts are rough"
    )
