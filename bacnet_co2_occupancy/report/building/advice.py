"""What to know before trusting the figures, and what to do: air, instruments, energy, space."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...trends.problems import too_coarse
from ...words import day, duration, listed, percent, some
from .subject import Subject, ratio
from .survey import Figures, Survey
from .tables import by_excess, total
from .use import SELDOM_USED, TOO_LARGE, TOO_SMALL

MOST_ACTIONS = 5
# Shares of all the air supplied. Some goes to empty rooms in any building, to air and warm them.
_CLOSED_SHARE, _OPEN_SHARE = 0.1, 0.15
# Of design air. Less is within what flows are measured to.
_WORTH_SAVING_SHARE = 0.1
_LEAST_COUNTED_SHARE = 0.9


class Action(NamedTuple):
    headline: str
    reason: str
    section: str
    tone: str = "warn"


def actions(found: Survey) -> list[Action]:
    # With a wrong clock, what happened while the building was open or closed is not known.
    timed = [zone for zone in found.zones if not zone.use.peaks_at_night]
    saving = [*_saving(found)]
    every = (
        *_stuffy(found.zones),
        *_sensors(found),
        *saving,
        *_waste(timed, has_saving=bool(saving)),
        *_space(timed),
    )
    return [*islice(every, MOST_ACTIONS)]


def warnings(subject: Subject, found: Survey) -> Iterator[Action]:
    """What may make the rest wrong."""
    if nocturnal := [zone.room.name for zone in found.zones if zone.use.peaks_at_night]:
        yield Action(
            f"Check the time zone: use peaks at night in {some(len(nocturnal), 'room')}",
            f"Times are on {subject.period.clock_name}. If that is not the building's clock, hours "
            f"when open and closed are wrong. The rooms are: {listed(nocturnal)}",
            "use",
        )
    if subject.coarse_s:
        yield Action("Log CO2 more often", f"{too_coarse(subject.coarse_s)}.", "coverage")
    told = [
        f"from {day(before)}, {before:%H:%M} to {day(after)}, {after:%H:%M}, "
        f"{'having been ahead' if was_ahead else 'and was behind'} for about {duration(wrong_s)}"
        for before, after, wrong_s, was_ahead in reversed(subject.clock_steps)
    ]
    if told:
        yield Action(
            "Keep the gateway's clock on time",
            f"It went back {listed(told)} Counts from a wrong clock replace no others here, but "
            "they are missing from their true time, and may fill a gap at the wrong one.",
            "coverage",
        )
    if (share := counted_share(found)) < _LEAST_COUNTED_SHARE:
        yield Action(
            f"Find out why there is no count for {percent(1 - share)} of the time",
            "That time is left out of every figure here, so hours and totals are too low.",
            "coverage",
        )


def counted_share(found: Survey) -> float:
    return float(np.mean([zone.use.counted_share for zone in found.zones]))


def empty_share(zones: list[Figures], key: str) -> float:
    """Of all the air that is known to have been supplied. `key` is a field of Air."""
    known = [zone.air for zone in zones if zone.air.supplied_m3 > 0]
    return ratio(sum(getattr(air, key) for air in known), sum(air.supplied_m3 for air in known))


def _stuffy(zones: list[Figures]) -> Iterator[Action]:
    if stuffy := [zone for zone in by_excess(zones) if zone.air.is_stuffy]:
        each = [f"{zone.room.name}, {zone.air.over_limit_h:,.1f} hours" for zone in stuffy]
        reason = f"CO2 was over the limit while in use, for longest in: {listed(each)}"
        yield Action(f"Give {some(len(stuffy), 'room')} more outdoor air", reason, "air", "bad")


def _sensors(found: Survey) -> Iterator[Action]:
    if faults := [fault for fault in found.faults if fault.is_open]:
        each = [
            f"{found.place(f) if len(f.members) < 2 else some(len(f.members), 'point')}, {f.kind}"
            for f in faults
        ]
        reason = f"Figures there are missing or less sure: {listed(each)}"
        yield Action(f"Send a technician to {some(len(faults), 'place')}", reason, "sensors", "bad")


def _saving(found: Survey) -> Iterator[Action]:
    rows = [row for row in found.savings if row.possible_m3 >= 0]
    possible_m3, kwh = total(rows, "possible_m3"), total(rows, "possible_kwh")
    if rows and possible_m3 >= _WORTH_SAVING_SHARE * total(rows, "design_m3"):
        heat = "" if np.isnan(kwh) else f" and {kwh:,.0f} kWh of heat"
        most = sorted(rows, key=lambda row: -row.possible_m3)[:3]
        reason = (
            f"That could have saved {possible_m3:,.0f} m³ of outdoor air{heat} in this period, "
            f"most of it at: {listed([row.name for row in most if row.possible_m3])}"
        )
        yield Action("Let the count set the outdoor air", reason, "saving")


def _waste(zones: list[Figures], *, has_saving: bool) -> Iterator[Action]:
    """Demand control turns the air down in empty rooms, so that is not said twice."""
    for key, least, headline, when in (
        ("empty_closed_m3", _CLOSED_SHARE, "Run the fans for fewer hours", "closed"),
        ("empty_open_m3", _OPEN_SHARE, "Turn the air down in empty rooms", "open"),
    )[: 1 if has_saving else None]:
        if (share := empty_share(zones, key)) >= least:
            wasted = [(m3, z.room.name) for z in zones if (m3 := getattr(z.air, key)) > 0]
            reason = (
                f"{percent(share)} of the air went to empty rooms while the building was {when}. "
                f"Most went to: {listed([name for _, name in sorted(wasted, reverse=True)[:3]])}"
            )
            yield Action(headline, reason, "air")


def _space(zones: list[Figures]) -> Iterator[Action]:
    for verdict, headline, why, figure in (
        (
            TOO_SMALL,
            "Find more space for the groups in {}",
            "Often over the seats",
            "{peak_people:,.1f} at the peak in {seats:,} seats",
        ),
        (
            SELDOM_USED,
            "Find a use for {}",
            "In use for under a tenth of opening hours",
            "{used_h:,.1f} hours",
        ),
        (
            TOO_LARGE,
            "Review the size of {}",
            "Never near full",
            "at most {peak_high_people:,.0f} in {seats:,} seats",
        ),
    ):
        chosen = [zone for zone in zones if zone.use.verdict == verdict]
        chosen.sort(key=lambda zone: -(zone.room.seats or 0))
        each = [
            f"{room.name}, {figure.format(**use._asdict(), seats=room.seats)}"
            for room, use, _ in chosen
        ]
        if each:
            reason = f"{why}: {listed(each)} Count heads once before you act on it."
            yield Action(headline.format(some(len(each), "room")), reason, "use", "")
