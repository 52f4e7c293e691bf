"""The steps of a calibration, and what it reports."""

from collections.abc import Callable, Set
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from ..adaptive.report import MEANINGS
from ..settings import USUAL, ZoneSettings
from ..signals import HOUR_S, ROLES, Array, Parameter
from .choice import AIR_KEYS, choose
from .clock import ClockError, find_clock_error, shifted_counts
from .fit import OBSERVATION_S, PASSES, PRIORS, Fit, Space
from .record import Record, record
from .trials import Trials

STEPS = 2 + 2 * PASSES
"""How often `calibrate` calls `tick`, at most."""
_FOLDS = 3
# Later weeks stray further than the held-out days of the same trend, so nine in ten takes more.
_COVERED = 0.95
_VENTILATION = ("base_air_changes_per_h", "airflow_share")
# What the gateway must go on learning, because it drifts or is found afresh.
_NEVER_FIXED = ("offset_ppm", "b_per_s", "supply_coupling", "usual_people")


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
    pins_air: bool = True
    """False where the counts showed that the air change rate is best left to the gateway."""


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
    first = record(times_s, readings, roles, zone)
    tick()
    truth = readings[:, ROLES.index("occupants")]
    truth = np.where((truth >= 0) & (truth <= 1e4), truth, np.nan)
    if shift_counts_h:
        truth = shifted_counts(times_s, truth, shift_counts_h)
    result = Calibration(estimated_rows=int(np.count_nonzero(first.people >= 0)))
    result.clock_error = find_clock_error(times_s, first.people, truth)
    usable = (truth >= 0) & (first.people >= 0)
    grave = result.clock_error and result.clock_error.grave
    if (truth[usable] > 0).any() and not grave:
        parameters = _with_counts(result, first, times_s, readings, roles, zone, truth, tick)
    else:
        parameters = first.parameters
        learnt = [k for k in _VENTILATION if k in parameters and parameters[k].status == "learnt"]
        if learnt:
            early, late = (
                record(times_s[half], readings[half], roles, zone).parameters
                for half in np.array_split(np.arange(len(times_s)), 2)
            )
            result.halves = {key: (early[key].value, late[key].value) for key in learnt}
    for key, parameter in parameters.items():
        fitted = parameter is not first.parameters.get(key)
        kept = key not in _NEVER_FIXED and (result.pins_air or key not in AIR_KEYS)
        fixed = parameter.status == "learnt" and (fitted or kept)
        (result.found if fixed or parameter.status == "pinned" else result.left).append(parameter)
    return result


def _with_counts(
    result: Calibration,
    first: Record,
    times_s: Array,
    readings: Array,
    roles: Set[str],
    zone: ZoneSettings,
    truth: Array,
    tick: Callable[[], object],
) -> dict[str, Parameter]:
    usable = (truth >= 0) & (first.people >= 0)
    # A count stands for the time to its nearer neighbour, so spot counts weigh one observation.
    gaps_s = np.diff(times_s[usable], prepend=-np.inf, append=np.inf)
    stands_s = np.zeros(len(truth))
    stands_s[usable] = np.minimum(np.minimum(gaps_s[:-1], gaps_s[1:]), OBSERVATION_S)

    parameters = dict(first.parameters)
    parameters["usual_people"] = _usual(parameters["usual_people"], truth[usable], stands_s[usable])
    space = _space(parameters, roles)
    mirrored_ppm = None
    if "supply_coupling" in space.free:
        mirrored = zone.model_copy(update={"supply_coupling": -1.0})
        mirrored_ppm = record(times_s, readings, roles, mirrored).room["inlet_ppm"]
    damper_per_h = first.design_per_h if "damper_exponent" in space.free else None
    tick()

    trials = Trials(first, stands_s, damper_per_h, mirrored_ppm)
    truth, weights_s = truth[trials.rows], stands_s[trials.rows]
    result.counts_used = len(truth)

    fold = _folds(times_s[trials.rows], truth)
    choice = choose(trials, space, truth, weights_s, fold, tick)
    if not choice.pins_air:
        parameters["usual_people"] = first.parameters["usual_people"]
    if choice.fit:
        parameters |= _determined(choice.space, choice.fit, parameters)
    if choice.counts is not None and choice.margins is not None:
        alone = first.people[trials.rows]
        counts = choice.counts if choice.fit else alone
        errors = (counts - truth, alone - truth, truth)
        result.held_out = HeldOut(len(truth), *(float(np.mean(e**2) ** 0.5) for e in errors))
        result.helped = choice.fit is not None
        if zone.interval_scale is None:
            scale = _interval_scale(counts, choice.margins, truth, weights_s)
            meaning = MEANINGS["interval_scale"]
            parameters["interval_scale"] = Parameter("interval_scale", scale, "learnt", meaning)
    result.pins_air = choice.pins_air
    return parameters


def _usual(from_co2: Parameter, truth: Array, weights_s: Array) -> Parameter:
    """The usual group by the counts, and by the CO2 as far as the counts are few."""
    if from_co2.status == "pinned":
        return from_co2
    counted = max(float(weights_s @ truth**2 / (weights_s @ truth)), 1.0)
    trust = _trust(truth, weights_s)
    return replace(from_co2, value=counted**trust * from_co2.value ** (1 - trust), status="learnt")


def _trust(truth: Array, weights_s: Array) -> float:
    observations = weights_s[truth > 0].sum() / OBSERVATION_S
    return float(observations / (observations + 4))


def _space(parameters: dict[str, Parameter], roles: Set[str]) -> Space:
    centre = USUAL | {"airflow_share": 1.0} | {key: p.value for key, p in parameters.items()}
    absent = {
        "airflow_share": not roles & {"airflow", "damper"},
        "damper_exponent": "damper" not in roles or "airflow" in roles,
        "supply_coupling": "supply_co2" not in roles or "b_per_s" in parameters,
    }
    pinned = {key for key, parameter in parameters.items() if parameter.status == "pinned"}
    free = {key: prior for key, prior in PRIORS.items() if not (key in pinned or absent.get(key))}
    return Space(centre, free)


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


def _determined(space: Space, whole: Fit, before: dict[str, Parameter]) -> dict[str, Parameter]:
    values = space.values(whole.point[None])
    found = {}
    for key, moved, narrowing in zip(
        space.free, whole.point, np.asarray(whole.narrowing), strict=True
    ):
        meaning = before[key].meaning if key in before else MEANINGS[key]
        if narrowing < 0.9 or abs(moved) > 0.2:
            prior = space.free[key]
            value = float(np.clip(values[key][0], prior.lowest, prior.highest))
            found[key] = Parameter(key, value, "learnt", meaning)
        elif key not in before:
            found[key] = Parameter(key, space.centre[key], "assumed", meaning)
    return found


def _interval_scale(counts: Array, margins: Array, truth: Array, weights_s: Array) -> float:
    """What makes the interval hold the truth in occupied rows, drawn towards 1 by scant data."""
    occupied = truth > 0
    # People come whole, so half a person's miss still rounds to the truth.
    needed = (np.abs(counts - truth) - 0.5)[occupied] / np.maximum(margins[occupied], 1e-3)
    scale = np.clip(np.quantile(needed, _COVERED), 0.3, 5.0)
    return float(scale ** _trust(truth, weights_s))
