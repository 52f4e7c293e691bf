"""`replay --report`: a building's report, gathered from the replay as it runs."""

import argparse
from collections.abc import Sequence

import numpy as np

from ..errors import InputError
from ..pointmap import Room, Site
from ..report.building import Found, Period, Report, Subject, building_report
from ..report.building.replayed import Replayed
from ..report.findings import FindingLog
from ..trends import Trend
from . import report_options as options
from .trend_options import time_zone_named

_SOURCES = {
    True: "Each count is estimated in hindsight, from the whole export.",
    False: "The counts are those that a gateway would have given, which trail people by minutes.",
}


class BuildingReport(Replayed):
    """Give it every stretch."""

    def __init__(
        self,
        args: argparse.Namespace,
        site: Site | None,
        trend: Trend,
        rooms: Sequence[Room],
        handlers: Sequence[str],
    ) -> None:
        held = trend.moment(0), trend.moment(-1)
        if (held[1] - held[0]).days > options.MOST_DAYS:
            raise InputError(
                f"{args.trend}: runs from {held[0]:%Y-%m-%d} to {held[1]:%Y-%m-%d}, and a report "
                "covers at most three years: export less, or delete rows whose date is wrong"
            )
        super().__init__(trend, len(rooms), handlers)
        self._args, self._rooms, self._handlers = args, rooms, handlers
        self._site, self._coarse_s, own = site, trend.coarse_s, site.gateway if site else None
        self._name = options.title(args, own.name if own else args.trend.absolute().name)
        starts_s = self.summary.starts_s
        if args.timezone:
            offsets_s = options.offsets_s(starts_s, time_zone_named(args.timezone))
        else:
            rows = np.searchsorted(trend.times_s, starts_s).clip(max=len(trend.times_s) - 1)
            offsets_s = trend.utc_offsets_s[rows]
        clock_name = args.timezone or f"the export's clock ({held[1]:%Z})"
        hours = args.opening_hours or (own.opening_hours if own else None)
        self._period = Period(starts_s, offsets_s, clock_name, *options.checked_days(args), hours)
        options.refuse_empty(self._period, args.trend, held)

    def report(self, log: FindingLog) -> Report:
        first, last = self._period.date_at(0), self._period.date_at(-1)
        findings = [
            Found(zone, dated, is_open or dated.seen.date() > last)
            for zone in range(len(self._rooms))
            for dated, is_open in reversed(log.kept(zone))
            if dated.seen.date() >= first and (not dated.found or dated.found.date() <= last)
        ]
        subject = Subject(
            name=self._name,
            source=_SOURCES[self._args.hindsight],
            rooms=self._rooms,
            handlers=self._handlers,
            summary=self.summary,
            period=self._period,
            findings=findings,
            co2_limit_ppm=self._args.co2_limit,
            site=self._site,
            coarse_s=self._coarse_s,
        )
        return building_report(subject)
