"""What the stages hand to each other within one step."""

from dataclasses import dataclass

from ..lanes import Lane, Mask


@dataclass(slots=True)
class Air:
    """What enters the room. Flows are as reported, in room volumes an hour."""

    flow_per_h: Lane
    mean_flow_per_h: Lane
    """Since the last poll."""
    guessed: Mask
    """Where the flow stands in for a lost point."""
    mixing_ppm: Lane
    """The CO2 of the air that mixes in."""
    passed_ppm: Lane
    """The part of the return that came straight from the supply."""
    from_handler: Mask = False
    """Where `mixing_ppm` is the air handler's supply, and on its scale."""


@dataclass(slots=True)
class Poll:
    """The return sensor's reading, in the light of those before it."""

    co2_ppm: Lane
    """Less what passed straight on. NaN where there is none to believe."""
    since_s: Lane
    """Since the last new measurement."""
    restart: Mask
    """Where the room's past no longer bears on it."""
    first: Mask
    leap_ppm: Lane
    """How far the reading has moved, where no air could have. Otherwise 0."""
    sensor_variance: Lane


@dataclass(slots=True)
class Conditions:
    """All that the model takes as given over one step."""

    co2_ppm: Lane
    """As in Poll, like `since_s`, `restart` and `sensor_variance`."""
    fresh: Mask
    """Where that is a new measurement, and does not only repeat the last."""
    since_s: Lane
    restart: Mask
    sensor_variance: Lane
    inlet_ppm: Lane
    """What the sensor would read in a room long empty."""
    inlet_wander_ppm: Lane
    """How far that strays within hours. More forgives a drifting baseline, and hides a person."""
    flow_per_h: Lane
    """As reported, in room volumes."""
    opening: Lane
    """The regime of `room.ventilation` that the zone's window, door and fan show."""
    teaches: Mask
    """Where no point is lost, swapped or at its top, so that rates can be learnt."""
    moving: Mask
    person_ppm_s: Lane


@dataclass(slots=True)
class Presence:
    """What a motion sensor adds."""

    standing: Lane
    """The share of the CO2's count that stands."""
    vacant: Mask
    fewest_people: Lane
    sensor_dead: Mask


@dataclass(slots=True)
class OffsetDoubt:
    """A sensor that reads far too high and a room that never empties look much alike."""

    named: Mask
    taken_ppm: Lane
    """What is taken for offset, and may be people. Otherwise 0."""
    left_ppm: Lane
    """What is counted as people, and may be offset."""


@dataclass(slots=True)
class Outlook:
    """What the readout needs beside the posterior."""

    rise_ppm: Lane
    """The CO2 due to occupants."""
    person_ppm_s: Lane
    usual_people: Lane
    usual_per_h: Lane
    """The room's usual air change rate at this flow."""
    roughness: Lane
    inlet_doubt_ppm: Lane
    """The standard deviation of the inlet's CO2."""
    flow_guessed: Mask
    offset: OffsetDoubt
