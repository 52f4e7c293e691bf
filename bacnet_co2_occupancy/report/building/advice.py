"""What to do, in order: people's air first, then the instruments, then energy and space."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...words import day, duration, listed, percent, some
from .subject import ClockStep, ratio
from .survey import Figures, Survey
from .use import SELDOM_USED, TOO_LARGE, TOO_SMALL

# Shares of all the air supplied. Some goes to empty rooms in any building, to air and warm them.
_CLOSED_SHARE, _OPEN_SHARE = 0.1, 0.15
_LEAST_COUNTED_SHARE = 0.9


class Action(NamedTuple):
    headline: str
    reason: str
    section: str
    tone: str


def actions(found: Survey) -> Iterator[Action]:
    yield from _stuffy(found.zones)
    yield from _sensors(found)
    yield from _waste(found.zones)
    yield from _space(found.zones)
    if (share := counted_share(found)) < _LEAST_COUNTED_SHARE:
        yield Action(
            f"Find out why there is no count for {percent(1 - share)} of the time",
            "That time is left out of every figure here, so hours and totals are too low.",
            "coverage",
            "warn",
        )


def clock_actions(steps: Sequence[ClockStep]) -> Iterator[Action]:
    told = [
        f"from {day(before)}, {before:%H:%M} to {day(after)}, {after:%H:%M}, "
        f"{'having been ahead' if was_ahead else 'and was behind'} for about {duration(wrong_s)}"
        for before, after, wrong_s, was_ahead in reversed(steps)
    ]
    if told:
        yield Action(
            "Keep the gateway's clock on time",
            f"It went back {listed(told)} Counts from a wrong clock replace no others here, but "
            "they are missing from their true time, and may fill a gap at the wrong one.",
            "coverage",
            "warn",
        )


def counted_share(found: Survey) -> float:
    return float(np.mean([zone.use.counted_share for zone in found.zones]))


def _stuffy(zones: list[Figures]) -> Iterator[Action]:
    stuffy = sorted((z for z in zones if z.air.is_stuffy), key=lambda z: -z.air.over_limit_h)
    if stuffy:
        each = [
            f"{z.room.name}, {z.air.over_limit_h:,.0f} of {z.use.used_h:,.0f} hours" for z in stuffy
        ]
        headline = f"Give {some(len(stuffy), 'room')} more outdoor air"
        yield Action(headline, f"CO2 was over the limit while in use: {listed(each)}", "air", "bad")


def _sensors(found: Survey) -> Iterator[Action]:
    gravest = {fault.member: fault for fault in reversed(found.faults) if fault.is_open}
    if faults := sorted(gravest.values(), key=lambda fault: fault.rank):
        each = [f"{found.names[fault.member]}, {fault.kind}" for fault in faults]
        reason = f"Counts there are missing or less sure: {listed(each)}"
        yield Action(f"Send a technician to {some(len(faults), 'place')}", reason, "sensors", "bad")


def _waste(zones: list[Figures]) -> Iterator[Action]:
    known = [zone for zone in zones if zone.air.supplied_m3 > 0]
    supplied_m3 = sum(zone.air.supplied_m3 for zone in known)
    for key, least, headline, when in (
        ("empty_closed_m3", _CLOSED_SHARE, "Run the fans for fewer hours", "closed"),
        ("empty_open_m3", _OPEN_SHARE, "Turn the air down in empty rooms", "open"),
    ):
        wasted = sorted(((getattr(z.air, key), z.room.name) for z in known), reverse=True)
        if (share := ratio(sum(m3 for m3, _ in wasted), supplied_m3)) >= least:
            reason = (
                f"{percent(share)} of the air went to empty rooms while the building was {when}. "
                f"Most went to: {listed([name for m3, name in wasted[:3] if m3])}"
            )
            yield Action(headline, reason, "air", "warn")


def _space(zones: list[Figures]) -> Iterator[Action]:
    for verdict, headline, why in (
        (TOO_SMALL, "Find more space for the groups in {}", "Often over the seats"),
        (SELDOM_USED, "Find a use for {}", "In use for under a tenth of opening hours"),
        (TOO_LARGE, "Review the size of {}", "Never near full"),
    ):
        chosen = [zone for zone in zones if zone.use.verdict == verdict]
        chosen.sort(key=lambda zone: -(zone.room.seats or 0))
        each = [
            f"{room.name}, {use.used_h:,.0f} hours"
            if verdict == SELDOM_USED
            else f"{room.name}, up to {use.peak_people:,.0f} in {room.seats:,} seats"
            for room, use, _ in chosen
        ]
        if each:
            reason = f"{why}: {listed(each)} Count heads once before you act on it."
            yield Action(headline.format(some(len(each), "room")), reason, "use", "")
