"""The update that every running law shares: gated least squares, with projection onto bounds."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...model.parameters import Mask
from ..memory import Json
from ..signals import HOUR_S, Array

# A block with less than this cannot show whether its own fit is any good.
_LEAST_BLOCK_S, _LEAST_SPANS = 0.4 * HOUR_S, 6
# What a block's residual is taken to be at least. No one clean block may outweigh all others.
_LEAST_RESIDUAL_PPM, _LEAST_RESIDUAL_SHARE = 0.2, 0.02
# Filtered residuals this far apart count as independent.
_INDEPENDENT_S = 900.0
# Evidence fades only as more comes, over this many blocks. More are steadier and follow later.
_MEMORY_BLOCKS = 40
# A doubtful estimate still replaces one that is this many standard errors away.
_REFUTED = 4.0
# Precisions of the present estimate, for a coefficient that may move and one that may not.
_FREE, _HELD = 1e-3, 1e15


@dataclass(frozen=True)
class Term:
    """One coefficient. Its regressor is in ppm, scaled so that the coefficient is about 1."""

    low: float
    high: float
    least_ppm: float | Array
    """The coefficient is excited while its regressor's RMS is at least this."""
    uncertainty: float = np.inf
    """The estimate is taken once its standard error is under this share of it."""
    start: float = 1.0


class Fit:
    """Fits target = Σ coefficient · regressor in each zone, block by block.

    A block counts only if some coefficients within the bounds explain it: its RMS residual must be
    under `misfit` times that of the first term. It is weighted by how well they do.

    Where noise is as large as that term, this favours blocks that overstate it. `judged_at` then
    gives a fixed coefficient to measure the term by. With `even_ppm`, every block that counts is
    weighted as if that were its residual.
    """

    def __init__(
        self,
        zones: int,
        misfit: float,
        *terms: Term,
        judged_at: Array | None = None,
        even_ppm: float | None = None,
    ) -> None:
        self._misfit, self._judged_at, self._even_ppm = misfit, judged_at, even_ppm
        self._low, self._high, self._doubt, start = np.array(
            [(term.low, term.high, term.uncertainty, term.start) for term in terms]
        ).T
        self._least_ppm = np.column_stack([term.least_ppm * np.ones(zones) for term in terms])
        self.estimate: Array = np.tile(start, (zones, 1))
        # The standard error of each estimate as it was taken. A surer one replaces it.
        self._error = np.zeros_like(self.estimate)
        # Products of the regressors and, last, the target.
        self._block = np.zeros((zones, len(terms) + 1, len(terms) + 1))
        self._kept = np.zeros_like(self._block)
        self._block_s, self._spans = np.zeros(zones), np.zeros(zones)
        self._starved = np.zeros(zones, np.bool_)
        self._moved = np.zeros_like(self.estimate, np.bool_)

    def add(self, span_s: Array, rows: Array) -> None:
        """Take in the regressors and then the target, shaped (rows, places, zones)."""
        self._block += np.einsum("ipz,jpz->zij", rows * (span_s / rows.shape[1]), rows)
        self._block_s += span_s
        self._spans += span_s > 0

    def conclude(self) -> None:
        """End the block, and move the coefficients that it excited."""
        block = self._block / np.maximum(self._block_s, 1.0)[:, None, None]
        power_ppm2 = np.einsum("zii->zi", block)[:, :-1]
        excited = power_ppm2 >= self._least_ppm**2
        own = self._solve(block, excited)
        errors = np.column_stack((own, -np.ones(len(own))))
        residual_ppm2 = np.einsum("zi,zij,zj->z", errors, block, errors)
        first = own[:, 0] if self._judged_at is None else self._judged_at
        main_ppm2 = first**2 * power_ppm2[:, 0]
        counts = (self._block_s >= _LEAST_BLOCK_S) & (self._spans >= _LEAST_SPANS)
        variance_ppm2 = np.maximum(residual_ppm2, 0) + _LEAST_RESIDUAL_PPM**2
        variance_ppm2 += _LEAST_RESIDUAL_SHARE**2 * (own**2 * power_ppm2).sum(axis=1)
        counts &= excited[:, 0] & (variance_ppm2 < self._misfit**2 * main_ppm2)
        if self._even_ppm:
            variance_ppm2[:] = self._even_ppm**2
        weight = self._block_s / _INDEPENDENT_S / variance_ppm2
        kept = (1 - 1 / _MEMORY_BLOCKS) * self._kept + weight[:, None, None] * block
        self._kept = np.where(counts[:, None, None], kept, self._kept)
        self._starved = self._spans == 0
        self._block[:] = self._block_s[:] = self._spans[:] = 0.0

        best = self._solve(self._kept, excited)
        covariance = np.linalg.pinv(self._normal(self._kept, _FREE))
        error = np.sqrt(np.abs(np.einsum("zii->zi", covariance)))
        sure = (error / self._doubt <= np.abs(best)) | (error <= self._error)
        refuted = np.abs(best - self.estimate) > _REFUTED * error
        # A parameter that is held at its bound leaves the others to explain what it could not.
        bound = excited & np.isfinite(self._doubt) & ((best <= self._low) | (best >= self._high))
        unbent = bound | ~bound.any(axis=1, keepdims=True)
        self._moved = counts[:, None] & excited & unbent & (sure | refuted)
        self.estimate = np.where(self._moved, best, self.estimate)
        self._error = np.where(self._moved, error, self._error)

    def give_way(self, term: int, other: "Fit", others_term: int) -> None:
        """Where this fit had no readings and `other` has moved on, `term` is no longer learnt."""
        self._error[self._starved & other._moved[:, others_term], term] = 0.0

    @property
    def learnt(self) -> Mask:
        return self._error > 0

    def _normal(self, products: Array, precision: Array | float) -> Array:
        # Beside huge products a precision is rounded away, and the matrix may be singular.
        diagonal = precision + 1e-10 * np.einsum("zii->zi", products)[:, :-1]
        prior: Array = np.eye(len(self._low)) * diagonal[..., None]
        return products[:, :-1, :-1] + prior

    def _solve(self, products: Array, free: Mask) -> Array:
        """Least squares. A coefficient that would leave its bounds is held there: Proj{·}."""
        held_at = self.estimate
        for _ in self._low:
            precision = np.where(free, _FREE, _HELD)
            right = products[:, :-1, -1] + precision * held_at
            found = np.linalg.solve(self._normal(products, precision), right[..., None])[..., 0]
            bounded: Array = np.clip(found, self._low, self._high)
            held_at = np.where(bounded == found, held_at, bounded)
            free = free & (bounded == found)
        return bounded

    def snapshot(self, index: int) -> dict[str, Json]:
        """The unfinished block is left out."""
        return {
            "estimate": self.estimate[index].tolist(),
            "error": self._error[index].tolist(),
            "kept": self._kept[index].tolist(),
        }

    def restore(self, index: int, saved: Mapping[str, Json]) -> None:
        estimate, error, kept = (
            np.array(saved[key], float) for key in ("estimate", "error", "kept")
        )
        if not all(np.isfinite(each).all() for each in (estimate, error, kept)):
            raise ValueError("a fit's state must be finite")
        self.estimate[index] = np.clip(estimate, self._low, self._high)
        self._error[index], self._kept[index] = error, kept
