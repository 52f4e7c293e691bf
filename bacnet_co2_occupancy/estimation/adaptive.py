"""The `adaptive` method: the filter at every poll, and the identifiers at every block."""

import math
from collections.abc import Sequence, Set
from dataclasses import dataclass
from typing import NamedTuple

from . import filter as kalman
from .air import Flow, Supply
from .baseline import Baseline
from .blocks import Blocks
from .lanes import Lane, Memory, ops_for, put, setting
from .motion import Motion
from .people import PERSON_PPM_M3_S, Gain, UsualGroup
from .readout import Shape, half_interval
from .rhythm import Rhythm, lifted
from .settings import USUAL, ZoneSettings
from .signals import HOUR_S, Counted, Screened
from .ventilation import Ventilation, air_changes_per_h

RESTART_AFTER_S = 2 * HOUR_S
# A repeated value is most often the same measurement, held between a controller's refreshes.
_HELD_S = 360.0
_MOTION_ARRIVALS = 8.0
_PEOPLE_PER_M3 = 1.0
_NOISE_KEPT = 0.99
# The relative standard deviation of an airflow that stands in for a lost point.
_GUESSED_FLOW_SPREAD = 0.5


@dataclass
class _Sensor(Memory):
    last_ppm: Lane = math.nan
    last_change_ppm: Lane = 0.0
    since_s: Lane = math.inf
    variance: Lane = 9.0


class Given(NamedTuple):
    """What a step handed to the filter, for calibration to try other parameters on."""

    co2_ppm: Lane
    since_s: Lane
    restart: Lane
    flow_per_h: Lane
    room: kalman.Room


