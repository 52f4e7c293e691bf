"""A Kalman filter in each cell of the grid, and the cell's probability.

Given its cell's people N and air change rate a, the room's CO2 is linear:

    dC/dt = −a·(C − inlet − D) + g·Ñ

D is a slow wander of the inlet air that no sensor reports, and Ñ is N as a lagging sensor shows
it. Cells exchange their means along with their probability, as in an interacting multiple model
filter. Covariances are kept only for each rate, empty and occupied, as N does not enter them.
"""

import base64
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...lanes import Mask
from ...memory import Json
from .grid import IS_OCCUPIED, LEAST_PROBABILITY, PEOPLE_LEVELS, RATE_LEVELS, Grid, single
from .transitions import Transitions

_WANDER_H = 7.0
# A start: the doubt in the CO2, and how far from its steady state the room may be.
_START_PPM, _UNSTEADY_PPM, _UNSTEADY_SHARE = 5.0, 20.0, 0.15


@dataclass(slots=True)
class Dynamics:
    """The room over one step. Fields that name no shape are per-zone values."""

    elapsed_h: float
    rates_per_h: Grid
    """(V, Z)."""
    inlet_ppm: Grid
    wander_variance: Grid
    """Of D, in the long run."""
    person_ppm_h: Grid
    lag_h: Grid
    noise_ppm2_h: Grid
    """The process noise on C, in the empty room and the occupied one: (2, 1, Z)."""


@dataclass(slots=True)
class Observation:
    """Per-zone values. Where there is no new reading, `weight` is 0 and the rest are any number."""

    co2_ppm: Grid
    lead_ppm: Grid
    """What each person adds to the reading at once, at a sensor near their breath."""
    variance: Grid
    freedom: Grid
    """The degrees of freedom of Student's t, which the innovation follows."""
    weight: Grid
    """The power of the likelihood. It is under 1, since the errors of real rooms persist."""


