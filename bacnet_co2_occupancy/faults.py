"""The fault catalogue: each state of `health`, how grave it is, and what users are told of it.

A zone has a set of active faults, held as a number with a bit for each. Its `health` is the
gravest of them. To add a fault, give it an entry here, and yield it in `estimation/group.py`.
docs/troubleshooting.md has the same table, and a test keeps the two alike.
"""

from collections.abc import Iterable
from enum import Enum, IntEnum, auto
from functools import cache
from typing import NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

FaultSets: TypeAlias = NDArray[np.int64]
"""The active faults of each zone or air handler, as a sum of `Health.bit`."""


class Effect(Enum):
    """What a fault does to the count."""

    NONE = auto()
    NO_COUNT = auto()
    CONTRADICTED = auto()
    """The inputs do not fit together, so the count may be far too low. Control adds air."""
    DEGRADED = auto()


class Entry(NamedTuple):
    number: int
    """That of the multi-state value: append, never renumber."""
    severity: int
    """The higher hides the lower in `health`."""
    effect: Effect
    title: str
    meaning: str
    remedy: str
    at_handler: str = ""
    """The meaning at an air handler, if it can have this state."""
    lost_roles: tuple[str, ...] = ()
    """A zone has this fault when one of these points is not read."""
    problem: str = ""
    """Its name in the building report's list of sensors, if its hours are listed there."""
    alarm_at: tuple[str, ...] = ()
    """The kinds of member that raise an alarm for it. What only follows from another's does not."""


_ZONE, _HANDLER = ("zone",), ("air handler",)


