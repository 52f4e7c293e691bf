"""Feeds each law the signals that are known, and draws one set of parameters from them all."""

from collections.abc import Mapping, Set

import numpy as np

from ...model.delay import DelayLine
from ...model.parameters import Mask, Parameters
from ..memory import Json
from ..per_zone import as_array
from ..settings import (
    FASTEST_B_PER_S,
    FASTEST_DECAY_PER_S,
    LEAST_BX_PER_S,
    MOST_BX_PER_S,
    SLOWEST_B_PER_S,
)
from ..signals import HOUR_S, PROFILE_ROLES, Array, Screened
from .attendance import Attendance
from .laws import DelayLaw, ProfileLaw, SourceLaw

# The laws weigh what they have seen this often, or after this many polls if that takes longer.
_BLOCK_S, _BLOCK_POLLS = HOUR_S, 12

# What each law has learnt is untrue once one of these roles has another point.
_RESTS_ON = {
    "rise": {"return_co2", "supply_co2", "occupants"},
    "delay": {"return_co2", "supply_co2"},
    "local": {"local_co2", "occupants"},
    "profile": {"return_co2", "supply_co2", "local_co2", *PROFILE_ROLES},
}


class Identification:
    """Identifies zones whose `roles` agree in `local_co2` and `profile_co2`.

    `model` and `person_ppm_s` are the values to use, and `learnt` says by key where they are new.
    """

    def __init__(
        self, start: Parameters, person_ppm_s: Array, pinned: Mask, roles: Set[str]
    ) -> None:
        """`pinned` marks the zones whose `person_ppm_s` was given, and is not a mass balance."""
        self._start, self._start_person_ppm_s, self._pinned = start, person_ppm_s, pinned
        self._has_local = "local_co2" in roles
        self._has_profile = self._has_local and not roles.isdisjoint(PROFILE_ROLES)
        self._rise = SourceLaw(start.a_per_s, start.coupling * person_ppm_s)
        self._delay = DelayLaw(start.transit_s)
        self._local = SourceLaw(start.a_per_s, person_ppm_s)
        self._profile = ProfileLaw(start, len(roles & set(PROFILE_ROLES)))
        self._fits = {
            "rise": self._rise.fit,
            "delay": self._delay.fit,
            "local": self._local.fit,
            "profile": self._profile.fit,
        }
        self._attendance, self._boundary = Attendance(start.transit_s), DelayLine(start.transit_s)
        self._block_s, self._polls = 0.0, 0
        self.draw()

    def step(self, elapsed_s: float, seen: Screened, has_supply: Mask) -> bool:
        """Take in a poll. True at the end of a block, when it is time to `draw`."""
        return_ppm, ue_ppm = as_array(seen.return_co2), self._start.ue_ppm
        boundary_ppm = self._start.boundary_ppm(as_array(seen.supply_co2))
        boundary_ppm = np.where(has_supply, boundary_ppm, ue_ppm)
        self._boundary.push(elapsed_s, boundary_ppm)
        delayed_ppm = self._boundary.read()
        delayed_ppm = np.where(np.isnan(delayed_ppm), ue_ppm, delayed_ppm)
        people, mean_people = self._attendance.step(elapsed_s, seen)

        self._rise.step(elapsed_s, return_ppm - delayed_ppm, mean_people)
        delayed_ppm = np.where(np.isnan(boundary_ppm), np.nan, delayed_ppm)
        self._delay.step(elapsed_s, return_ppm, delayed_ppm, self._boundary.delay_s)
        if self._has_local:
            self._local.step(elapsed_s, as_array(seen.local_co2), people)
        if self._has_profile:
            profile_ppm = np.array((boundary_ppm, *map(as_array, seen.profile_co2), return_ppm))
            self._profile.step(elapsed_s, profile_ppm, as_array(seen.local_co2))

        self._block_s, self._polls = self._block_s + elapsed_s, self._polls + 1
        if self._block_s < _BLOCK_S or self._polls < _BLOCK_POLLS:
            return False
        self._block_s, self._polls = 0.0, 0
        for fit in self._fits.values():
            fit.conclude()
        # What a dead or borrowed sensor once showed must not outrank for ever what is seen now.
        self._local.fit.give_way(0, self._rise.fit, 0)
        self._profile.fit.give_way(0, self._delay.fit, 1)
        self._profile.fit.give_way(1, self._rise.fit, 1)
        return True

    def draw(self) -> None:
        """Set the values to use. A law that reads more sensors goes before one that reads fewer."""
        start, rise, local, profile = self._start, self._rise, self._local, self._profile
        (rise_a, rise_gain, _), (local_a, local_gain, _) = rise.fit.learnt.T, local.fit.learnt.T
        profile_b, profile_bx = profile.fit.learnt.T
        knows_b, knows_person = profile_b | self._delay.fit.learnt[:, 1], local_gain & ~self._pinned

        a_per_s = np.minimum(np.where(local_a, local.a_per_s, rise.a_per_s), FASTEST_DECAY_PER_S)
        transit_s = np.where(profile_b, profile.transit_s, self._delay.transit_s)
        b_per_s = np.clip(-1 / transit_s, FASTEST_B_PER_S, SLOWEST_B_PER_S)
        b_per_s = np.where(knows_b, b_per_s, start.b_per_s)
        # The readings show b_X·T. Once that is known, a better b makes for a better b_X.
        person_ppm_s = np.where(knows_person, local.gain_ppm_s, self._start_person_ppm_s)
        coupling = np.where(profile_bx, profile.coupling, rise.gain_ppm_s / person_ppm_s)
        bx_per_s = np.clip(-b_per_s * coupling, LEAST_BX_PER_S, MOST_BX_PER_S)
        bx_per_s = np.where(profile_bx | rise_gain, bx_per_s, start.bx_per_s)
        self.model = Parameters(a_per_s, b_per_s, bx_per_s, start.ue_ppm)
        # What a person adds at the return is known best from counts, and next from a mass balance.
        balanced_ppm_s = rise.gain_ppm_s / self.model.coupling
        self.person_ppm_s = np.where(self._pinned | knows_person, person_ppm_s, balanced_ppm_s)
        self.learnt = {
            "a_per_s": local_a | rise_a,
            "b_per_s": knows_b,
            "bx_per_s": profile_bx | rise_gain,
            "person_ppm_s": knows_person,
        }
        self._boundary.delay_s = self._attendance.line.delay_s = self.model.transit_s

    def _starting_values(self, index: int) -> list[float]:
        start = self._start
        values = start.a_per_s, start.b_per_s, start.bx_per_s, self._start_person_ppm_s
        return [float(value[index]) for value in values]

    def snapshot(self, index: int) -> dict[str, Json]:
        fits = {name: fit.snapshot(index) for name, fit in self._fits.items()}
        return {"start": self._starting_values(index), **fits}

    def restore(self, index: int, saved: Mapping[str, Json], moved: Set[str]) -> None:
        """Call `draw` after it. Whoever changes a starting value means to start from it."""
        if saved["start"] == self._starting_values(index):
            for name, fit in self._fits.items():
                if moved.isdisjoint(_RESTS_ON[name]):
                    fit.restore(index, saved[name])
