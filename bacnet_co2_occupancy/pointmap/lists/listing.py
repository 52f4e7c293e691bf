"""What a building has, whether a file or the network said so."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class ListedPoint:
    """`object_type` is one of `points.OBJECT_TYPES`. `unit` is empty where none is given."""

    object_type: str
    instance: int
    name: str
    description: str = ""
    unit: str = ""

    def __str__(self) -> str:
        return f"{self.object_type}:{self.instance}"


@dataclass(eq=False)
class ListedDevice:
    """`router` is the address of the router in front of a routed `address`."""

    id: int | None
    name: str = ""
    address: str | None = None
    router: str | None = None
    points: list[ListedPoint] = field(default_factory=list)
    is_whole: bool = True
    """False if it may have more points than were found."""


@dataclass(frozen=True)
class ServedPoint(ListedPoint):
    """One of the gateway's own objects. `states` are its state texts, if it has any.

    `zone_id` may be an air handler's.
    """

    zone_id: int = 0
    key: str = ""
    type_code: int = 0
    unit_code: int | None = None
    states: tuple[str, ...] = ()


def one_line(text: str) -> str:
    """Text from a file or a device, without line breaks or a terminal's control codes."""
    return " ".join("".join(each if each.isprintable() else " " for each in text).split())
