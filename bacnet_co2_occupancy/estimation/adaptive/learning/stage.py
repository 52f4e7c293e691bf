"""Gathers polls into blocks for the identifiers, and gives the filter the room that they find."""

import math
from collections.abc import Sequence, Set

from ...blocks import Blocks, Closed
from ...lanes import Lane, Mask, Ops, is_known, marked, setting
from ...people import person_ppm_m3_s
from ...settings import USUAL, ZoneSettings
from ...signals import HOUR_S, Screened
from ..inlet import inlet
from ..records import Air, Outlook, Poll, Presence, Reading, Room
from .block import Block
from .offset import Offset
from .people import Gain, UsualGroup
from .rhythm import Rhythm
from .unsteadiness import DUCTED_START, Unsteadiness
from .ventilation import Rates, Ventilation, air_changes_per_h

# Motion makes an arrival this many times likelier. More counts a group sooner, and a passer-by.
_MOTION_ARRIVALS = 8.0
# The relative standard deviation of an airflow that stands in for a lost point, or for a box that
# reports none.
_GUESSED_FLOW_SPREAD = 0.5
# Even a pinned source stays within these multiples of an adult's, or the filter would overflow.
_LEAST_PERSON, _MOST_PERSON = 0.01, 100
# Zones on an air handler are larger than most rooms, and empty less often.
_DUCTED = {"departures_per_h": 0.25}
# Their sensors trail the room. A lag also raises a steady count, by its share of the time that an
# air change takes, so it is held to a small one.
_DUCTED_LAG_S, _MOST_LAG_SHARE = 75.0, 0.055
# An offset this much too low has passed for people and for weak ventilation, so both start anew.
_MISLEADS_PPM = 200.0
_SHUT_PER_H = 0.5
# The doubt in the inlet air when the filter starts: more leaves a wrong first count sooner. But it
# also hides a few people for hours, which a zone that starts anew each morning cannot afford.
_START_INLET_PPM = 40.0


