"""Turns a zone that an earlier release saved into a starting point for the model.

Those releases scored 32 candidates for the base rate and 32 for the airflow gain. The values
that they had in use follow from those scores and from their priors, which are kept here.
"""

import math
from collections.abc import Mapping

import numpy as np

from ..memory import Json
from ..per_zone import Array
from ..signals import HOUR_S
from .room.ventilation import BASE, GAIN, saved_as

_CANDIDATES = np.log([np.geomspace(0.03, 20.0, 32), np.geomspace(0.1, 5.0, 32)])
_METERED = 1.0, 0.25, 0.6
_RATED = 0.6, 0.5, 0.5


def upgraded(saved: Mapping[str, Json]) -> Mapping[str, Json]:
    """The filter's state is left out, so that it starts afresh from the next reading."""
    if "model" in saved:
        return saved
    setup, scored = saved["setup"], saved["ventilation"]
    ventilation: dict[str, Json] = {}
    for regime, prior in zip((BASE, GAIN), _priors(setup), strict=True):
        trusted = regime == GAIN and bool(setup.get("air_handler")) and prior is _METERED
        scores, blocks = np.array(scored["scores"][regime], np.float64), scored["blocks"][regime]
        value, spread = _concluded(_CANDIDATES[regime], scores, prior, trusted)
        learnt = blocks >= 12 and spread < min(0.25, 0.6 * min(prior[1:]))
        ventilation |= saved_as(regime, value if blocks else prior[0], learnt)
    model = {"ventilation": ventilation, "schedule": _schedule(saved.get("rhythm", {}))}
    return {
        **saved,
        "baseline": _baseline(saved.get("baseline", {}), saved.get("far_offset", {})),
        "leap": saved.get("far_offset", {}),
        "model": model | {key: saved.get(key, {}) for key in ("group", "unsteadiness")},
    }


def _baseline(near: Mapping[str, float], far: Mapping[str, float]) -> dict[str, float]:
    """Near and far offsets were learnt apart, and the far one came first."""
    merged = {**near, **far}
    if "rest_ppm" in far:
        merged["far_s"] = far.get("found_s", 0.0)
        if far.get("swung"):
            merged["offset_ppm"] = far["rest_ppm"]
    elif near.get("learnt"):
        merged["rest_ppm"] = near["offset_ppm"]
    return merged


def _priors(setup: Mapping[str, Json]) -> tuple[tuple[float, float, float], ...]:
    """Each is the likeliest value, and the standard deviations of its logarithm below and above."""
    roles, rated = setup["roles"], "damper" in setup["roles"] and setup["design_airflow_m3h"]
    if setup.get("air_handler"):
        unmetered = _RATED if rated else (1.0, 0.35, 0.6)
        return (0.15, 1.0, 1.0), _METERED if "airflow" in roles else unmetered
    if "airflow" in roles:
        return (0.6, 0.5, 0.5), _METERED
    if "damper" in roles:
        return (0.8, 0.5, 0.5), _RATED if rated else (1.0, 0.8, 0.8)
    return (2.0, 1.0, 1.0), (1.0, 0.5, 0.5)


def _concluded(
    logs: Array, scores: Array, prior: tuple[float, float, float], trusted: bool
) -> tuple[float, float]:
    """The value, and the standard deviation of its logarithm. A `trusted` meter was taken as it
    read until the scores overruled it.
    """
    likeliest, below, above = prior
    away = logs - math.log(likeliest)
    posterior = np.exp(scores - (away / np.where(away < 0, below, above)) ** 2 / 2)
    mean = np.average(logs, weights=posterior)
    variance = np.average((logs - mean) ** 2, weights=posterior)
    lean = math.sqrt(2 / math.pi) * (above - below)
    mean -= lean * min(variance / ((above - below) ** 2 + above * below - lean**2), 1)
    overruled = 1 / (1 + math.exp(np.interp(0, logs, scores) + 12)) if trusted else 1.0
    variance = overruled * variance + (1 - overruled) * (overruled * mean * mean + 0.01)
    return math.exp(overruled * mean), math.sqrt(variance)


def _schedule(rhythm: Mapping[str, float]) -> dict[str, Json]:
    """The hours of use were kept as their sum on a 24-hour dial that turned with time."""
    used_h = rhythm.get("used_s", 0.0) / HOUR_S
    arrow_h = complex(rhythm.get("along_s", 0.0), rhythm.get("across_s", 0.0)) / HOUR_S
    dial = np.exp(2j * np.pi / 24 * (np.arange(24) + 0.5))
    by_hour = np.maximum(used_h + 2 * (arrow_h * dial).real, 0.0) / 24
    return {"time_h": 0.0, "used_h": by_hour.tolist(), "seen_h": [2 * by_hour.max()] * 24}