class AdaptiveMethod:
    """Counts and learns. Its parts are public to this package, for snapshots and reports."""

    def __init__(self, zones: Sequence[ZoneSettings], roles: Sequence[Set[str]]) -> None:
        xp = self.xp = ops_for(len(zones))
        self.zones, self.roles = zones, roles
        self._volume_m3 = setting(xp, zones, "volume_m3")
        self._most_people = _PEOPLE_PER_M3 * self._volume_m3 + 10
        self._nominal_ppm_s = PERSON_PPM_M3_S / self._volume_m3
        self._pinned_person_ppm_s = setting(xp, zones, "person_ppm_s")
        self._pinned_offset_ppm = setting(xp, zones, "offset_ppm")
        self._pinned_people = setting(xp, zones, "usual_people")
        self._fixed = {key: setting(xp, zones, key, usual) for key, usual in USUAL.items()}
        self._shaped = any(zone.count_exponent or zone.smoothing for zone in zones)
        self._lifted = any(zone.busy_hours_lift or zone.late_hours_lift for zone in zones)
        self._motions = any("motion" in each for each in roles)
        self._counters = any("occupants" in each for each in roles)

        self.flow, self.supply = Flow(xp, zones, roles), Supply(xp, zones, roles)
        self.ventilation = Ventilation(xp, zones, roles)
        self.baseline, self.group, self.gain = Baseline(), UsualGroup(), Gain()
        self.motion, self.sensor, self.shape = Motion(), _Sensor(), Shape()
        self.rhythm = Rhythm()
        for memory in self.memories().values():
            memory.spread(xp, len(zones))
        self._blocks = Blocks(xp, len(zones))
        self.state = kalman.blank(xp, len(zones))
        self._stale = True

    def memories(self) -> dict[str, Memory]:
        """By their names in a snapshot."""
        return {
            "baseline": self.baseline,
            "group": self.group,
            "gain": self.gain,
            "rhythm": self.rhythm,
            "motion": self.motion,
            "sensor": self.sensor,
            "shape": self.shape,
            "flow": self.flow.memory,
            "supply": self.supply.memory,
        }

    def take_up_learning(self) -> None:
        """Work out what follows from the identifiers' state, if that has changed."""
        if not self._stale:
            return
        xp = self.xp
        self.ventilation.publish()
        self.supply.publish()
        self.usual_people = xp.known(self._pinned_people, self.group.people(xp, self._volume_m3))
        self._person_ppm_s = self.person_ppm_s()
        self._stale = False

    def person_ppm_s(self) -> Lane:
        learnt_ppm_s = self.gain.person_ppm_s(self.xp, self._nominal_ppm_s)
        bounds = 0.01 * self._nominal_ppm_s, 100 * self._nominal_ppm_s
        return self.xp.clip(self.xp.known(self._pinned_person_ppm_s, learnt_ppm_s), *bounds)

    def offset_ppm(self) -> Lane:
        return self.xp.known(self._pinned_offset_ppm, self.baseline.offset_ppm)

    def step(self, elapsed_s: float, seen: Screened) -> Counted:
        self.take_up_learning()
        if self._blocks.tick(elapsed_s):
            self._learn()
        self.rhythm.turn(elapsed_s)
        xp, air, fixed = self.xp, self.ventilation, self._fixed
        if xp.any(seen.supply_refuted):
            self.baseline.forget(xp, seen.supply_refuted)
            self.supply.memory.forget(xp, seen.supply_refuted)
            self._blocks.spoil(seen.supply_refuted)
        flow, mean_flow, guessed = self.flow.step(seen.airflow, seen.damper, seen.flow_lost)
        supply_ppm, passed_ppm = self.supply.step(
            elapsed_s, seen.supply_co2, seen.return_co2, seen.supply_lost
        )
        co2_ppm = seen.return_co2 - passed_ppm
        believed = co2_ppm == co2_ppm
        since_s = self.sensor.since_s + elapsed_s
        restart = believed & (seen.jumped | seen.supply_refuted | (since_s > RESTART_AFTER_S))
        if xp.any(restart):
            mean_flow = xp.where(restart, flow, mean_flow)
            # A first reading under the supply can only be the sensor's offset.
            first = restart & (self.sensor.last_ppm != self.sensor.last_ppm)
            low_ppm = xp.clip(xp.known(co2_ppm - supply_ppm, 0.0), -300.0, self.baseline.offset_ppm)
            self.baseline.offset_ppm = xp.where(first, low_ppm, self.baseline.offset_ppm)
        room = kalman.Room(
            supply_ppm + self.offset_ppm(),
            air_changes_per_h(xp, air.base_per_h, air.share, mean_flow) / HOUR_S,
            self._person_ppm_s,
            self.usual_people,
            self.sensor.variance,
            fixed["sensor_lead_s"],
            fixed["arrivals_per_h"] / HOUR_S * xp.where(seen.motion > 0, _MOTION_ARRIVALS, 1.0),
            fixed["departures_per_h"] / HOUR_S,
        )
        fresh_ppm = self._fresh(seen.return_co2, since_s, restart, room) - passed_ppm
        self.given = Given(fresh_ppm, since_s, restart, mean_flow, room)
        self.state = kalman.step(xp, self.state, room, elapsed_s, fresh_ppm, since_s, restart)

        reading = kalman.read(xp, self.state, room)
        count, rise_ppm = xp.least(reading.people, self._most_people), reading.rise_ppm
        standing, vacant = 1.0, False
        if self._motions:
            standing, vacant = self.motion.step(xp, elapsed_s, seen.motion, rise_ppm, count)
        counted = seen.occupants == seen.occupants
        self._blocks.add(
            believed,
            seen.jumped,
            *(xp.where(guessed, math.nan, flow), co2_ppm, supply_ppm, count * standing, vacant),
            *(counted, xp.known(seen.occupants, 0.0), counted * count * room.person_ppm_s),
            room.sensor_variance,
        )

        a_per_h = air_changes_per_h(xp, air.base_per_h, air.share, flow)
        people = self._calibrated(elapsed_s, restart, count, reading.chance)
        if self._motions:
            people = xp.most(people, self.motion.fewest_people)
        doubt = self._doubt(a_per_h, guessed)
        margin = fixed["interval_scale"] * half_interval(xp, people, reading, room, doubt)
        # Ventilation follows the upper end. So it stays up until the room is surely vacant, and
        # a crowd that calibration never saw is not drawn down to the usual group.
        high = xp.clip(people + margin, count, 2 * self._most_people) * (vacant ^ True)
        low = xp.most(people - margin, 0.0) * standing
        running = self.sensor.since_s <= RESTART_AFTER_S
        source_ppm_s = count * standing * room.person_ppm_s
        return Counted(running, people * standing, low, high, rise_ppm, source_ppm_s, a_per_h)

    def _calibrated(self, elapsed_s: float, restart: Lane, people: Lane, chance: Lane) -> Lane:
        """The count after the corrections that only true counts can size."""
        xp, fixed, usual = self.xp, self._fixed, self.usual_people
        if self._shaped:
            shape = fixed["count_exponent"], fixed["smoothing"]
            people = self.shape.step(xp, elapsed_s, restart, people, chance * usual, *shape)
        if self._lifted:
            lifts = fixed["busy_hours_lift"], fixed["late_hours_lift"]
            people = lifted(xp, people, usual, self.rhythm.hour(), *lifts)
        return xp.least(people, self._most_people)

    def _fresh(self, co2_ppm: Lane, since_s: Lane, restart: Lane, room: kalman.Room) -> Lane:
        """The reading where it is a new measurement. Also measures the sensor's own noise."""
        xp, sensor = self.xp, self.sensor
        fresh = (co2_ppm == co2_ppm) & (
            restart | (co2_ppm != sensor.last_ppm) | (since_s > _HELD_S)
        )
        change_ppm = xp.where(fresh & (restart ^ True), co2_ppm - sensor.last_ppm, 0.0)
        # White noise gives second differences six times its variance. Only a calm room shows it.
        calm = fresh & (since_s < _HELD_S) & (co2_ppm < room.inlet_ppm + 100)
        shown = xp.least((change_ppm - sensor.last_change_ppm) ** 2 / 6, 9 * sensor.variance + 1)
        sensor.variance = sensor.variance + calm * (1 - _NOISE_KEPT) * (shown - sensor.variance)
        sensor.last_change_ppm = xp.where(fresh, change_ppm, sensor.last_change_ppm)
        sensor.last_ppm = xp.where(fresh, co2_ppm, sensor.last_ppm)
        sensor.since_s = xp.where(fresh, 0.0, since_s)
        return xp.where(fresh, co2_ppm, math.nan)

    def _doubt(self, a_per_h: Lane, guessed: Lane) -> Lane:
        """The relative variance of the air change rate."""
        air = self.ventilation
        from_base = (air.base_per_h / a_per_h) ** 2
        spread = from_base * air.base_spread + (1 - from_base) * air.share_spread
        return spread * spread + guessed * _GUESSED_FLOW_SPREAD**2

    def _learn(self) -> None:
        xp, span_s = self.xp, self._blocks.span_s
        block, before, _ = blocks = self._blocks.latest
        self.group.learn(xp, block, span_s)
        self.rhythm.learn(xp, block.people / self.usual_people, span_s)
        self.flow.learn(block.flow_per_h, block.people * span_s)
        self.baseline.learn(xp, block, before, span_s)
        self.supply.learn()
        if self._counters:
            self.gain.learn(xp, block, before, self._nominal_ppm_s)
        group_ppm_h = self.usual_people * self._person_ppm_s * HOUR_S
        self.ventilation.learn(blocks, self.offset_ppm(), group_ppm_h)
        self._stale = True
        self.take_up_learning()

    def restore_filter(self, index: int, saved: Sequence[float]) -> None:
        pairs = zip(self.state.lanes(), saved, strict=True)
        self.state = kalman.State.of([put(lane, index, value) for lane, value in pairs])
        self._stale = True
