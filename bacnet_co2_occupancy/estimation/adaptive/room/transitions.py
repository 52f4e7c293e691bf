"""How probability moves between the cells of the grid over one step.

People arrive, leave, or give way to another group. Apart from that, the ventilation is at times
drawn afresh. `forwards` serves the filter and `backwards`, its transpose, the smoother.
"""

from .grid import Grid, by_people


class Transitions:
    def __init__(
        self, arrive: Grid, leave: Grid, regroup: Grid, redraw: Grid, groups: Grid, rates: Grid
    ) -> None:
        """The first four are per-zone probabilities over the step.

        `groups` (P, Z) is the distribution of a new group, and `rates` (2, V, Z) that of a fresh
        rate, in the empty room and the occupied one.
        """
        self._arrive, self._leave, self._regroup = arrive, leave, regroup
        self._stay_empty, self._stay = 1 - arrive, 1 - leave - regroup
        self._keep_rate, self._new_rate = 1 - redraw, redraw * rates
        self.groups, self.rates = groups[:, None], rates

    def forwards(self, x: Grid) -> None:
        """x ← T·x in place, where the last three axes of `x` are (P, V, Z)."""
        empty, occupied = x[..., :1, :, :], x[..., 1:, :, :].sum(axis=-3, keepdims=True)
        entering = self._arrive * empty + self._regroup * occupied
        vacant = self._stay_empty * empty + self._leave * occupied
        x *= self._stay
        x += self.groups * entering
        empty[:] = vacant

        totals = x.sum(axis=-2, keepdims=True)
        x *= self._keep_rate
        x += totals * by_people(self._new_rate)

    def backwards(self, x: Grid) -> Grid:
        """Tᵀ·x, where `x` is shaped (P, V, Z)."""
        x = x * self._keep_rate + (x * by_people(self._new_rate)).sum(axis=1, keepdims=True)

        entered = (self.groups * x).sum(axis=0)
        before: Grid = self._stay * x + (self._regroup * entered + self._leave * x[0])
        before[0] = self._stay_empty * x[0] + self._arrive * entered
        return before
