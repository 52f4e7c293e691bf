"""The steps of a calibration, and what it reports."""

import math
from collections.abc import Callable, Set
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..adaptive.report import MEANINGS
from ..adaptive.room.model import LAG_S
from ..adaptive.room.ventilation import KEYS
from ..settings import USUAL, ZoneSettings
from ..signals import HOUR_S, ROLES, Array, Parameter
from .clock import ClockError, find_clock_error, shifted_counts
from .fit import OBSERVATION_S, PRIORS, Response
from .trials import Run, Trials

STEPS = 3
"""How often `calibrate` calls `tick`, at most."""
_FOLDS = 3
# Later weeks stray further than the held-out days of the same trend, so nine in ten takes more.
_COVERED = 0.95
# A fit must lower the held-out error by so many standard errors, or the gain may be chance.
_STANDARD_ERRORS = 2.0
# The standard deviation of the logarithm, under which a rate is taken to be a constant.
_STEADY_SPREAD = 0.35
AIR_KEYS = KEYS[:2]


@dataclass(frozen=True)
class HeldOut:
    """Root mean square errors in people, each count being left out of the fit that predicts it."""

    counts: int
    rmse: float
    rmse_uncalibrated: float
    rmse_of_zero: float


@dataclass
class Calibration:
    found: list[Parameter] = field(default_factory=list)
    """Values to pin: those that the data determined, and those given."""
    left: list[Parameter] = field(default_factory=list)
    """Values left to the gateway, with where they stood at the end of the trend."""
    estimated_rows: int = 0
    counts_used: int = 0
    held_out: HeldOut | None = None
    halves: dict[str, tuple[float, float]] = field(default_factory=dict)
    """With no counts: what each half of the trend gives on its own."""
    clock_error: ClockError | None = None
    helped: bool = True
    """False where no fit beat learning alone on the days left out, so that none was kept."""


def calibrate(
    times_s: Array,
    readings: Array,
    roles: Set[str],
    zone: ZoneSettings,
    *,
    shift_counts_h: float = 0.0,
    tick: Callable[[], object] = lambda: None,
) -> Calibration:
    """Fit the keys that `zone` leaves open. `readings` has a row for each time, in ROLES order."""
    first = Run(times_s, readings, roles, zone)
    tick()
    truth = readings[:, ROLES.index("occupants")]
    truth = np.where((truth >= 0) & (truth <= 1e4), truth, np.nan)
    if shift_counts_h:
        truth = shifted_counts(times_s, truth, shift_counts_h)
    result = Calibration(estimated_rows=int(np.count_nonzero(first.people >= 0)))
    result.clock_error = find_clock_error(times_s, first.people, truth)
    rows = np.flatnonzero((truth >= 0) & (first.people >= 0))
    centre = _free(first)
    if (truth[rows] > 0).any() and not (result.clock_error and result.clock_error.grave):
        mirror = zone.model_copy(update={"supply_coupling": -1.0})
        mirrored = Run(times_s, readings, roles, mirror) if "supply_coupling" in centre else None
        trials = Trials(first, rows, mirrored)
        values = _with_counts(result, trials, centre, times_s[rows], truth[rows], tick)
        if zone.interval_scale is not None:
            values.pop("interval_scale", None)
    else:
        values = _steady_ventilation(first)
        if values:
            early, late = (
                Run(times_s[half], readings[half], roles, zone).parameters
                for half in np.array_split(np.arange(len(times_s)), 2)
            )
            result.halves = {key: (early[key].value, late[key].value) for key in values}

    meanings = MEANINGS | {key: each.meaning for key, each in first.parameters.items()}
    result.found = [each for each in first.parameters.values() if each.status == "pinned"]
    result.found += [Parameter(key, values[key], "learnt", meanings[key]) for key in values]
    result.left = [
        each
        for key, each in first.parameters.items()
        if each.status != "pinned" and key not in values
    ]
    return result


