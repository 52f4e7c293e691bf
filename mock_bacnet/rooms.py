"""The true CO2 in a room, by two different physics. Both start in steady state."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .schedule import HOUR_S


@dataclass(frozen=True, slots=True)
class Load:
    """What acts on a room's air, held constant over one step."""

    people: float
    supply_ppm: float
    airflow_m3h: float
    outdoor_ppm: float | None = None
    """What leaks in, where that is not as the supply."""
    opened_per_h: float = 0.0
    """What open windows and doors add to the leak."""


class Room(Protocol):
    @property
    def return_ppm(self) -> float: ...

    def advance(self, seconds: float, load: Load) -> None: ...


@dataclass(frozen=True)
class MixedPhysics:
    """The truths about a well-mixed room that no drawing or BACnet point shows.

    `delivered_fraction` is the true airflow over the one that the controller reports. The leak
    brings in air from outdoors, and must be above zero. The default `person_m3_s` is the
    CO2 of an adult at office work, at 23 °C.
    """

    delivered_fraction: float = 1.0
    leak_per_h: float = 0.15
    person_m3_s: float = 5.2e-6


class MixedRoom:
    """volume·dC/dt = flow·(supply − C) + 10⁶·G·people, solved exactly over each step."""

    def __init__(self, volume_m3: float, physics: MixedPhysics, load: Load) -> None:
        self._volume_m3 = volume_m3
        self._physics = physics
        self.return_ppm = self._steady_ppm(load)

    def air_changes_per_h(self, airflow_m3h: float) -> float:
        """The true rate, at an airflow as the controller reports it."""
        physics = self._physics
        return physics.leak_per_h + physics.delivered_fraction * airflow_m3h / self._volume_m3

    def _steady_ppm(self, load: Load) -> float:
        per_h = self.air_changes_per_h(load.airflow_m3h) + load.opened_per_h
        flow_m3_s = per_h * self._volume_m3 / HOUR_S
        ppm = load.supply_ppm + 1e6 * self._physics.person_m3_s * load.people / flow_m3_s
        if load.outdoor_ppm is None:
            return ppm
        leak_share = (self._physics.leak_per_h + load.opened_per_h) / per_h
        return ppm + leak_share * (load.outdoor_ppm - load.supply_ppm)

    def advance(self, seconds: float, load: Load) -> None:
        per_h = self.air_changes_per_h(load.airflow_m3h) + load.opened_per_h
        renewed = -math.expm1(-per_h * seconds / HOUR_S)
        self.return_ppm += renewed * (self._steady_ppm(load) - self.return_ppm)


@dataclass(frozen=True)
class PaperPhysics:
    """Table I of Weekly, Bekiaris-Liberis and Bayen, in SI units.

    `person_ppm_s` is the mock's own choice: it makes a steady rise of 40 ppm a person.
    """

    a_per_s: float = 1e-3
    b_per_s: float = -8e-3
    bx_per_s: float = 2e-5
    ue_ppm: float = 450.0
    person_ppm_s: float = 16.0
    cells: int = 50


class PaperRoom:
    """dX/dt = −a·X + V and u_t = b·u_x + b_X·X with u(0) = 2·U_e − U, on an upwind grid.

    The model has no airflow in it, so that of the load is ignored.
    """

    def __init__(self, physics: PaperPhysics, load: Load) -> None:
        self._physics = physics
        self.x_ppm = load.people * physics.person_ppm_s / physics.a_per_s
        rise_ppm = physics.bx_per_s * self.x_ppm / -physics.b_per_s
        self.profile_ppm = self._inlet_ppm(load) + np.linspace(0, rise_ppm, physics.cells + 1)

    @property
    def return_ppm(self) -> float:
        return float(self.profile_ppm[-1])

    def ppm_at(self, x: float) -> float:
        """u(x), from 0 at the supply to 1 at the return."""
        return float(np.interp(x, np.linspace(0, 1, len(self.profile_ppm)), self.profile_ppm))

    def _inlet_ppm(self, load: Load) -> float:
        return 2 * self._physics.ue_ppm - load.supply_ppm

    def advance(self, seconds: float, load: Load) -> None:
        if seconds <= 0:
            return
        physics, u = self._physics, self.profile_ppm
        # The scheme is stable only while air crosses at most one cell a step.
        cells_crossed = -physics.b_per_s * seconds * physics.cells
        steps = math.ceil(cells_crossed)
        courant, step_s = cells_crossed / steps, seconds / steps
        steady_x_ppm = load.people * physics.person_ppm_s / physics.a_per_s
        settled = -math.expm1(-physics.a_per_s * step_s)
        u[0] = self._inlet_ppm(load)
        for _ in range(steps):
            change_ppm = settled * (steady_x_ppm - self.x_ppm)
            mean_x_ppm = self.x_ppm + change_ppm / 2
            u[1:] += courant * (u[:-1] - u[1:]) + physics.bx_per_s * mean_x_ppm * step_s
            self.x_ppm += change_ppm
