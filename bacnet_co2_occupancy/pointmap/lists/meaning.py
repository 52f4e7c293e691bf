"""What a point's name says of it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Meaning:
    """A recognised point.

    `place` is its name without the words for what it measures. `side` is where in the air's
    path. Of two points for one role, the one with the lower `penalty` is the better choice.
    `is_guess` marks a point taken for CO2 only because it is in ppm.
    """

    role: str
    place: str
    side: str
    penalty: int
    is_guess: bool
