"""The report of a replay."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..estimation.signals import DAY_S, IDENTIFIED, ROLES, Array, Parameter
from ..faults import GRAVEST_FIRST, Health
from ..trends import Stretch, Trend, gather, score
from ..trends.problems import dead_sensor, gap_limit_s, ordinary_steps_s
from ..words import duration
from .chart import Band, Chart, Line, time_chart
from .heatmap import heat_map, weekly_means
from .page import Tile, render
from .room import parameter_panels, possible_ppm, room_panels

_IN_WORDS = {"return_co2": "room CO2", "supply_co2": "supply CO2", "occupants": "the true count"}


class _Run:
    """A room's whole replay."""

    def __init__(self, trend: Trend, stretches: Sequence[Stretch]) -> None:
        self.trend, self.estimates = trend, gather(each.estimates for each in stretches)
        identified = [each.identified for each in stretches if each.identified is not None]
        self.identified = np.vstack(identified) if identified else None
        self.count, truth = self.estimates.count, trend.column("occupants")
        self.scored = score(truth, self.count, self.estimates.count_low, self.estimates.count_high)
        self.wall_s = trend.times_s + trend.utc_offsets_s
        self.lasts_s = ordinary_steps_s(trend)[1:]
        """How long each row stands for."""

    def when(self, row: int) -> str:
        moment = self.trend.moment(row)
        return f"{moment:%a} {moment.day} {moment:%b %Y, %H:%M}"


class _View(NamedTuple):
    label: str
    span: str
    charts: list[Chart]


def replay_report(
    name: str,
    trend: Trend,
    stretches: Sequence[Stretch],
    parameters: Sequence[Parameter],
    findings: Iterable[str],
    *,
    used_counts: bool,
    hindsight: bool,
) -> str:
    """One self-contained HTML page."""
    run = _Run(trend, stretches)
    span_days = (trend.times_s[-1] - trend.times_s[0]) / DAY_S
    return render(
        "replay.html",
        name=name,
        span=f"{run.when(0)} to {run.when(-1)}",
        hindsight=hindsight,
        figures=list(_figures(run, used_counts)),
        problems=[_sentence(line) for line in (*trend.problems, *_troubles(run), *findings)],
        views=list(_views(run, span_days)),
        # Beyond a month, single days are too narrow to make out.
        first_view=int(span_days > 31),
        week=heat_map(weekly_means(run.wall_s, run.count, run.lasts_s)),
        parameters=parameters,
        notes=list(trend.notes),
    )


def _sentence(problem: str) -> str:
    first, _, rest = problem.partition(" ")
    first = _IN_WORDS.get(first, first)
    return f"{first[:1].upper()}{first[1:]} {rest}."


def _troubles(run: _Run) -> Iterator[str]:
    for state in GRAVEST_FIRST:
        rows = np.flatnonzero(run.estimates.health == state)
        if len(rows) and state not in (Health.OK, Health.STARTING):
            total = duration(float(run.lasts_s[rows].sum()))
            first = f"{run.trend.moment(rows[0]):%Y-%m-%d %H:%M}"
            yield f"{state.entry.meaning}. That was so for {total} in all, first at {first}"
    scored = run.scored
    if scored and scored.rmse > scored.rmse_of_zero > 0:
        yield (
            "the estimates are further from the true counts than zero is: check the volume, the "
            "airflow's unit and that counts and CO2 share a clock, or fit the room with calibrate"
        )


def _figures(run: _Run, used_counts: bool) -> Iterator[Tile]:
    known, lasts_s = ~np.isnan(run.count), run.lasts_s
    if known.any():
        peak = int(np.nanargmax(run.count))
        yield Tile("Highest count", f"{run.count[peak]:.1f}", run.when(peak))
        in_use = run.count >= 0.5
        share = lasts_s[in_use].sum() / lasts_s[known].sum()
        mean = np.average(run.count[in_use], weights=lasts_s[in_use]) if in_use.any() else 0
        yield Tile(
            "In use", f"{share * 100:.0f} %", f"of the time, by {mean:.1f} people on average"
        )
    yield Tile(
        "Rows with a count", f"{np.floor(known.mean() * 1000) / 10:g} %", f"of {len(known):,}"
    )
    if scored := run.scored:
        remark = f"people; answering zero: {scored.rmse_of_zero:.2f}"
        flatters = ". Learnt from the same counts" if used_counts else ""
        yield Tile("Error (RMSE)", f"{scored.rmse:.2f}", remark + flatters)
        if scored.covered is not None:
            yield Tile(
                "Within the interval", f"{scored.covered * 100:.0f} %", "of true counts above zero"
            )


def _busiest(run: _Run, days: int) -> slice:
    """The rows of the calendar day, or the week from Monday, with the most person-hours."""
    periods = ((run.wall_s // DAY_S + 3) // days).astype(int)
    periods -= periods.min()
    person_s = np.bincount(periods, np.nan_to_num(run.count) * run.lasts_s + 1e-9)
    rows = np.flatnonzero(periods == person_s.argmax())
    return slice(int(rows[0]), int(rows[-1]) + 1)


def _views(run: _Run, span_days: float) -> Iterator[_View]:
    yield _view("Whole period", run, slice(0, len(run.count)))
    day, week = _busiest(run, 1), _busiest(run, 7)
    if span_days > 10 and week != day:
        yield _view("Busiest week", run, week)
    if span_days > 2:
        yield _view("Busiest day", run, day)


def _view(label: str, run: _Run, rows: slice) -> _View:
    trend = run.trend
    start = trend.moment(rows.start)
    assert start.tzinfo
    zone = start.tzinfo

    def chart(title: str, lines: list[Line], band: Band | None, from_zero: bool) -> Chart:
        return time_chart(
            *(title, trend.times_s[rows], lines, band),
            zone=zone,
            gap_s=gap_limit_s(trend),
            from_zero=from_zero,
            tall=bool(band),
            daily=np.fmax,
        )

    def column(name: str) -> Array:
        if name not in ROLES:
            estimate: Array = getattr(run.estimates, name)[rows]
            return estimate
        values = trend.column(name)[rows]
        if name == "occupants":
            return np.where(values >= 0, values, np.nan)
        if name not in ("return_co2", "supply_co2"):
            return values
        # A dead sensor should be seen as it is.
        return values if dead_sensor(name, trend.column(name)) else possible_ppm(values)

    span = f"{run.when(rows.start)} to {run.when(rows.stop - 1)} ({zone})"
    panels = list(room_panels(column, trend.roles, "true count"))
    if run.identified is not None:
        history = run.identified[rows]
        panels += parameter_panels(lambda key: history[:, IDENTIFIED.index(key)])
    return _View(label, span, [chart(*panel) for panel in panels])
