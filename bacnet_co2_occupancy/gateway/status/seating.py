"""People against seats, in a zone and in many. What has no count is never taken for empty."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from ...pointmap import Site
from .facts import ZoneFacts
from .words import HELD, badge, figure, some, tone_of


class Place(NamedTuple):
    """A zone, whether or not it has a sensor."""

    id: int
    name: str
    air_handler: str | None
    seats: int | None
    people: float | None = None
    health: str | None = None
    """As its badge has it. None for a zone with no sensor."""
    tone: str = ""
    occupied: bool | None = None
    last_reading: datetime | None = None

    @property
    def figure(self) -> str:
        """In whole people, though never as 0 while the zone is taken to be occupied."""
        text = figure(self.people)
        return "<1" if self.occupied and text == "0" else text

    @property
    def share(self) -> float | None:
        """Of its seats."""
        return self.people / self.seats if self.seats and self.people is not None else None


class Total(NamedTuple):
    people: float | None
    """None where no zone has a count."""
    seated: float
    """Those of them in zones that have seats."""
    seats: int
    """Of the zones that have a count."""
    uncounted: int
    unsensed: int
    seatless: int
    """Zones with a count and no seats."""
    held: int

    @property
    def left_out(self) -> str:
        """What `people` lacks, and what of it is held, in words."""
        kinds = {"count": self.uncounted, "sensor": self.unsensed}
        lacks = [f"{some(zones, 'zone')} with no {kind}" for kind, zones in kinds.items() if zones]
        said = [f"held in {some(self.held, 'zone')}"] * bool(self.held)
        return "; ".join(said + [f"leaves out {' and '.join(lacks)}"] * bool(lacks))


def places(site: Site, zones: Sequence[ZoneFacts]) -> list[Place]:
    sensed = [
        Place(
            id=z.id,
            name=z.name,
            air_handler=z.air_handler,
            seats=keys.seats,
            people=z.count,
            health=badge(z),
            tone=tone_of(z),
            occupied=z.occupied,
            last_reading=z.last_reading,
        )
        for keys, z in zip(site.zones, zones, strict=True)
    ]
    return sensed + [Place(z.id, z.name, z.air_handler, z.seats) for z in site.unsensed]


def total(among: Sequence[Place]) -> Total:
    counted = [(each.people, each.seats) for each in among if each.people is not None]
    unsensed = sum(each.health is None for each in among)
    return Total(
        people=sum(count for count, _ in counted) if counted else None,
        seated=sum(count for count, seats in counted if seats),
        seats=sum(seats or 0 for _, seats in counted),
        uncounted=len(among) - len(counted) - unsensed,
        unsensed=unsensed,
        seatless=sum(not seats for _, seats in counted),
        held=sum(each.health == HELD for each in among),
    )
