"""The one ranking of points that could fill the same role of one zone or air handler.

`discover`, `import-points` and `replay` each work out whose a point is, and then ask here.
"""

from collections.abc import Mapping
from typing import NamedTuple, TypeVar

from .meaning import Meaning
from .words import split_words

# A box has one of each, so a second under the same place is a copy, and either will do.
_ONE_TO_A_ZONE = ("airflow", "damper", "motion")

_Point = TypeVar("_Point")


def place_key(place: str) -> tuple[str, ...]:
    """Equal for "Room 012", "RM12" and "VAV-12"."""
    return tuple(
        word.text.lstrip("0") or "0"
        for word in split_words(place)
        if word.meaning not in ("room", "zone") and word.text not in ("vav", "box")
    )


class Claim(NamedTuple):
    name: str
    meaning: Meaning
    home: str = ""
    """The place that the zone's own points have in their names."""
    object_type: str = ""

    @property
    def rank(self) -> tuple[int, bool]:
        """An input is the sensor itself, and a value is at best a copy of one."""
        return self.meaning.penalty, not self.object_type.endswith("-input")

    @property
    def strays(self) -> frozenset[str]:
        """The words by which its place differs from the zone's."""
        return frozenset(place_key(self.meaning.place)) ^ frozenset(place_key(self.home))


def best(claims: Mapping[_Point, Claim]) -> list[_Point]:
    """The likeliest, in the order given. Several are left where the names cannot decide.

    The least penalty comes first. Then "Lab Airflow" is a better claim to the Lab than "Lab East
    Airflow" or "Lab Flow Control / Flow Input", whose places only add words to it.
    """
    least = min((claim.rank for claim in claims.values()), default=None)
    strays = {point: claim.strays for point, claim in claims.items() if claim.rank == least}
    fewest = min(map(len, strays.values()), default=0)
    nearest = {words for words in strays.values() if len(words) == fewest}
    left = [
        point
        for point, words in strays.items()
        if len(words) == fewest or not any(each < words for each in nearest)
    ]
    places = {place_key(claims[point].meaning.place) for point in left}
    if len(places) == 1 and claims[left[0]].meaning.role in _ONE_TO_A_ZONE:
        return [point for point in left if claims[point].name == claims[left[0]].name]
    return left
