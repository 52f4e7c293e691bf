"""The paper's observer without a spatial grid: a delay line and a two-state filter.

With the gain p(x) = γ(x)·L, û − γ(x)·Ẑ is pure transport, so for Z = (X, V)

    û(x,t) = u₀(t − xT) + γ(x)·Ẑ(t)
    dẐ/dt  = A·Ẑ + L·(y − C·Ẑ),    y(t) = u(1,t) − u₀(t − T)

The filter is kept in the coordinates rise = C·Ẑ and drive = b_X·T·V̂, where the model is
d(rise)/dt = −a·rise + drive. No kernel appears there, so it is well scaled for every aT.
"""

import numpy as np

from bacnet_co2_occupancy.errors import InputError
from bacnet_co2_occupancy.model.delay import DelayLine
from bacnet_co2_occupancy.model.exponentials import phi1
from bacnet_co2_occupancy.model.gains import Gains, characteristic, is_hurwitz, kernels
from bacnet_co2_occupancy.model.parameters import Array, Mask, Parameters

# Two readings this close count as simultaneous: the slope between them means nothing.
_INSTANT_S = 1e-3
_SAVED = ("rise_ppm", "drive_ppm_s", "measured_ppm", "age_s", "delayed_ppm", "boundary_ppm")


class Observer:
    """Estimates X, V and u(x) in every zone from samples of return and supply CO2.

    Between two valid samples the supply is taken to be a straight line, and y to follow the model
    under the one constant V that joins them. For such signals each step is the exact solution of
    the continuous observer, whatever its length. A zone's estimates are NaN until its first
    return reading, which starts it in the steady state.
    """

    def __init__(self, parameters: Parameters, gains: Gains) -> None:
        self._boundary = DelayLine(parameters.transit_s)
        self.retune(parameters, gains)
        # The filter rests at the last valid return reading, `age_s` ago.
        self._rise_ppm = np.full_like(self._alpha, np.nan)
        self._drive_ppm_s = self._rise_ppm.copy()
        self._measured_ppm = self._rise_ppm.copy()
        self.age_s = np.zeros_like(self._alpha)

    def retune(self, parameters: Parameters, gains: Gains) -> None:
        """Go on with other parameters. The state is in ppm at the return, and so carries over."""
        if not is_hurwitz(parameters, gains).all():
            raise InputError("the observer would not converge: A − LC is not Hurwitz")
        self.parameters = parameters
        self._alpha, self._beta = characteristic(parameters, gains)
        self._pole_gap = np.sqrt((self._alpha**2 - 4 * self._beta).astype(np.complex128))
        self._slow_pole = -2 * self._beta / (self._alpha + self._pole_gap)
        self._gamma1, self._gamma2 = kernels(parameters)
        self._boundary.delay_s = parameters.transit_s

    def step(self, elapsed_s: float, return_ppm: Array, supply_ppm: Array) -> None:
        """Advance by `elapsed_s` to these readings. NaN is missing; a supply never read is U_e."""
        valid = ~np.isnan(return_ppm)
        starting = valid & np.isnan(self._rise_ppm)
        self._boundary.push(elapsed_s, self.parameters.boundary_ppm(supply_ppm))
        if starting.any():
            boundary_ppm = self._boundary.read(0.0)
            boundary_ppm = np.where(np.isnan(boundary_ppm), self.parameters.ue_ppm, boundary_ppm)
            self._boundary.reset(starting, boundary_ppm[starting], boundary_ppm[starting])
        measured_ppm = return_ppm - self._boundary.read()

        age_s = self.age_s + elapsed_s
        rise_ppm, drive_ppm_s = self._filter(np.maximum(age_s, _INSTANT_S), measured_ppm)
        moved = valid & (age_s >= _INSTANT_S)
        np.copyto(self._rise_ppm, rise_ppm, where=moved)
        np.copyto(self._drive_ppm_s, drive_ppm_s, where=moved)
        np.copyto(self._rise_ppm, measured_ppm, where=starting)
        np.copyto(self._drive_ppm_s, self.parameters.a_per_s * measured_ppm, where=starting)
        np.copyto(self._measured_ppm, measured_ppm, where=valid)
        self.age_s = np.where(valid, 0.0, age_s)

    def _filter(self, span_s: Array, measured_ppm: Array) -> tuple[Array, Array]:
        # One model trajectory passes through both readings. It solves the observer's equation
        # with no innovation, so the estimate's distance from it decays freely, by e^(F·span).
        decay = -self.parameters.a_per_s * span_s
        joining_ppm_s = (measured_ppm - self._measured_ppm * np.exp(decay)) / (span_s * phi1(decay))
        rise_error = self._rise_ppm - self._measured_ppm
        drive_error = self._drive_ppm_s - joining_ppm_s
        # e^(F·span) = c₀I + c₁F for F = [[−α, 1], [−β, 0]], also where the poles coincide.
        slow = np.exp(self._slow_pole * span_s)
        divided = slow * span_s * phi1(-self._pole_gap * span_s)
        c0, c1 = (slow - self._slow_pole * divided).real, divided.real
        return (
            measured_ppm + c0 * rise_error + c1 * (drive_error - self._alpha * rise_error),
            joining_ppm_s + c0 * drive_error - c1 * self._beta * rise_error,
        )

    def forget(self, zones: Mask) -> None:
        """Drop these zones' estimates, so that their next reading starts them afresh."""
        self._rise_ppm[zones] = self._drive_ppm_s[zones] = self._measured_ppm[zones] = np.nan

    @property
    def source_ppm_s(self) -> Array:
        """V̂."""
        return self._drive_ppm_s / self.parameters.coupling

    @property
    def local_ppm(self) -> Array:
        """X̂, carried forward by the model since the last valid reading."""
        decay = -self.parameters.a_per_s * self.age_s
        rise_ppm = self._rise_ppm * np.exp(decay) + self._drive_ppm_s * self.age_s * phi1(decay)
        local_ppm: Array = (rise_ppm - self._gamma2 * self.source_ppm_s) / self._gamma1
        return local_ppm

    @property
    def innovation_ppm(self) -> Array:
        """u(1,t) − û(1,t) at the last valid reading."""
        return self._measured_ppm - self._rise_ppm

    def profile_ppm(self, x: Array) -> Array:
        """û at positions from 0 (supply) to 1 (return), with shape (positions, zones)."""
        column = x[:, None]
        gamma1, gamma2 = kernels(self.parameters, column)
        return self._boundary.read(column) + gamma1 * self.local_ppm + gamma2 * self.source_ppm_s

    def snapshot(self, index: int) -> dict[str, float]:
        """One zone's state, empty before it starts. The delay line is saved as its two ends."""
        if np.isnan(self._rise_ppm[index]):
            return {}
        states = (self._rise_ppm, self._drive_ppm_s, self._measured_ppm, self.age_s)
        ends = (self._boundary.read_zone(index, 1.0), self._boundary.read_zone(index, 0.0))
        return dict(zip(_SAVED, (*(float(state[index]) for state in states), *ends), strict=True))

    def restore(self, index: int, saved: dict[str, float]) -> None:
        """Resume from a snapshot. One that is incomplete or not finite changes nothing."""
        values = [saved.get(key, np.nan) for key in _SAVED]
        rise_ppm, drive_ppm_s, measured_ppm, age_s, delayed_ppm, boundary_ppm = values
        if np.isfinite(values).all() and age_s >= 0:
            self._rise_ppm[index], self._drive_ppm_s[index] = rise_ppm, drive_ppm_s
            self._measured_ppm[index], self.age_s[index] = measured_ppm, age_s
            self._boundary.reset(index, delayed_ppm, boundary_ppm)
