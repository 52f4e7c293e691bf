"""What the stages hand to each other within one step."""

from dataclasses import dataclass
from typing import NamedTuple

from ..per_zone import Mask, PerZone


@dataclass(slots=True)
class Air:
    """What enters the room. Flows are as reported, in room volumes an hour."""

    flow_per_h: PerZone
    mean_flow_per_h: PerZone
    """Since the last poll."""
    guessed: Mask
    """Where the flow stands in for a lost point."""
    mixing_ppm: PerZone
    """The CO2 of the air that mixes in."""
    passed_ppm: PerZone
    """The part of the return that came straight from the supply."""
    from_handler: Mask = False
    """Where `mixing_ppm` is the air handler's supply, and on its scale."""


@dataclass(slots=True)
class Poll:
    """The return sensor's reading, in the light of those before it."""

    co2_ppm: PerZone
    """Less what passed straight on. NaN where there is none to believe."""
    since_s: PerZone
    """Since the last new measurement."""
    restart: Mask
    """Where the room's past no longer bears on it."""
    first: Mask
    leap_ppm: PerZone
    """How far the reading has moved, where no air could have. Otherwise 0."""
    sensor_variance: PerZone


@dataclass(slots=True)
class Conditions:
    """All that the model takes as given over one step."""

    co2_ppm: PerZone
    """As in Poll, like `since_s`, `restart` and `sensor_variance`."""
    fresh: Mask
    """Where that is a new measurement, and does not only repeat the last."""
    since_s: PerZone
    restart: Mask
    sensor_variance: PerZone
    inlet_ppm: PerZone
    """What the sensor would read in a room long empty."""
    inlet_wander_ppm: PerZone
    """How far that strays within hours. More forgives a drifting baseline, and hides a person."""
    flow_per_h: PerZone
    """As reported, in room volumes."""
    opening: PerZone
    """The regime of `room.ventilation` that the zone's window, door and fan show."""
    teaches: Mask
    """Where no point is lost, swapped or at its top, so that rates can be learnt."""
    moving: Mask
    person_ppm_s: PerZone


@dataclass(slots=True)
class Presence:
    """What a motion sensor adds."""

    standing: PerZone
    """The share of the CO2's count that stands."""
    vacant: Mask
    fewest_people: PerZone
    sensor_dead: Mask


@dataclass(slots=True)
class OffsetUncertainty:
    """A sensor that reads far too high and a room that never empties look much alike."""

    named: Mask
    taken_ppm: PerZone
    """What is taken for offset, and may be people. Otherwise 0."""
    left_ppm: PerZone
    """What is counted as people, and may be offset."""


class Outlook(NamedTuple):
    """What the readout needs of the model, beside the posterior."""

    rise_ppm: PerZone
    """The CO2 due to occupants."""
    person_ppm_s: PerZone
    usual_people: PerZone
    usual_per_h: PerZone
    """The room's usual air change rate at this flow."""
    roughness: PerZone


class InputUncertainty(NamedTuple):
    """What the model took as given, and may be wrong."""

    inlet_sd_ppm: PerZone
    flow_guessed: Mask = False
    offset: OffsetUncertainty = OffsetUncertainty(False, 0.0, 0.0)