class Filter:
    """`probs` and the three means are shaped (P, V, Z), and the covariances (2, V, Z)."""

    def __init__(self, people: Grid) -> None:
        self._people = people[:, None]
        shape = PEOPLE_LEVELS, RATE_LEVELS, people.shape[1]
        self._cells = np.zeros((4, *shape), np.float32)
        self.probs, self._co2_ppm, self._wander_ppm, self._lagged_people = self._cells
        self._covariances = np.zeros((3, 2, *shape[1:]), np.float32)
        # Safe to step, for zones that have had no reading.
        self.probs[:] = 1 / (PEOPLE_LEVELS * RATE_LEVELS)

    def predict(self, transitions: Transitions, room: Dynamics) -> None:
        means = self._cells[1:]
        means *= self.probs
        transitions.forwards(self._cells)
        means /= self.probs

        # Ñ closes in on N by exp(−t / lag). This is its mean over the step.
        lags = np.maximum(room.elapsed_h / room.lag_h, 1e-6)
        behind = self._lagged_people - self._people
        people = self._people - behind * (np.expm1(-lags) / lags)
        np.add(self._people, behind * np.exp(-lags), out=self._lagged_people)

        # x ← F·x and P ← F·P·Fᵀ + Q, with x = (C, D) and F = [[kept, renewed], [0, lasts]].
        renewed = -np.expm1(room.rates_per_h * -room.elapsed_h)
        kept, reach_h = 1 - renewed, renewed / room.rates_per_h
        lasts = float(np.exp(-room.elapsed_h / _WANDER_H))
        self._co2_ppm += renewed * (self._wander_ppm + room.inlet_ppm - self._co2_ppm)
        self._co2_ppm += people * (reach_h * room.person_ppm_h)
        self._wander_ppm *= lasts
        cc, cd, dd = self._covariances
        with_c, with_d = kept * cc + renewed * cd, kept * cd + renewed * dd
        cc[:] = kept * with_c + renewed * with_d + room.noise_ppm2_h * (reach_h * (1 + kept) / 2)
        cd[:] = lasts * with_d
        dd += (1 - lasts * lasts) * (room.wander_variance - dd)

    def condition(self, seen: Observation) -> None:
        """The Kalman update in each cell, and Bayes's rule between them."""
        cc, cd, dd = self._covariances
        precision = 1 / (cc + seen.variance)
        gain_c, gain_d = self._covariances[:2] * (precision * (seen.weight > 0))
        innovation = (seen.co2_ppm - seen.lead_ppm * self._people) - self._co2_ppm
        self._co2_ppm += gain_c[IS_OCCUPIED] * innovation
        self._wander_ppm += gain_d[IS_OCCUPIED] * innovation
        dd -= gain_d * cd
        self._covariances[:2] *= 1 - gain_c

        # Student's t: √precision · (1 + innovation² · precision / ν) ^ (−(ν + 1) / 2).
        log_likelihood = np.log(1 + innovation**2 * (precision / seen.freedom)[IS_OCCUPIED])
        log_likelihood *= -seen.weight * (seen.freedom + 1) / 2
        log_likelihood += (np.log(precision) * (seen.weight / 2))[IS_OCCUPIED]
        log_likelihood -= log_likelihood.max(axis=(0, 1))
        self.probs *= np.exp(np.maximum(log_likelihood, np.float32(np.log(LEAST_PROBABILITY))))
        self._normalise()

    def _normalise(self) -> None:
        self.probs /= self.probs.sum(axis=(0, 1))
        self.probs += LEAST_PROBABILITY

    def restart(self, zones: Mask, prior: Transitions, room: Dynamics, seen: Observation) -> None:
        """The marked zones forget their past, and take their reading for a steady state."""
        rise_ppm = np.maximum(seen.co2_ppm - room.inlet_ppm, 0)
        steady_ppm = self._people * (room.person_ppm_h / room.rates_per_h + seen.lead_ppm)
        variance = _UNSTEADY_PPM**2 + (_UNSTEADY_SHARE * rise_ppm) ** 2
        probs = (
            prior.rate_probs[IS_OCCUPIED] / (1 + (steady_ppm - rise_ppm) ** 2 / variance / 4) ** 2
        )
        probs[1:] *= prior.group_probs[1:, None]
        co2_ppm = seen.co2_ppm - seen.lead_ppm * self._people
        fresh = probs / probs.sum(axis=(0, 1)) + LEAST_PROBABILITY, co2_ppm, 0.0, self._people
        covariances = _START_PPM**2, 0.0, room.wander_variance
        for old, new in zip(
            (*self._cells, *self._covariances), (*fresh, *covariances), strict=True
        ):
            np.copyto(old, new, where=zones)

    def settled_ppm(self) -> Grid:
        """The mean of C − D, which is the inlet's CO2 and all that people have added to it."""
        mean: Grid = (self.probs * (self._co2_ppm - self._wander_ppm)).sum(axis=(0, 1))
        return mean

    def snapshot(self, index: int) -> dict[str, Json]:
        """Half precision and base 64 keep a zone's cells to 3 kB."""
        probs, co2_ppm, wander_ppm, _ = self._cells[..., index]
        mean_ppm = float((probs * co2_ppm).sum())
        cells = np.clip([np.log(probs), co2_ppm - mean_ppm, wander_ppm], -6e4, 6e4).astype("<f2")
        return {
            "co2_ppm": mean_ppm,
            "cells": base64.b64encode(cells.tobytes()).decode(),
            "covariances": base64.b64encode(
                self._covariances[..., index].astype("<f4").tobytes()
            ).decode(),
        }

    def restore(self, index: int, saved: Mapping[str, Json]) -> None:
        cells = _decoded(saved["cells"], "<f2").reshape(3, PEOPLE_LEVELS, RATE_LEVELS)
        cells[0] = np.exp(np.clip(cells[0], np.log(LEAST_PROBABILITY), 0))
        cells[0] /= cells[0].sum()
        cells[1] += float(saved["co2_ppm"])
        self._cells[:3, ..., index] = cells
        self._lagged_people[..., index] = self._people[..., index]
        self._covariances[..., index] = _decoded(saved["covariances"], "<f4").reshape(3, 2, -1)


def _decoded(text: str, kind: str) -> Grid:
    values = np.frombuffer(base64.b64decode(text, validate=True), kind)
    if not np.isfinite(values).all():
        raise ValueError("the filter's state is not finite")
    return single(values).copy()
