"""`report SITE`: the building's report, from the store of a gateway that may be running."""

import argparse
import math
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta, tzinfo
from pathlib import Path

import numpy as np

from ..errors import InputError, OccupancyError
from ..estimation.signals import DAY_S
from ..gateway.store import OUTDOORS_ID, Past, Tenants, read_past
from ..gateway.store.schema import FILE_NAME
from ..pointmap import Site, load_site, site_files
from ..report.building import LEAD_IN_DAYS, ClockStep, Found, Period, Subject, building_report
from ..report.findings import Dated
from ..summary import SLOT_S, UNKNOWN
from ..tables import write_atomically
from ..trends.steps import SLOWEST_STEP_S
from . import report_options as options
from .messages import message_stream
from .trend_options import add_site_clock_option, site_clock

_USUAL_DAYS = 90
_SOURCE = "The counts are those that the gateway gave at the time, which trail people by minutes."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("site", type=Path, metavar="SITE", help="the site file (TOML)")
    parser.add_argument(
        "--output", type=Path, required=True, metavar="OUT.html", help="where the page goes"
    )
    add_site_clock_option(parser)
    options.add_report_options(parser)
    parser.epilog = f"Without --from, it covers {_USUAL_DAYS} days."


def run(args: argparse.Namespace) -> int:
    site, days = load_site(args.site), options.checked_days(args)
    own = site.gateway
    store = own.state_dir / FILE_NAME
    inputs = [*site_files(args.site, site), store]
    if not store.exists():
        raise OccupancyError(f"{own.state_dir}: holds no store: has the gateway run with it?")
    with write_atomically(args.output, inputs) as page:
        with read_past(own.state_dir) as past:
            subject = _subject(args, site, past, *days)
        report = building_report(subject)
        page.write(report.html)
        options.write_tables(report, args.csv, [*inputs, args.output])
    options.print_report(report, args.output, args.csv, message_stream(args.output))
    return 0


def _subject(
    args: argparse.Namespace, site: Site, past: Past, first: date | None, last: date | None
) -> Subject:
    own = site.gateway
    name, clock = site_clock(args, site)
    if not (extent := past.extent()):
        cause = "has the gateway run with it?" if own.history_days else "history_days is 0"
        raise OccupancyError(f"{own.state_dir}: holds no history: {cause}")
    start, end = _moment(extent.start_s, clock), _moment(extent.end_s, clock)
    latest = _moment(_latest_s(past, extent.last_s), clock)
    last = min(last or latest.date(), end.date())
    first = max(first or last - timedelta(_USUAL_DAYS - 1), start.date())
    if (last - first).days > options.MOST_DAYS:
        raise InputError(f"--from {first}: a report covers at most three years: give a later day")
    from_s = max(options.midnight_s(first - timedelta(LEAD_IN_DAYS), clock), extent.start_s)
    to_s = min(options.midnight_s(last + timedelta(1), clock), extent.end_s)
    slots = range(int(from_s // SLOT_S), math.ceil(to_s / SLOT_S))
    ids, tenants = [*(member.id for member in site.members), OUTDOORS_ID], Tenants.read(site)
    summary = past.summary(ids, slots)
    for member in tenants.moved_in(site):
        of_others = tenants.of_others(site, member, summary.starts_s, SLOT_S - 1)
        summary.packed[of_others, :, ids.index(member.id)] = UNKNOWN
    summary = summary.since_watched()
    if not len(summary.packed) and not (args.first or args.last):
        raise OccupancyError(
            f"{own.state_dir}: has too little history yet: try again in a few minutes"
        )
    period = Period(
        summary.starts_s,
        options.offsets_s(summary.starts_s, clock),
        name or f"the gateway's clock ({end:%Z})",
        first,
        last,
        args.opening_hours or own.opening_hours,
    )
    options.refuse_empty(period, own.state_dir, (start, end))
    first_s = options.midnight_s(first, clock)
    return Subject(
        name=options.title(args, own.name),
        source=_SOURCE,
        rooms=site.zones,
        handlers=[handler.name for handler in site.air_handlers],
        summary=summary,
        period=period,
        findings=[*_findings(site, past, tenants, period, first_s, to_s)],
        co2_limit_ppm=args.co2_limit,
        clock_steps=[*_clock_steps(past, first_s, to_s, clock)],
        site=site,
        coarse_s={zone.name: own.period_s for zone in site.zones if own.period_s > SLOWEST_STEP_S},
    )


def _latest_s(past: Past, last_cycle_s: float) -> float:
    """A clock that is behind now must not cut off the days since, unless they are far-fetched."""
    believed_s = past.timeline.latest * SLOT_S
    limit_s = max(last_cycle_s, datetime.now(UTC).timestamp()) + _USUAL_DAYS * DAY_S
    return believed_s if believed_s <= limit_s else last_cycle_s


def _clock_steps(
    past: Past, from_s: float, to_s: float, clock: tzinfo | None
) -> Iterator[ClockStep]:
    for each in past.timeline.setbacks:
        slots = (each.before, each.after, *each.slots)
        if any(from_s <= slot * SLOT_S < to_s for slot in slots):
            before, after = (_moment(slot * SLOT_S, clock) for slot in slots[:2])
            yield ClockStep(before, after, len(each.slots) * SLOT_S, each.was_ahead)


def _moment(time_s: float, clock: tzinfo | None) -> datetime:
    return datetime.fromtimestamp(time_s, UTC).astimezone(clock)


def _findings(
    site: Site, past: Past, tenants: Tenants, period: Period, from_s: float, to_s: float
) -> Iterator[Found]:
    index_of = {zone.id: index for index, zone in enumerate(site.zones)}
    latest = {
        (each.zone_id, each.finding.kind): each
        for each in past.sightings(from_s, to_s)
        if each.zone_id in index_of and each.seen_s >= from_s
    }
    open_s = min(past.last_look_s(), to_s) - SLOT_S
    for zone_id, seen_s, finding in latest.values():
        if not tenants.of_others(site, site.zones[index_of[zone_id]], np.array([seen_s])).any():
            yield Found(index_of[zone_id], Dated(finding, period.moment(seen_s)), seen_s >= open_s)
