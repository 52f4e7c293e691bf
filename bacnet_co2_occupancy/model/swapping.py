"""Section 4's swapping identifier for b and b_X together (Theorem 2).

The paper's three filters are one operator, f_t = b̂·f_x + input with f(0,t) = 0, on three inputs:

    v filters u_x,    p filters X,    w = u − η filters u_t

So w = b·v + b_X·p follows from the plant's equation however coarsely the operator is solved,
provided that it is solved alike for all three. Here it is solved along its characteristics, with
each input held at its mean over a step and a cell, which is stable at any step.
"""

import numpy as np
from numpy.typing import ArrayLike

from bacnet_co2_occupancy.errors import InputError
from bacnet_co2_occupancy.model.identifiers import known, norm_weights, positive
from bacnet_co2_occupancy.model.parameters import Array, Parameters


def gather(x: Array, profile_ppm: Array, slope_ppm_s: Array, local_ppm: Array) -> Array:
    """The inputs of v, p and w over a step, each integrated from the supply to x."""
    inputs = np.zeros((3, *profile_ppm.shape))
    inputs[0] = profile_ppm - profile_ppm[0]
    inputs[1] = x[:, None] * local_ppm
    inputs[2, 1:] = (np.diff(x)[:, None] * (slope_ppm_s[1:] + slope_ppm_s[:-1]) / 2).cumsum(axis=0)
    return inputs


def carry(x: Array, filters: Array, steady: Array, transits: Array) -> Array:
    """The filters after air has moved by `transits`. What exceeds `steady` moves with it."""
    origin = np.maximum(x[:, None] - transits, 0)
    cell = np.minimum(np.searchsorted(x, origin, side="right"), len(x) - 1)
    weight = (origin - x[cell - 1]) / (x[cell] - x[cell - 1])
    beyond, zones = filters - steady, np.arange(len(transits))
    carried: Array = (1 - weight) * beyond[:, cell - 1, zones] + weight * beyond[:, cell, zones]
    return steady + carried


class SwappingIdentifier:
    """Estimates `b_per_s` and `bx_per_s` from X and from u along the room.

        db̂/dt   = −γ₁·b̂·Proj{∫ê·v dx / m},    ê = u − b̂·v − b̂_X·p − η
        db̂_X/dt = −γ₂·b̂·∫ê·p dx / m,          m = 1 + ∫v² dx + ∫p² dx

    `x` holds the positions at which u is measured, from 0 to 1. The projection keeps b̂ at or
    below `b_limit_per_s`, the paper's b̄. `gain_b` and `gain_bx` are γ₁ and γ₂, which have no unit.
    Each of these three is a number or has an entry for each zone.

    While the room is occupied v and p are nearly parallel, and these laws find the ratio of b to
    b_X long before either. So each integral is averaged over `memory_s`, which with the default
    gains gives a running least-squares fit. For the laws as printed, give 0 and gains of 1 to 10.

    b and b_X are counted in units of their values in `start`. In SI units p is hundreds of times
    v, and would take up the whole of m.
    """

    def __init__(
        self,
        start: Parameters,
        x: ArrayLike,
        b_limit_per_s: ArrayLike = -1e-4,
        gain_b: ArrayLike = 3000.0,
        gain_bx: ArrayLike = 3000.0,
        memory_s: float = 6 * 3600.0,
    ) -> None:
        if not 0 <= memory_s < np.inf:
            raise InputError("memory_s must be finite and zero or more")
        self._memory_s = memory_s
        self._x = np.array(x, dtype=np.float64, ndmin=1)
        self._weights = norm_weights(self._x)[:, None]
        if self._x[0] != 0 or self._x[-1] != 1:
            raise InputError("x must include both the supply (0) and the return (1)")
        self._limit_per_s = np.array(b_limit_per_s, dtype=np.float64)
        if not np.all((start.b_per_s <= self._limit_per_s) & (self._limit_per_s < 0)):
            raise InputError("b_limit_per_s must lie between the starting b_per_s and zero")
        self.b_per_s, self.bx_per_s = start.b_per_s.copy(), start.bx_per_s.copy()
        self._b_unit, self._bx_unit = -start.b_per_s, positive("bx_per_s", start.bx_per_s)
        self._gain_b, self._gain_bx = positive("gain_b", gain_b), positive("gain_bx", gain_bx)
        shape = (len(self._x), len(self.b_per_s))
        self._profile_ppm, self._local_ppm = np.full(shape, np.nan), np.full(shape[1], np.nan)
        # v, p and w. Starting them at 0 makes e(x,0) = 0.
        self._filters = np.zeros((3, *shape))
        self._integrals = np.zeros((5, shape[1]))

    def step(self, elapsed_s: float, profile_ppm: Array, local_ppm: Array) -> None:
        """Advance to these readings; u has shape (positions, zones). NaN pauses a zone."""
        before_ppm, self._profile_ppm = self._profile_ppm, known(profile_ppm)
        local_before_ppm, self._local_ppm = self._local_ppm, known(local_ppm)
        if elapsed_s <= 0:
            return
        inputs = gather(
            self._x,
            (before_ppm + self._profile_ppm) / 2,
            (self._profile_ppm - before_ppm) / elapsed_s,
            (local_before_ppm + self._local_ppm) / 2,
        )
        valid = ~np.isnan(inputs).any(axis=(0, 1))
        transits = -self.b_per_s * elapsed_s
        filters = carry(self._x, self._filters, inputs / -self.b_per_s, transits)
        np.copyto(self._filters, filters, where=valid)
        kept = np.exp(-elapsed_s / self._memory_s) if self._memory_s else 0.0
        np.copyto(self._integrals, kept * self._integrals + (1 - kept) * self._inner(), where=valid)
        b_per_s, bx_per_s = self._descend(transits)
        self.b_per_s = np.where(valid, b_per_s, self.b_per_s)
        self.bx_per_s = np.where(valid, bx_per_s, self.bx_per_s)

    def _inner(self) -> Array:
        """∫v², ∫vp, ∫p², ∫wv and ∫wp, in ppm²."""
        v, p, w = self._filters
        v, p = v * self._b_unit, p * self._bx_unit
        inner: Array = (self._weights * np.array((v * v, v * p, p * p, w * v, w * p))).sum(axis=1)
        return inner

    def _descend(self, transits: Array) -> tuple[Array, Array]:
        """One backward Euler step of both laws, which cannot overshoot."""
        vv, vp, pp, wv, wp = self._integrals
        b, bx = self.b_per_s / self._b_unit, self.bx_per_s / self._bx_unit
        ev, ep = wv - b * vv - bx * vp, wp - b * vp - bx * pp
        rate = transits / (1 + vv + pp)
        rate_b, rate_bx = self._gain_b * rate, self._gain_bx * rate
        # The two implicit equations, with the one for b_X substituted into the one for b.
        damped_bx = rate_bx / (1 + rate_bx * pp)
        change = rate_b * (ev - damped_bx * vp * ep) / (1 + rate_b * (vv - damped_bx * vp * vp))
        b_per_s = np.minimum(self.b_per_s + change * self._b_unit, self._limit_per_s)
        allowed = (b_per_s - self.b_per_s) / self._b_unit
        return b_per_s, self.bx_per_s + damped_bx * (ep - vp * allowed) * self._bx_unit
