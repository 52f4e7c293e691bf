"""The page and its tables."""

from base64 import b64encode
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...estimation.signals import DAY_S, Array
from ...summary import SLOT_S
from ...words import day, percent, some
from ..chart import Chart, Line, Tone, time_chart
from ..heatmap import heat_map, weekly_means
from ..page import Tile, render
from .advice import actions, clock_actions, counted_share
from .drift import LEAST_DAYS
from .period import USUAL_HOURS
from .subject import Subject, ratio
from .survey import Survey, survey
from .tables import air_table, sensor_table, use_table, week_table

_MOST_DRIFTS_DRAWN = 3


class Report(NamedTuple):
    html: str
    csvs: dict[str, str]
    """By their file names."""
    headlines: list[str]


def building_report(subject: Subject) -> Report:
    period, found = subject.period, survey(subject)
    people, advice = found.total.people, [*clock_actions(subject.clock_steps), *actions(found)]
    week = weekly_means(period.wall_s, people, np.ones(len(people)))
    tables = [use_table(found), air_table(found), sensor_table(found), week_table(week)]
    csvs = {f"{table.name}.csv": table.csv() for table in tables}
    html = render(
        "building.html",
        name=subject.name,
        source=subject.source,
        span=f"{day(period.date_at(0))} to {day(period.date_at(-1))}",
        size=some(len(subject.rooms), "zone"),
        clock=period.clock_name,
        opening_hours=period.opening_hours or f"{USUAL_HOURS} (assumed)",
        figures=_figures(subject, found),
        actions=advice,
        tables={table.name: table for table in tables},
        files={name: b64encode(text.encode()).decode() for name, text in csvs.items()},
        week=heat_map(week),
        people=_over_time(subject, "People in the building", people, "count", np.fmax),
        coverage=_over_time(
            subject, "Zones with a count", found.total.zones_counted, "co2", np.fmin
        ),
        never_counted=sum(not zone.use.counted_share for zone in found.zones),
        unseated=sum(not zone.room.seats for zone in found.zones),
        undesigned=all(np.isnan(zone.air.design_per_h) for zone in found.zones),
        drifts=_drift_charts(found),
        days_for_drift=None if found.can_tell_drift else LEAST_DAYS,
    )
    return Report(html, csvs, [each.headline for each in advice])


def _figures(subject: Subject, found: Survey) -> Iterator[Tile]:
    people, zones = found.total.people, found.zones
    if not np.isnan(people).all():
        peak = int(np.nanargmax(people))
        moment = subject.period.moment(subject.period.starts_s[subject.period.slots][peak])
        when = f"{moment:%a} {moment.day} {moment:%b, %H:%M}"
        if all(zone.room.seats for zone in zones):
            when += f"; {sum(zone.room.seats or 0 for zone in zones):,} seats"
        yield Tile("Most people", f"{people[peak]:,.0f}", when)
    if counted := [zone for zone in zones if zone.use.counted_share]:
        shares = [z.use.open_used_share for z in counted if not np.isnan(z.use.open_used_share)]
        person_h = f"{sum(zone.use.person_h for zone in counted):,.0f} person-hours"
        if shares:
            yield Tile(
                "Rooms in use", percent(float(np.mean(shares))), f"of opening hours; {person_h}"
            )
        over = ratio(sum(z.air.over_limit_h for z in counted), sum(z.use.used_h for z in counted))
        if not np.isnan(over):
            yield Tile("Over the CO2 limit", percent(over), "of the hours in use")
    if aired := [zone.air for zone in zones if zone.air.supplied_m3 > 0]:
        share = ratio(sum(air.empty_m3 for air in aired), sum(air.supplied_m3 for air in aired))
        where = "" if len(aired) == len(zones) else f" to {some(len(aired), 'zone')}"
        yield Tile("Air to empty rooms", percent(share), f"of the air supplied{where}")
    yield Tile("Time with a count", percent(counted_share(found)), "of the period, over all zones")


def _over_time(subject: Subject, title: str, values: Array, tone: Tone, daily: np.ufunc) -> Chart:
    """Wall time is drawn as if it were UTC, so the axis follows the site's summer time."""
    wall_s, lines = np.maximum.accumulate(subject.period.wall_s), [Line(title, values, tone)]
    return time_chart(title, wall_s, lines, gap_s=3.0 * SLOT_S, daily=daily)


def _drift_charts(found: Survey) -> Iterator[Chart]:
    drifted = [fault.member for fault in found.faults if fault.kind == "drifted"]
    for member in drifted[:_MOST_DRIFTS_DRAWN]:
        if drift := found.drifts[member]:
            title = f"{found.names[member]}: each day's lowest CO2, ppm"
            line = Line(title, drift.lows.ppm, "truth")
            yield time_chart(title, DAY_S * drift.lows.days.astype(float), [line], from_zero=False)