class Health(IntEnum):
    """A zone's state."""

    entry: Entry

    def __new__(cls, number: int, *rest: object) -> Self:
        state = int.__new__(cls, number)
        state._value_, state.entry = number, Entry._make((number, *rest))
        return state

    OK = Entry(1, 0, Effect.NONE, "OK", "Nothing is known to be wrong", "Nothing is needed")
    STARTING = Entry(
        number=2,
        severity=200,
        effect=Effect.NO_COUNT,
        title="Starting",
        meaning="No valid CO2 reading has come yet",
        remedy="Wait for a few polls",
        at_handler="None of its zones has given a count yet",
        lost_roles=("return_co2",),
    )
    NO_DATA = Entry(
        number=3,
        severity=250,
        effect=Effect.NO_COUNT,
        title="No reading",
        meaning="The CO2 sensor gives no reading",
        remedy="Check its wiring and its controller",
        at_handler="None of its zones has a count",
        lost_roles=("return_co2",),
        problem="absent",
        alarm_at=_ZONE,
    )
    SENSOR_FAULT = Entry(
        number=4,
        severity=240,
        effect=Effect.NO_COUNT,
        title="Sensor faulty",
        meaning="The controller marks the CO2 sensor as faulty or out of service",
        remedy="Check its wiring, and its Out_Of_Service property",
        problem="faulty",
        alarm_at=_ZONE,
    )
    OUT_OF_RANGE = Entry(
        number=5,
        severity=230,
        effect=Effect.NO_COUNT,
        title="Impossible reading",
        meaning="The CO2 reading is impossible, or jumps faster than air can",
        remedy="Check the sensor's power, wiring and scaling",
        problem="erratic",
        alarm_at=_ZONE,
    )
    FROZEN = Entry(
        number=6,
        severity=220,
        effect=Effect.NO_COUNT,
        title="Sensor stuck",
        meaning="The CO2 sensor is stuck at one value",
        remedy="Check for an override, then restart or replace it",
        problem="frozen",
        alarm_at=_ZONE,
    )
    WRONG_UNIT = Entry(
        number=7,
        severity=210,
        effect=Effect.NO_COUNT,
        title="Wrong unit",
        meaning="The CO2 point has a unit that does not measure CO2",
        remedy="Map the right point, or give its true unit in the site file",
        problem="wrong unit",
        alarm_at=_ZONE,
    )
    SUPPLY_LOST = Entry(
        number=8,
        severity=40,
        effect=Effect.DEGRADED,
        title="Supply CO2 lost",
        meaning="Supply CO2 is missing or wrong, so the count is less sure",
        remedy="Check the supply sensor",
        lost_roles=("supply_co2",),
        problem="point lost",
        alarm_at=_ZONE,
    )
    AIRFLOW_LOST = Entry(
        number=9,
        severity=50,
        effect=Effect.DEGRADED,
        title="Airflow lost",
        meaning="An airflow, damper, fan or contact is missing, so the count is less sure",
        remedy="Run the check command to see which point it is",
        lost_roles=("airflow", "damper", "window", "door", "fan"),
        problem="point lost",
        alarm_at=_ZONE,
    )
    MOTION_LOST = Entry(
        number=10,
        severity=20,
        effect=Effect.DEGRADED,
        title="Motion lost",
        meaning="The motion sensor is missing or stuck, so the count rests on CO2 alone",
        remedy="Check that it can see the room, and that active means motion",
        lost_roles=("motion",),
        problem="point lost",
        alarm_at=_ZONE,
    )
    WRITE_FAILED = Entry(
        number=11,
        severity=110,
        effect=Effect.NONE,
        title="Write failed",
        meaning="A value is not reaching its controller",
        remedy="Check that the point takes writes, and that nothing overrides it",
        at_handler="A value is not reaching its controller",
        alarm_at=_ZONE + _HANDLER,
    )
    HANDLER_POINT_LOST = Entry(
        number=12,
        severity=30,
        effect=Effect.DEGRADED,
        title="Air handler point lost",
        meaning="A point of the air handler is missing or wrong, so the count is less sure",
        remedy="Look at the air handler's page to see which point it is",
        at_handler="A point is missing or wrong, so the counts are less sure",
        problem="point lost",
        alarm_at=_HANDLER,
    )
    ZONES_MISSING = Entry(
        number=13,
        severity=90,
        effect=Effect.DEGRADED,
        title="Zones missing",
        meaning="Some of an air handler's zones have no count, so its total is too low",
        remedy="Look at the state of each of those zones",
        at_handler="Some of its zones have no count, so the total is too low",
    )
    SENSOR_DISAGREES = Entry(
        number=14,
        severity=70,
        effect=Effect.DEGRADED,
        title="Sensor disagrees",
        meaning="A CO2 sensor is lost or at odds with the others in its room or on its air handler",
        remedy="Compare it with a reference, and check that the zone names the right air handler",
        at_handler="A CO2 sensor disagrees with the others, and is left out",
        alarm_at=_ZONE,
    )
    SENSOR_SATURATED = Entry(
        number=15,
        severity=80,
        effect=Effect.DEGRADED,
        title="Sensor at its limit",
        meaning="CO2 is at the top of its sensor's range, so the count is only a lower bound",
        remedy="Give the room more air, or a sensor with a wider range",
        at_handler="A CO2 sensor is at the top of its range, so the total is only a lower bound",
        problem="saturated",
    )
    SENSOR_OFFSET = Entry(
        number=16,
        severity=60,
        effect=Effect.DEGRADED,
        title="Sensor offset",
        meaning="The CO2 sensor is hundreds of ppm out, so the count is less sure",
        remedy="Compare it with a reference, and recalibrate it",
        at_handler="A zone's CO2 sensor is hundreds of ppm out",
        alarm_at=_ZONE,
    )
    CO2_BACKSTOP = Entry(
        number=17,
        severity=100,
        effect=Effect.NONE,
        title="Extra air for CO2",
        meaning="CO2 is higher than the count explains, so outdoor air follows the CO2 itself",
        remedy="If that happens every day, check the airflow and the sensor",
        at_handler="A zone's outdoor air follows its CO2, which raises the intake",
    )
    VOLUME_IMPLAUSIBLE = Entry(
        number=18,
        severity=140,
        effect=Effect.CONTRADICTED,
        title="Volume doubtful",
        meaning="The room's volume does not fit its floor area or seats",
        remedy="Correct the volume, which is the floor area times the ceiling height",
        at_handler="A zone's volume does not fit its floor area or seats",
        alarm_at=_ZONE,
    )
    AIRFLOW_CONTRADICTED = Entry(
        number=19,
        severity=120,
        effect=Effect.CONTRADICTED,
        title="Airflow doubtful",
        meaning="The CO2 contradicts the airflow, so the count may be far out",
        remedy="Check the flow sensor's tubes, any override, its unit and the room's volume",
        at_handler="A zone's CO2 contradicts its airflow",
        alarm_at=_ZONE,
    )
    SUPPLY_SWAPPED = Entry(
        number=20,
        severity=130,
        effect=Effect.CONTRADICTED,
        title="Sensors swapped",
        meaning="Supply and return CO2 look swapped, so the count is too low",
        remedy="Exchange the two points in the site file",
        at_handler="Its supply and return CO2, or those of a zone, look swapped",
        alarm_at=_ZONE + _HANDLER,
    )
    OVER_SEATS = Entry(
        number=21,
        severity=10,
        effect=Effect.DEGRADED,
        title="Over the seats",
        meaning="The count has stayed above the number of seats",
        remedy="Check seats, volume_m3, activity_met and the airflow's unit",
    )

    @property
    def label(self) -> str:
        """The name that programs see, in State_Text and in exports."""
        return self.name.lower()

    @property
    def is_fault(self) -> bool:
        """Whether the zone has no count. In the other states but OK it counts, degraded."""
        return self.entry.effect is Effect.NO_COUNT

    @property
    def bit(self) -> int:
        """Its part in a set of faults. OK is the empty set."""
        return (1 << self) >> 2


GRAVEST_FIRST = tuple(sorted(Health, key=lambda state: -state.entry.severity))
NO_COUNT = tuple(state for state in Health if state.is_fault)
CONTRADICTED = tuple(state for state in Health if state.entry.effect is Effect.CONTRADICTED)
FEWEST_STATES = int(Health.WRITE_FAILED)
"""A controller's copy of `health` may stop here: this state and all after it count, degraded."""


def bits(states: ArrayLike) -> FaultSets:
    """For each state, the set that holds it alone."""
    return (1 << np.asarray(states, dtype=np.int64)) >> 2


@cache
def members(faults: int) -> tuple[Health, ...]:
    """Those of one set, the gravest first."""
    return tuple(state for state in GRAVEST_FIRST if faults & state.bit)


def gravest(sets: FaultSets) -> NDArray[np.int64]:
    """The `health` that goes with each set."""
    states = [(members(faults) or (Health.OK,))[0] for faults in sets.ravel().tolist()]
    return np.array(states, np.int64).reshape(sets.shape)


def has_any(sets: FaultSets, states: Iterable[Health]) -> NDArray[np.bool_]:
    found: NDArray[np.bool_] = sets & sum(state.bit for state in states) != 0
    return found
