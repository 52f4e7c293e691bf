"""Round places for ticks."""

import math
from datetime import datetime, timedelta, tzinfo

_MOST_TIME_TICKS = 8
_STEPS_MIN = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440, 2880, 7 * 1440, 14 * 1440)


def value_ticks(lowest: float, highest: float) -> list[float]:
    """Three to six, the first and last of which enclose the values."""
    span = max(highest - lowest, 1.0)
    magnitude = 10.0 ** math.floor(math.log10(span / 4))
    step = next(m * magnitude for m in (1, 2, 5, 10) if m * magnitude * 4.5 >= span)
    first = math.floor(lowest / step)
    return [n * step for n in range(first, max(math.ceil(highest / step), first + 2) + 1)]


def time_ticks(start_s: float, end_s: float, zone: tzinfo) -> list[tuple[float, str]]:
    """Instants at round times of the clock or calendar, with their labels."""
    start, end = datetime.fromtimestamp(start_s, zone), datetime.fromtimestamp(end_s, zone)
    least_min = (end_s - start_s) / 60 / _MOST_TIME_TICKS
    step_min = next((step for step in _STEPS_MIN if step >= least_min), None)
    midnight = start.replace(hour=0, minute=0, second=0, microsecond=0)
    if step_min is None:
        first, last = start.year * 12 + start.month - 1, end.year * 12 + end.month - 1
        months = range(first, last + 1, math.ceil(least_min / 1440 / 30.4))
        moments = [midnight.replace(month // 12, month % 12 + 1, 1) for month in months]
    else:
        step = timedelta(minutes=step_min)
        steps = range((start - midnight) // step, (end - midnight) // step + 1)
        moments = [midnight + n * step for n in steps]

    def label(moment: datetime) -> str:
        if step_min is None:
            return f"{moment:%b %Y}"
        if moment.hour or moment.minute:
            return f"{moment:%H:%M}"
        return f"{moment:%a} {moment.day}" if step_min <= 1440 else f"{moment.day} {moment:%b}"

    return [(moment.timestamp(), label(moment)) for moment in moments if start <= moment <= end]
