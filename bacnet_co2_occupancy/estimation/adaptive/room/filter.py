"""A Kalman filter in each cell of the grid, and the cell's probability.

Given its cell's people N and air change rate a, the room's CO2 is linear:

    dC/dt = −a·(C − inlet − D) + g·Ñ

D is a slow wander of the inlet air that no sensor reports, and Ñ is N as a lagging sensor shows
it. Cells exchange their means along with their probability, as in an interacting multiple model
filter. Covariances are kept only for each rate, as N does not enter them.
"""

import base64
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...memory import Json
from ...per_zone import Mask
from .grid import LEAST_PROBABILITY, PEOPLE_LEVELS, RATE_LEVELS, Grid, by_people, single
from .transitions import Transitions

_WANDER_H = 2.5
# A start: the CO2's standard deviation, and how far from its steady state the room may be.
_START_PPM, _UNSTEADY_PPM, _UNSTEADY_SHARE = 5.0, 20.0, 0.15
# An empty room may have any first reading, left over from its people. That is this likely at one
# air change an hour, and the likelier, the slower its air.
_STALE_PER_H = 0.002
# Twice the logarithm of the least likelihood. Single precision could not hold a smaller one.
_MOST_UNLIKELY = 100.0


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
    lag_kept: Grid
    """The share of Ñ − N that is left after the step."""
    lag_mean: Grid
    """The same as a mean over the step."""
    noise_ppm2_h: Grid
    """The process noise on C."""


@dataclass(slots=True)
class Observation:
    """Per-zone values. Where there is no new reading, `is_new` and `weight` are 0."""

    is_new: Grid
    co2_ppm: Grid
    lead_ppm: Grid
    """What each person adds to the reading at once, at a sensor near their breath."""
    variance: Grid
    freedom: Grid
    """The degrees of freedom of Student's t, which the innovation follows."""
    weight: Grid
    """The power of the likelihood. It is under 1, since the errors of real rooms persist."""


class Filter:
    """`probs` and the three means are shaped (P, V, Z), and the covariances (V, Z)."""

    def __init__(self, people: Grid) -> None:
        self._people = people[:, None]
        shape = PEOPLE_LEVELS, RATE_LEVELS, people.shape[1]
        self._cells = np.zeros((4, *shape), np.float32)
        self.probs, self._co2_ppm, self._wander_ppm, self._lagged_people = self._cells
        self._covariances = np.zeros((3, *shape[1:]), np.float32)
        self._cc, self._cd, self._dd = self._covariances
        # Safe to step, for zones that have had no reading.
        self.probs[:] = 1 / (PEOPLE_LEVELS * RATE_LEVELS)

    def predict(self, transitions: Transitions, room: Dynamics) -> None:
        """Mix the cells, then x ← F·x and P ← F·P·Fᵀ + Q in each.

        With x = (C, D), F is [[kept, renewed], [0, lasts]].
        """
        means = self._cells[1:]
        means *= self.probs
        transitions.forwards(self._cells)
        means /= self.probs

        behind = self._lagged_people - self._people
        people = self._people + behind * room.lag_mean
        np.add(self._people, behind * room.lag_kept, out=self._lagged_people)

        renewed = -np.expm1(room.rates_per_h * -room.elapsed_h)
        kept, reach_h = 1 - renewed, renewed / room.rates_per_h
        lasts = math.exp(-room.elapsed_h / _WANDER_H)
        self._co2_ppm += renewed * (self._wander_ppm + room.inlet_ppm - self._co2_ppm)
        self._co2_ppm += people * (reach_h * room.person_ppm_h)
        self._wander_ppm *= lasts

        # Rows (cc, cd) and (cd, dd) of P at once give the first row of F·P.
        first_row = kept * self._covariances[:2] + renewed * self._covariances[1:]
        noise = room.noise_ppm2_h * (reach_h * (0.5 + 0.5 * kept))
        np.add(kept * first_row[0] + renewed * first_row[1], noise, out=self._cc)
        np.multiply(lasts, first_row[1], out=self._cd)
        self._dd += (1 - lasts * lasts) * (room.wander_variance - self._dd)

    def condition(self, seen: Observation) -> None:
        """The Kalman update in each cell, and Bayes's rule between them."""
        variance = self._cc + seen.variance
        precision = seen.is_new / variance
        gain_c, gain_d = self._cc * precision, self._cd * precision
        innovation = (seen.co2_ppm - seen.lead_ppm * self._people) - self._co2_ppm
        self._co2_ppm += gain_c * innovation
        self._wander_ppm += gain_d * innovation
        self._dd -= gain_d * self._cd
        self._cd -= gain_c * self._cd
        self._cc -= gain_c * self._cc

        # Student's t, (1 + innovation² / (ν·variance)) ^ (−(ν + 1) / 2), to the power `weight`.
        # All cells share one variance. With their own, a level that holds would favour the rate
        # whose variance is least, and over hours a full room would turn into an empty one.
        shared = np.einsum("pvz,vz->z", self.probs, variance)
        unlikeliness = np.log(1 + innovation * innovation / (shared * seen.freedom))
        unlikeliness *= seen.freedom + 1
        self.probs *= np.exp(np.minimum(unlikeliness, _MOST_UNLIKELY) * (seen.weight / -2))
        self.probs /= self.probs.sum(axis=(0, 1))
        self.probs += LEAST_PROBABILITY

    def restart(
        self, zones: Mask, prior: Transitions, odds: Grid, room: Dynamics, seen: Observation
    ) -> None:
        """The marked zones forget their past, and take their reading for a steady state.

        `odds` are those of the room being occupied at this hour.
        """
        rise_ppm = np.maximum(seen.co2_ppm - room.inlet_ppm, 0)
        steady_ppm = self._people * (room.person_ppm_h / room.rates_per_h + seen.lead_ppm)
        variance = _UNSTEADY_PPM**2 + (_UNSTEADY_SHARE * rise_ppm) ** 2
        probs = np.exp(np.minimum((steady_ppm - rise_ppm) ** 2 / variance, _MOST_UNLIKELY) / -2)
        probs[0] += _STALE_PER_H / room.rates_per_h
        probs *= by_people(prior.rates)
        probs[1:] *= odds * prior.groups[1:]
        co2_ppm = seen.co2_ppm - seen.lead_ppm * self._people
        fresh = probs / probs.sum(axis=(0, 1)) + LEAST_PROBABILITY, co2_ppm, 0.0, self._people
        covariances = _START_PPM**2, 0.0, room.wander_variance
        for old, new in zip(
            (*self._cells, *self._covariances), (*fresh, *covariances), strict=True
        ):
            np.copyto(old, np.asarray(new), where=zones)

    def settled_ppm(self) -> Grid:
        """The mean of C − D, which is the inlet's CO2 and all that people have added to it."""
        mean: Grid = np.einsum("pvz,pvz->z", self.probs, self._co2_ppm - self._wander_ppm)
        return mean

    def snapshot(self, index: int) -> dict[str, Json]:
        """Half precision and base 64 keep a zone's cells to 4 kB."""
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
        self._covariances[..., index] = _decoded(saved["covariances"], "<f4").reshape(
            3, RATE_LEVELS
        )


def _decoded(text: str, kind: str) -> Grid:
    values = np.frombuffer(base64.b64decode(text, validate=True), kind)
    if not np.isfinite(values).all():
        raise ValueError("the filter's state is not finite")
    return single(values).copy()
