"""What controllers and sensors get wrong in the field, as switches."""

from enum import StrEnum, auto

SLOW_LATENCY_S = 3.5
"""Beyond the 3 s that most clients wait."""


class Quirk(StrEnum):
    """A controller's bad habit. docs/architecture.md says what each does."""

    SMALL_APDU = auto()
    LIST_BY_INDEX = auto()
    FALSE_SEGMENTATION = auto()
    OVERFLOW_AS_REJECT = auto()
    NO_READ_MULTIPLE = auto()
    ALL_OR_NOTHING = auto()
    SLOW = auto()
    DEAD = auto()
    HANGS = auto()
    ONE_AT_A_TIME = auto()
    LATIN1_NAMES = auto()
    WRONG_DATATYPE = auto()
    LIST_TIMES_OUT = auto()
    NO_BROADCASTS = auto()
    LIMITED_BROADCASTS = auto()
    NO_PRIORITY_ARRAYS = auto()
    ARRAYS_BY_INDEX = auto()
    NO_STATUS_FLAGS = auto()
    NO_UNITS = auto()
    RAW_SIGNALS = auto()
    DBCS_NAMES = auto()
    I_AM_FROM_SPARE_PORT = auto()
    IGNORES_WRITES = auto()
    ROUNDS_WRITES = auto()
    LOGS_BY_POSITION = auto()


UNREADABLE = frozenset({Quirk.DEAD, Quirk.HANGS})
"""The quirks under which no client can read a point."""
NEED_KEYS = frozenset({Quirk.NO_UNITS, Quirk.RAW_SIGNALS, Quirk.NO_PRIORITY_ARRAYS})
"""Those under which a site file must say more of a point than where it is."""


class Refusal(StrEnum):
    """How a controller turns down a request that it would otherwise answer."""

    BUSY = auto()
    ABORT = auto()
    REJECT = auto()
    DENIED = auto()
    SILENCE = auto()


class Failure(StrEnum):
    """How a sensor's object goes wrong."""

    FAULT_FLAG = auto()
    OUT_OF_SERVICE = auto()
    NAN = auto()
    ZERO = auto()
    FROZEN = auto()
