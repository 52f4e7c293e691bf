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
class Room:
    """What the filter takes as given over one step."""

    inlet_ppm: Lane
    """What the sensor would read in a room long empty."""
    inlet_wander_ppm: Lane
    """How far that strays within hours. More forgives a drifting baseline, and hides a person."""
    inlet_doubt_ppm: Lane
    """How far it may be off, for the interval. Both are standard deviations."""
    inlet_start_ppm: Lane
    """How far it may be off when the filter starts afresh."""
    flow_per_h: Lane
    """The reported flow behind `a_per_s`."""
    a_per_s: Lane
    person_ppm_s: Lane
    usual_people: Lane
    sensor_variance: Lane
    lead_s: Lane
    """The sensor reads c + lead·g·N: positive near people's breath, negative downstream."""
    arrivals_per_s: Lane
    departures_per_s: Lane
    unsteadiness: Lane
    """The variance of the air's gusts and pockets, over that of a usual room."""


@dataclass(slots=True)
class Measurement:
    """A poll as the filter takes it: NaN too where it only repeats the last one."""

    co2_ppm: Lane
    since_s: Lane
    restart: Mask


@dataclass(slots=True)
class Reading:
    """What the filter's state says about the room."""

    people: Lane
    variance: Lane
    rise_ppm: Lane
    """The CO2 due to occupants."""
    chance: Lane
    """The probability that the room is occupied."""


@dataclass(slots=True)
class Presence:
    """What a motion sensor adds."""

    standing: Lane
    """The share of the CO2's count that stands."""
    vacant: Mask
    fewest_people: Lane
    sensor_dead: Mask


@dataclass(slots=True)
class Hour:
    """Both are 0 until the room has habits, and where it is used around the clock."""

    busy: Lane
    """Above 0 in the middle of the hours of use, and down to −2 half a day from there."""
    late: Lane
    """Up to 1 after that middle, and down to −1 before it."""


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
    """What learning says of this moment."""

    air_changes_per_h: Lane
    doubt: Lane
    """The relative variance of that rate."""
    hour: Hour
    offset: OffsetDoubt
