"""The paper's room (Section 2), solved exactly along its characteristics."""

import numpy as np
from numpy.typing import NDArray

from bacnet_co2_occupancy.model.exponentials import phi1, phi2
from bacnet_co2_occupancy.model.parameters import Array, Parameters


class Plant:
    """A room driven by a schedule: u(x,t) = u₀(t − xT) + b_X·∫X over the last xT seconds.

    `times_s` increases. `source_ppm_s` and `supply_ppm` have a row for each time and a column for
    each zone. V holds from its time until the next; the supply is straight between its times.
    Before the first time the room is empty and the supply steady; after the last, both hold.
    """

    def __init__(
        self, parameters: Parameters, times_s: Array, source_ppm_s: Array, supply_ppm: Array
    ) -> None:
        if len(times_s) == 0 or not np.all(np.diff(times_s) > 0):
            raise ValueError("times_s must have an entry, and increase")
        shape = (len(times_s), len(parameters.a_per_s))
        self.parameters = parameters
        self._times_s = times_s
        self._zones = np.arange(shape[1])
        self._source_ppm_s = np.broadcast_to(source_ppm_s, shape)
        self._boundary_ppm = parameters.boundary_ppm(np.broadcast_to(supply_ppm, shape))
        self._slope_ppm_s = np.zeros(shape)
        self._slope_ppm_s[:-1] = np.diff(self._boundary_ppm, axis=0) / np.diff(times_s)[:, None]
        self._local_ppm = np.zeros(shape)
        self._integral_ppm_s = np.zeros(shape)
        for row, span_s in enumerate(np.diff(times_s)):
            state = self._advance(np.full(shape[1], row), np.full(shape[1], span_s))
            self._local_ppm[row + 1], self._integral_ppm_s[row + 1] = state

    def local_ppm(self, at_s: Array) -> Array:
        """X, with shape (times, zones)."""
        return self._advance(*self._locate(at_s[:, None]))[0]

    def concentration_ppm(self, at_s: Array, x: float = 1.0) -> Array:
        """u at one position, the return by default, with shape (times, zones)."""
        row, span_s = self._locate(at_s[:, None] - x * self.parameters.transit_s)
        entry = (row, self._zones)
        entered_ppm = self._boundary_ppm[entry] + self._slope_ppm_s[entry] * span_s
        gathered = self._advance(*self._locate(at_s[:, None]))[1] - self._advance(row, span_s)[1]
        concentration_ppm: Array = entered_ppm + self.parameters.bx_per_s * gathered
        return concentration_ppm

    def _locate(self, at_s: Array) -> tuple[NDArray[np.intp], Array]:
        at_s = np.maximum(at_s, self._times_s[0])
        row = np.searchsorted(self._times_s, at_s, side="right") - 1
        return row, at_s - self._times_s[row]

    def _advance(self, row: NDArray[np.intp], span_s: Array) -> tuple[Array, Array]:
        """X and its integral, `span_s` after a row of the schedule."""
        entry = (row, self._zones)
        local_ppm, added_ppm = self._local_ppm[entry], self._source_ppm_s[entry] * span_s
        decay = -self.parameters.a_per_s * span_s
        mean_ppm = local_ppm * phi1(decay) + added_ppm * phi2(decay)
        return (
            local_ppm * np.exp(decay) + added_ppm * phi1(decay),
            self._integral_ppm_s[entry] + span_s * mean_ppm,
        )