def _steady_ventilation(run: Run) -> dict[str, float]:
    """What is learnt, and varies so little that the room loses nothing by a single value."""
    ventilation = run.method.stages.model.ventilation
    return {
        key: run.parameters[key].value
        for regime, key in enumerate(AIR_KEYS)
        if key in run.parameters
        and run.parameters[key].status == "learnt"
        and ventilation.spread(0, regime) < _STEADY_SPREAD
    }


def _free(run: Run) -> dict[str, float]:
    """The keys that may be fitted, at their values without counts."""
    roles, known = run.roles, run.parameters
    centre = USUAL | {"sensor_lead_s": -LAG_S} | {key: each.value for key, each in known.items()}
    absent = {
        "damper_exponent": "damper" not in roles or "airflow" in roles,
        "supply_coupling": "supply_co2" not in roles or "b_per_s" in known,
    }
    return {
        key: centre[key] for key in PRIORS if getattr(run.zone, key) is None and not absent.get(key)
    }


def _with_counts(
    result: Calibration,
    trials: Trials,
    centre: dict[str, float],
    times_s: Array,
    truth: Array,
    tick: Callable[[], object],
) -> dict[str, float]:
    """The values to pin. A fit is kept only if it does better on the days left out of it."""
    # A count stands for the time to its nearer neighbour, so spot counts weigh one observation.
    gaps_s = np.diff(times_s, prepend=-np.inf, append=np.inf)
    weights_s = np.minimum(np.minimum(gaps_s[:-1], gaps_s[1:]), OBSERVATION_S)
    result.counts_used = len(truth)
    response, fold = Response(trials, centre), _folds(times_s, truth)
    tick()
    values = response.fit(truth, weights_s)
    if not fold.any():
        return values

    partial = [response.fit(truth, weights_s * (fold != each)) for each in range(fold.max() + 1)]
    counts, margins = trials.counts([*partial, {}])
    tick()
    alone, fitted = counts[-1], np.choose(fold, counts[:-1])
    result.helped = _is_better(fitted, alone, truth, weights_s)
    chosen = fold if result.helped else np.full(len(fold), len(partial))
    counts, margins = np.choose(chosen, counts), np.choose(chosen, margins)
    errors = (counts - truth, alone - truth, truth)
    result.held_out = HeldOut(len(truth), *(float(np.mean(e**2) ** 0.5) for e in errors))
    scale = _interval_scale(counts, margins, truth, weights_s)
    return (values if result.helped else {}) | {"interval_scale": scale}


def _is_better(fitted: Array, alone: Array, truth: Array, weights_s: Array) -> bool:
    """A paired test on the squared errors, so a small gain counts if it is seen at every count."""
    gains = (alone - truth) ** 2 - (fitted - truth) ** 2
    mean = np.average(gains, weights=weights_s)
    variance = np.average((gains - mean) ** 2, weights=weights_s)
    observations = weights_s.sum() / OBSERVATION_S
    return bool(mean > _STANDARD_ERRORS * math.sqrt(variance / max(observations - 1, 1)))


def _folds(times_s: Array, truth: Array) -> NDArray[np.intp]:
    """Whole days where there are enough with people, else spans that share the people evenly."""
    day = (times_s - times_s.min()) // (24 * HOUR_S)
    edges = np.unique(day[truth > 0])
    if len(edges) >= _FOLDS:
        days_before: NDArray[np.intp] = np.searchsorted(edges[1:], day, side="right")
        return days_before % _FOLDS
    occupied_s = np.sort(times_s[truth > 0])
    starts_s = [part[0] for part in np.array_split(occupied_s, min(_FOLDS, len(occupied_s)))]
    return np.searchsorted(starts_s[1:], times_s, side="right")


def _interval_scale(counts: Array, margins: Array, truth: Array, weights_s: Array) -> float:
    """What makes the interval hold the truth in occupied rows, drawn towards 1 by scant data."""
    occupied = truth > 0
    # People come whole, so half a person's miss still rounds to the truth.
    needed = (np.abs(counts - truth) - 0.5)[occupied] / np.maximum(margins[occupied], 1e-3)
    scale = np.clip(np.quantile(needed, _COVERED), 0.3, 5.0)
    observations = weights_s[occupied].sum() / OBSERVATION_S
    return float(scale ** (observations / (observations + 4)))