class Learning:
    def __init__(self, xp: Ops, zones: Sequence[ZoneSettings], roles: Sequence[Set[str]]) -> None:
        ducted = self._ducted = zones[0].air_handler is not None

        def fixed(key: str) -> Lane:
            return setting(xp, zones, key, (USUAL | _DUCTED if ducted else USUAL)[key])

        self._xp, count = xp, len(zones)
        self._volume_m3 = setting(xp, zones, "volume_m3")
        self._seats = setting(xp, zones, "seats")
        self._nominal_ppm_s = xp.lane([*map(person_ppm_m3_s, zones)]) / self._volume_m3
        self._pinned_person_ppm_s = setting(xp, zones, "person_ppm_s")
        self._pinned_people = setting(xp, zones, "usual_people")
        self._lead_s = fixed("sensor_lead_s")
        self._lags = marked(xp, (ducted and zone.sensor_lead_s is None for zone in zones))
        self._arrivals_per_s = fixed("arrivals_per_h") / HOUR_S
        self.departures_per_s = fixed("departures_per_h") / HOUR_S
        flows = [{"airflow", "damper"} & set(each) for each in roles]
        self._knows_flow = marked(xp, (ducted or bool(each) for each in flows))
        self._fan_alone = marked(xp, (ducted and not each for each in flows))
        self._counters = any("occupants" in each for each in roles)

        self.ventilation = Ventilation(xp, zones, roles)
        self.offset, self.group = Offset(xp, zones), UsualGroup().spread(xp, count)
        self.gain, self.rhythm = Gain().spread(xp, count), Rhythm().spread(xp, count)
        self.unsteadiness = Unsteadiness(DUCTED_START if ducted else 1.0).spread(xp, count)
        self._blocks = Blocks(xp, count, Block, len(Block._fields))
        self._stale = True

    def mark_stale(self) -> None:
        """Say that the identifiers' state has changed. Restoring zones then costs one refresh."""
        self._stale = True

    def refresh(self) -> None:
        """Work out what follows from the identifiers' state, if that has changed."""
        if not self._stale:
            return
        xp, nominal_ppm_s = self._xp, self._nominal_ppm_s
        self.ventilation.publish()
        self.offset.refresh()
        learnt_people = self.group.people(xp, self._volume_m3, self._seats)
        self.usual_people = xp.known(self._pinned_people, learnt_people)
        self.person_ppm_s = xp.clip(
            xp.known(self._pinned_person_ppm_s, self.gain.person_ppm_s(xp, nominal_ppm_s)),
            _LEAST_PERSON * nominal_ppm_s,
            _MOST_PERSON * nominal_ppm_s,
        )
        self._stale = False

    def advance(self, elapsed_s: float, seen: Screened) -> Closed[Block] | None:
        """Pass time. Where that closes a block, learn from it and return it."""
        self.refresh()
        if closed := self._blocks.tick(elapsed_s):
            self._learn(closed)
        self.rhythm.turn(elapsed_s)
        self.unsteadiness.since_s = self.unsteadiness.since_s + elapsed_s
        if self._xp.any(seen.supply_refuted):
            self.offset.forget(seen.supply_refuted)
            self._blocks.spoil(seen.supply_refuted)
        return closed

    def _learn(self, closed: Closed[Block]) -> None:
        xp, block, before, span_s = self._xp, closed.new, closed.mid, closed.span_s
        self.group.learn(xp, block, span_s)
        self.rhythm.learn(xp, block.people / self.usual_people, span_s)
        risen_ppm = self.offset.learn(closed, self._knows_flow & (block.flow_per_h < _SHUT_PER_H))
        if xp.any(misled := risen_ppm > _MISLEADS_PPM):
            self.ventilation.forget(misled)
            self.group.forget(xp, misled)
        if self._counters:
            self.gain.learn(xp, block, before, self._nominal_ppm_s)
        group_ppm_h = self.usual_people * self.person_ppm_s * HOUR_S
        self.ventilation.learn(closed, self.offset.ppm(), group_ppm_h)
        self.mark_stale()
        self.refresh()

    def room(self, seen: Screened, air: Air, poll: Poll) -> Room:
        xp, rates, flow_per_h = self._xp, self.ventilation, air.mean_flow_per_h
        if xp.any(poll.restart):
            flow_per_h = xp.where(poll.restart, air.flow_per_h, flow_per_h)
            self.offset.leapt(poll.leap_ppm)
            self.offset.baseline.start(xp, poll.first, poll.co2_ppm - air.mixing_ppm)
        a_per_h = air_changes_per_h(xp, rates.base_per_h, rates.share, flow_per_h)
        if seen.duct:
            self.offset.tie(seen.duct, air.from_handler)
        supplied_ppm = air.mixing_ppm + self.offset.in_use_ppm()
        entering = inlet(
            xp, supplied_ppm, seen.duct, rates.base_per_h / a_per_h, self.offset.far_ppm
        )
        return Room(
            inlet_ppm=entering.ppm,
            inlet_wander_ppm=entering.wander_ppm,
            inlet_doubt_ppm=entering.doubt_ppm,
            inlet_start_ppm=xp.where(
                self.offset.watch.nightless > 0, entering.wander_ppm, _START_INLET_PPM
            ),
            flow_per_h=flow_per_h,
            a_per_s=a_per_h / HOUR_S,
            person_ppm_s=self.person_ppm_s,
            usual_people=self.usual_people,
            sensor_variance=poll.sensor_variance,
            lead_s=self.lead_s(xp, a_per_h),
            arrivals_per_s=self._arrivals_per_s * xp.where(seen.motion > 0, _MOTION_ARRIVALS, 1.0),
            departures_per_s=self.departures_per_s,
            unsteadiness=self.unsteadiness.ratio,
        )

    def lead_s(self, xp: Ops, a_per_h: Lane) -> Lane:
        if not self._ducted:
            return self._lead_s
        lag_s = xp.least(_DUCTED_LAG_S, _MOST_LAG_SHARE * HOUR_S / a_per_h)
        return xp.where(self._lags, -lag_s, self._lead_s)

    def observe(
        self, seen: Screened, air: Air, poll: Poll, room: Room, reading: Reading, presence: Presence
    ) -> None:
        """Add this poll to the open block."""
        xp, time_s, counted = self._xp, self._blocks.open_s, is_known(seen.occupants)
        supply_ppm = air.mixing_ppm
        if seen.duct:
            self.unsteadiness.learn(xp, poll, reading.rise_ppm)
            supply_ppm = room.inlet_ppm - self.offset.in_use_ppm()
        flow_per_h = xp.where(air.guessed, math.nan, air.flow_per_h)
        sample = Block(
            time_s=time_s,
            flow_trend=flow_per_h * time_s,
            flow_per_h=flow_per_h,
            co2_ppm=poll.co2_ppm,
            supply_ppm=supply_ppm,
            people=reading.people * presence.standing,
            vacant=1.0 * presence.vacant,
            attended=1.0 * ((seen.motion > 0) | (seen.occupants > 0)),
            counted=1.0 * counted,
            true_people=xp.known(seen.occupants, 0.0),
            source_ppm_s=counted * reading.people * room.person_ppm_s,
            noise_variance=poll.sensor_variance,
        )
        self._blocks.add(
            sample, believed=is_known(poll.co2_ppm), broken=seen.jumped | seen.saturated
        )

    def outlook(self, air: Air) -> Outlook:
        rates = self.ventilation
        a_per_h = air_changes_per_h(self._xp, rates.base_per_h, rates.share, air.flow_per_h)
        doubt = self.doubt(rates, a_per_h, air.guessed)
        return Outlook(a_per_h, doubt, self.rhythm.hour(), self.offset.doubt)

    def doubt(self, rates: Rates, a_per_h: Lane, guessed: Mask) -> Lane:
        """The relative variance of an air change rate that follows from these `rates`."""
        from_base = (rates.base_per_h / a_per_h) ** 2
        spread = from_base * rates.base_spread + (1 - from_base) * rates.share_spread
        return spread * spread + (guessed | self._fan_alone) * _GUESSED_FLOW_SPREAD**2
