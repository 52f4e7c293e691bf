"""The page and its tables."""

from base64 import b64encode
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...control.backstop import lax_backstops
from ...estimation.signals import DAY_S, Array
from ...summary import SLOT_S
from ...units import ZERO_CELSIUS_K
from ...words import day, listed, percent, some
from ..chart import Chart, Line, Tone, time_chart
from ..heatmap import heat_map, weekly_means
from ..page import Tile, render
from .advice import actions, counted_share, empty_share, warnings
from .air import STUFFY_H, STUFFY_SHARE
from .drift import LEAST_DAYS
from .period import USUAL_HOURS
from .saving import INDOOR_C, MET_SHARE
from .subject import Subject, ratio
from .survey import Survey, survey
from .tables import air_table, least_used, saving_table, sensor_table, total, use_table, week_table

_MOST_DRIFTS_DRAWN, _LEAST_USED_NAMED = 3, 3
_SAVED = ("saved_m3", "saved_kwh", "possible_m3", "possible_kwh")


class Report(NamedTuple):
    html: str
    csvs: dict[str, str]
    """By their file names."""
    headlines: list[str]


def building_report(subject: Subject) -> Report:
    period, found = subject.period, survey(subject)
    advice, doubts = actions(found), [*warnings(subject, found)]
    series = found.total.people, found.total.rooms_in_use
    weeks = [weekly_means(period.wall_s, each, np.ones(len(each))) for each in series]
    tables = [table(found) for table in (use_table, air_table, saving_table, sensor_table)]
    tables.append(week_table(*weeks))
    shown = int(np.isnan(series[0]).all())
    busy = ("People in the building", "Rooms in use")[shown]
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
        warnings=doubts,
        tables={table.name: table for table in tables},
        files={name: b64encode(text.encode()).decode() for name, text in csvs.items()},
        has_people=not shown,
        week=heat_map(weeks[shown], ("people", "rooms in use")[shown]),
        people=_over_time(subject, busy, series[shown], "count", np.fmax),
        coverage=_over_time(
            subject,
            "Zones with a count",
            np.where(subject.recorded, found.total.zones_counted, np.nan),
            "co2",
            np.fmin,
        ),
        never_counted=sum(not zone.use.counted_share for zone in found.zones),
        unmeasured=sum(room.lacks_volume for room in subject.rooms),
        without_handler=len(subject.rooms) - len(subject.handler_of),
        least_used=_least_used(found),
        stuffy={"share": percent(STUFFY_SHARE), "hours": STUFFY_H},
        backstops=_backstops(subject),
        saving={"met": percent(MET_SHARE), "indoor_c": INDOOR_C, "outdoor_c": _outdoor_c(subject)},
        totals={key: total(found.savings, key) for key in _SAVED},
        recorded=_recorded_hours(subject),
        unseated=sum(not zone.room.seats for zone in found.zones),
        undesigned=all(np.isnan(zone.air.design_per_h) for zone in found.zones),
        drifts=_drift_charts(found),
        days_for_drift=None if found.can_tell_drift else LEAST_DAYS,
    )
    return Report(html, csvs, [each.headline for each in (*doubts, *advice)])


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
        person_h = np.nansum([zone.use.person_h for zone in counted])
        remark = "of opening hours" + f"; {person_h:,.0f} person-hours" * bool(person_h)
        if shares:
            yield Tile("Rooms in use", percent(float(np.mean(shares))), remark)
        over = ratio(sum(z.air.over_limit_h for z in counted), sum(z.use.used_h for z in counted))
        if not np.isnan(over):
            yield Tile("Over the CO2 limit", percent(over), "of the hours in use")
    if not np.isnan(share := empty_share(zones, "empty_m3")):
        parts = (percent(empty_share(zones, f"empty_{when}_m3")) for when in ("open", "closed"))
        yield Tile("Air to empty rooms", percent(share), "{} while open, {} closed".format(*parts))
    made, possible = (total(found.savings, key) for key in ("saved_m3", "possible_m3"))
    if not np.isnan(possible):
        key, label = ("possible", "Air to be saved") if np.isnan(made) else ("saved", "Air saved")
        kwh = total(found.savings, f"{key}_kwh")
        heat = "" if np.isnan(kwh) else f"; {kwh:,.0f} kWh of heat"
        rows = [row for row in found.savings if getattr(row, f"{key}_m3") >= 0]
        share = total(rows, f"{key}_m3") / total(rows, "design_m3")
        yield Tile(label, percent(share), f"of design outdoor air{heat}")
    yield Tile("Time with a count", percent(counted_share(found)), "of the record, over all zones")


def _least_used(found: Survey) -> str:
    zones = least_used(found.zones)
    each = [f"{zone.room.name}, {percent(zone.use.open_used_share)}" for zone in zones]
    return listed(each[:_LEAST_USED_NAMED]) if len(each) > _LEAST_USED_NAMED else ""


def _backstops(subject: Subject) -> str:
    lax = lax_backstops(subject.site.zones) if subject.site else []
    return listed(lax) if lax else ""


def _outdoor_c(subject: Subject) -> float | None:
    kelvins = subject.fields(len(subject.rooms) + len(subject.handlers))["outdoor_k"]
    return None if np.isnan(kelvins).all() else float(np.nanmean(kelvins)) - ZERO_CELSIUS_K


def _recorded_hours(subject: Subject) -> float | None:
    """A day's, where the record leaves some times of day out."""
    return None if subject.recorded.all() else 24 * float(subject.recorded.mean())


def _over_time(subject: Subject, title: str, values: Array, tone: Tone, daily: np.ufunc) -> Chart:
    """Wall time is drawn as if it were UTC, so the axis follows the site's summer time."""
    wall_s, lines = np.maximum.accumulate(subject.period.wall_s), [Line(title, values, tone)]
    return time_chart(title, wall_s, lines, gap_s=3.0 * SLOT_S, daily=daily)


def _drift_charts(found: Survey) -> Iterator[Chart]:
    moved = [each for each in found.drifted if each.drift.moved_ppm and not each.drift.is_put_right]
    moved.sort(key=lambda each: -abs(each.drift.moved_ppm))
    for member, _, drift in moved[:_MOST_DRIFTS_DRAWN]:
        title = f"{found.names[member]}: each day's lowest CO2, ppm"
        line = Line(title, drift.lows.ppm, "truth")
        yield time_chart(title, DAY_S * drift.lows.days.astype(float), [line], from_zero=False)
