"""How probability moves between the cells of the grid over one step.

People arrive, leave, or give way to another group. Apart from that, the ventilation is at times
drawn afresh. `forwards` serves the filter and `backwards`, its transpose, the smoother.
"""

from dataclasses import dataclass

from .grid import IS_OCCUPIED, Grid


@dataclass(slots=True)
class Transitions:
    """Probabilities over the step. The first three are per-zone values."""

    arrive: Grid
    leave: Grid
    regroup: Grid
    redraw: Grid
    """That the rate is drawn afresh, in the empty room and the occupied one: (2, 1, Z)."""
    group_probs: Grid
    """The size of a new group: (P, Z)."""
    rate_probs: Grid
    """The rate that is drawn: (2, V, Z)."""

    def forwards(self, x: Grid) -> None:
        """x ← T·x in place, where the last three axes of `x` are (P, V, Z)."""
        empty, occupied = x[..., :1, :, :], x[..., 1:, :, :].sum(axis=-3, keepdims=True)
        entering = self.arrive * empty + self.regroup * occupied
        vacant = (1 - self.arrive) * empty + self.leave * occupied
        x *= 1 - self.leave - self.regroup
        x += self.group_probs[:, None] * entering
        x[..., :1, :, :] = vacant

        totals = x.sum(axis=-2, keepdims=True)
        x *= (1 - self.redraw)[IS_OCCUPIED]
        x += totals * (self.redraw * self.rate_probs)[IS_OCCUPIED]

    def backwards(self, x: Grid) -> Grid:
        """Tᵀ·x, where `x` is shaped (P, V, Z)."""
        drawn = (x * (self.redraw * self.rate_probs)[IS_OCCUPIED]).sum(axis=1, keepdims=True)
        x = x * (1 - self.redraw)[IS_OCCUPIED] + drawn

        entered = (self.group_probs[:, None] * x).sum(axis=0)
        before: Grid = (1 - self.leave - self.regroup) * x + self.regroup * entered
        before += self.leave * x[0]
        before[0] = (1 - self.arrive) * x[0] + self.arrive * entered
        return before
