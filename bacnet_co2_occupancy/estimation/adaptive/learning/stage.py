"""Gathers polls into blocks, and learns from them what the room's model takes as given."""

import math
from collections.abc import Sequence, Set

from ...blocks import Blocks, Closed
from ...people import WARM_ROOM, person_ppm_m3_s
from ...per_zone import Mask, Ops, PerZone, is_known, marked, setting
from ...settings import ZoneSettings
from ...signals import Screened
from ..inlet import Inlet, alone, ducted
from ..records import Air, Poll, Presence
from .block import Block
from .offset import Offset
from .people import Gain

# Even a pinned source stays within these multiples of an adult's, or the filter would overflow.
_LEAST_PERSON, _MOST_PERSON = 0.01, 100
# An offset this much too low has passed for people and for weak ventilation.
_MISLEADS_PPM = 200.0
_SHUT_PER_H = 0.5


class Learning:
    """The sensor's offset, and one person's CO2."""

    def __init__(self, xp: Ops, zones: Sequence[ZoneSettings], roles: Sequence[Set[str]]) -> None:
        self._xp, count = xp, len(zones)
        exhaled = WARM_ROOM * xp.per_zone([*map(person_ppm_m3_s, zones)])
        self._nominal_ppm_s = exhaled / setting(xp, zones, "volume_m3")
        self._pinned_person_ppm_s = setting(xp, zones, "person_ppm_s")
        served = zones[0].air_handler is not None
        self._knows_flow = marked(
            xp, (served or bool(each & {"airflow", "damper"}) for each in roles)
        )
        self._counters = any("occupants" in each for each in roles)

        self.offset, self.gain = Offset(xp, zones), Gain().spread(xp, count)
        self._blocks = Blocks(xp, count, Block, len(Block._fields))
        self.misled: Mask = False
        """Where this step has shown that the room's past readings were far off."""
        self._stale = True

    def mark_stale(self) -> None:
        """Say that what is learnt has changed. Restoring zones then costs one refresh."""
        self._stale = True

    def refresh(self) -> None:
        """Work out what follows from what is learnt, if that has changed."""
        if not self._stale:
            return
        xp, nominal_ppm_s = self._xp, self._nominal_ppm_s
        self.offset.refresh()
        self.person_ppm_s = xp.clip(
            xp.known(self._pinned_person_ppm_s, self.gain.person_ppm_s(xp, nominal_ppm_s)),
            _LEAST_PERSON * nominal_ppm_s,
            _MOST_PERSON * nominal_ppm_s,
        )
        self._stale = False

    def advance(self, elapsed_s: float, seen: Screened) -> Closed[Block] | None:
        """Pass time. Where that closes a block, learn from it and return it."""
        self.refresh()
        self.misled = False
        if closed := self._blocks.tick(elapsed_s):
            shut = self._knows_flow & (closed.new.flow_per_h < _SHUT_PER_H)
            self.misled = self.offset.learn(closed, shut) > _MISLEADS_PPM
            if self._counters:
                self.gain.learn(self._xp, closed.new, closed.before, self._nominal_ppm_s)
            self.mark_stale()
            self.refresh()
        if self._xp.any(seen.supply_refuted):
            self.offset.forget(seen.supply_refuted)
            self._blocks.spoil(seen.supply_refuted)
        return closed

    def inlet(self, seen: Screened, air: Air, poll: Poll, base_share: PerZone) -> Inlet:
        """`base_share` is the usual air change rate with the fan off, over that at this flow."""
        xp, offset = self._xp, self.offset
        if xp.any(poll.restart):
            offset.leapt(poll.leap_ppm)
            # A first reading under the supply can only be the sensor's offset.
            first_ppm = xp.where(poll.first, poll.co2_ppm - air.mixing_ppm, math.nan)
            offset.baseline.lower_to(xp, first_ppm)
        if seen.duct:
            offset.take_relative(seen.duct, air.from_handler)
        supplied_ppm = air.mixing_ppm + offset.in_use_ppm()
        if seen.duct:
            return ducted(xp, supplied_ppm, seen.duct, base_share, offset.far_ppm)
        return alone(xp, supplied_ppm, offset.is_settled())

    def observe(
        self,
        seen: Screened,
        air: Air,
        poll: Poll,
        inlet_ppm: PerZone,
        people: PerZone,
        presence: Presence,
    ) -> None:
        """Add this poll to the open block."""
        xp, counted = self._xp, is_known(seen.occupants)
        sample = Block(
            time_s=self._blocks.open_s,
            flow_per_h=xp.where(air.guessed, math.nan, air.flow_per_h),
            co2_ppm=poll.co2_ppm,
            supply_ppm=inlet_ppm - self.offset.in_use_ppm() if seen.duct else air.mixing_ppm,
            people=people * presence.standing,
            vacant=1.0 * presence.vacant,
            attended=1.0 * ((seen.motion > 0) | (seen.occupants > 0)),
            counted=1.0 * counted,
            true_people=xp.known(seen.occupants, 0.0),
            source_ppm_s=counted * people * self.person_ppm_s,
            noise_variance=poll.sensor_variance,
        )
        self._blocks.add(
            sample, believed=is_known(poll.co2_ppm), broken=seen.jumped | seen.saturated
        )
