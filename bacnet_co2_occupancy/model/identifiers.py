"""Section 4's identifiers for a (Theorem 2) and, with b known, for b_X (Lemma 1).

They assume exact sensors: see docs/paper.md. Those for b and b_X together are in `swapping`.
Each update law is stepped by backward Euler, which cannot overshoot at any step.
"""

import numpy as np
from numpy.typing import ArrayLike

from bacnet_co2_occupancy.errors import InputError
from bacnet_co2_occupancy.model.delay import DelayLine
from bacnet_co2_occupancy.model.exponentials import phi1, phi2
from bacnet_co2_occupancy.model.parameters import Array, Parameters

# The 1 in the laws' normalisations: a signal below a sensor's accuracy should teach little.
_FLOOR_PPM2 = 30.0**2


def positive(name: str, values: ArrayLike) -> Array:
    """A gain or a scale as an array, refused unless it is above zero."""
    array = np.array(values, dtype=np.float64, ndmin=1)
    if not np.all(np.isfinite(array) & (array > 0)):
        raise InputError(f"{name} must be finite and above zero")
    return array


def known(values: Array) -> Array:
    """A copy in which infinities are missing too."""
    return np.where(np.isfinite(values), values, np.nan)


def norm_weights(x: Array) -> Array:
    """Weights that turn values at increasing positions into a mean over the room."""
    if x.ndim != 1 or not len(x) or not (x[0] >= 0 and 0 < x[-1] <= 1 and all(np.diff(x) > 0)):
        raise InputError("x must be increasing positions from 0 (supply) to 1 (return)")
    return np.diff(np.concatenate(([0], (x[1:] + x[:-1]) / 2, [1])))


class DecayIdentifier:
    """Estimates a in dX/dt = −aX + V from X and V. It converges whenever X stays away from zero.

        dΩ₀/dt = Ā(Ω₀ − X) + V,    dΩ/dt = ĀΩ − X
        dâ/dt  = γ₃·ε̂·Ω/(1 + Ω²),  ε̂ = X − Ω₀ − âΩ

    `gain_per_s` is γ₃, the rate at which the error in â decays, and `filter_per_s` is −Ā. Each is
    a number or has an entry for each zone. The estimate is `a_per_s`.
    """

    def __init__(
        self, start: Parameters, gain_per_s: ArrayLike = 1e-3, filter_per_s: ArrayLike = 1e-2
    ) -> None:
        self.a_per_s = start.a_per_s.copy()
        self._gain_per_s = positive("gain_per_s", gain_per_s)
        self._filter_per_s = positive("filter_per_s", filter_per_s)
        self._local_ppm = np.full_like(self.a_per_s, np.nan)
        # X − Ω₀ is dX/dt − V through the filter of Ω. Both start at 0, so that ε(0) = 0.
        self._target_ppm = np.zeros_like(self.a_per_s)
        self._omega_ppm_s = np.zeros_like(self.a_per_s)

    def step(self, elapsed_s: float, local_ppm: Array, source_ppm_s: Array) -> None:
        """Advance to this X, under the V that held since the last step. NaN pauses a zone."""
        before_ppm, self._local_ppm = self._local_ppm, known(local_ppm)
        change_ppm = self._local_ppm - before_ppm
        unexplained_ppm = change_ppm - known(source_ppm_s) * elapsed_s
        valid = ~np.isnan(unexplained_ppm)
        # Between samples X is an exponential. Taking its rate from â makes the truth an exact
        # fixed point at any step, which a straight line would not.
        decay = -np.maximum(self.a_per_s, 0) * elapsed_s
        mean_ppm = before_ppm + change_ppm * phi2(decay) / phi1(decay)
        fading = -self._filter_per_s * elapsed_s
        kept, taken = np.exp(fading), phi1(fading)
        target_ppm = kept * self._target_ppm + taken * unexplained_ppm
        omega_ppm_s = kept * self._omega_ppm_s - taken * elapsed_s * mean_ppm
        np.copyto(self._target_ppm, target_ppm, where=valid)
        np.copyto(self._omega_ppm_s, omega_ppm_s, where=valid)

        rate = self._gain_per_s * elapsed_s / (_FLOOR_PPM2 / self._filter_per_s**2 + omega_ppm_s**2)
        error_ppm = target_ppm - self.a_per_s * omega_ppm_s
        change = rate * error_ppm * omega_ppm_s / (1 + rate * omega_ppm_s**2)
        self.a_per_s = np.where(valid, self.a_per_s + change, self.a_per_s)


class KnownSpeedIdentifier:
    """Estimates b_X from u, X and the supply, taking b and U_e of `start` as true (Lemma 1).

        db̂_X/dt = γ·∫ζ̂μ dx/(1 + ∫μ² dx),    ζ̂ = u − b̂_X·μ − ξ

    Its filters are pure transport, so they need no grid: ξ(x,t) = u₀(t − xT), and μ(x,t) is the
    integral of X over the last xT seconds. `x` holds the positions at which u is measured, and may
    be the return alone. `gain_per_s` is γ. The estimate is `bx_per_s`.
    """

    def __init__(self, start: Parameters, x: ArrayLike = 1.0, gain_per_s: ArrayLike = 1e-3) -> None:
        self.bx_per_s = start.bx_per_s.copy()
        self._start = start
        self._floor_ppm2_s2 = _FLOOR_PPM2 / positive("bx_per_s", start.bx_per_s) ** 2
        self._gain_per_s = positive("gain_per_s", gain_per_s)
        self._x = np.array(x, dtype=np.float64, ndmin=1)
        self._weights = norm_weights(self._x)[:, None]
        self._boundary = DelayLine(start.transit_s)
        self._local = DelayLine(start.transit_s)
        self._watched_s = np.full_like(self.bx_per_s, np.nan)

    def step(
        self, elapsed_s: float, profile_ppm: Array, local_ppm: Array, supply_ppm: Array
    ) -> None:
        """Advance to these readings; u has shape (positions, zones). NaN pauses a zone."""
        local_ppm, supply_ppm = known(local_ppm), known(supply_ppm)
        self._boundary.push(elapsed_s, self._start.boundary_ppm(supply_ppm))
        self._local.push(elapsed_s, local_ppm)
        # The filters are right only once X and the supply have been known for a whole transit.
        watched_s = np.nan_to_num(self._watched_s + elapsed_s)
        self._watched_s = np.where(np.isnan(local_ppm + supply_ppm), np.nan, watched_s)

        column, transit_s = self._x[:, None], self._start.transit_s
        simpson_ppm = local_ppm + 4 * self._local.read(column / 2) + self._local.read(column)
        mu_ppm_s = column * transit_s * simpson_ppm / 6
        error_ppm = known(profile_ppm) - self.bx_per_s * mu_ppm_s - self._boundary.read(column)
        power = (self._weights * mu_ppm_s**2).sum(axis=0)
        rate = self._gain_per_s * elapsed_s / (self._floor_ppm2_s2 + power)
        change = rate * (self._weights * error_ppm * mu_ppm_s).sum(axis=0) / (1 + rate * power)
        valid = (self._watched_s >= transit_s) & ~np.isnan(change)
        self.bx_per_s = np.where(valid, self.bx_per_s + change, self.bx_per_s)
