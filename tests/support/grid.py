"""The paper's equations as printed, on an upwind grid. It shares no code with the product."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Room:
    """Table I in SI units, unless told otherwise."""

    a: float = 1e-3
    b: float = -8e-3
    bx: float = 2e-5
    ue: float = 450.0

    def kernels(self, x):
        a, b, bx = self.a, self.b, self.bx
        growth = np.exp(-a / b * x)
        return bx / a * (growth - 1), -bx / (b * a) * x + bx / a**2 * (1 - growth)

    def error_matrix(self, l1, l2):
        """A − LC."""
        return np.array([[-self.a, 1], [0, 0]]) - np.outer([l1, l2], self.kernels(1.0))


@dataclass(frozen=True)
class Solution:
    """One row for each whole second. Profiles have a column for each quarter of the room."""

    profile: np.ndarray
    local: np.ndarray
    profile_hat: np.ndarray
    local_hat: np.ndarray
    source_hat: np.ndarray


QUARTERS = np.linspace(0, 1, 5)


def solve(
    room: Room,
    source: Callable[[float], float],
    supply: Callable[[float], float],
    duration_s: int,
    steps_per_s: int = 4,
    gains: tuple[float, float] = (0.0, 0.0),
) -> Solution:
    """Plant and observer from an empty room. Air moves one cell a step; errors are first order."""
    dt = 1 / steps_per_s
    cells = round(-steps_per_s / room.b)
    x = np.linspace(0, 1, cells + 1)
    l1, l2 = gains
    gamma1, gamma2 = room.kernels(x[1:])
    p = l1 * gamma1 + l2 * gamma2
    u = np.full(cells + 1, 2 * room.ue - supply(0.0))
    u_hat = u.copy()
    local = local_hat = source_hat = 0.0
    rows = []
    for step in range(duration_s * steps_per_s + 1):
        t = step * dt
        if step % steps_per_s == 0:
            profile, profile_hat = np.interp(QUARTERS, x, u), np.interp(QUARTERS, x, u_hat)
            rows.append((profile, local, profile_hat, local_hat, source_hat))
        innovation = u[-1] - u_hat[-1]
        u[1:] = u[:-1] + dt * room.bx * local
        u_hat[1:] = u_hat[:-1] + dt * (room.bx * local_hat + p * innovation)
        u[0] = u_hat[0] = 2 * room.ue - supply(t + dt)
        local += dt * (-room.a * local + source(t))
        local_hat += dt * (-room.a * local_hat + source_hat + l1 * innovation)
        source_hat += dt * l2 * innovation
    return Solution(*(np.array(column) for column in zip(*rows, strict=True)))
