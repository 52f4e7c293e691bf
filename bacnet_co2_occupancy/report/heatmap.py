"""The mean count by weekday and hour."""

import numpy as np

from ..estimation.signals import Array

_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
# 1970-01-01 was a Thursday.
_EPOCH_HOUR_OF_WEEK = 3 * 24


def weekly_means(wall_s: Array, counts: Array, weights_s: Array) -> Array:
    """Days from Monday × hours, NaN where nothing is known. `wall_s` is local time since 1970."""
    known = ~np.isnan(counts)
    hours = (wall_s[known] // 3600 + _EPOCH_HOUR_OF_WEEK).astype(int) % 168
    watched_s = np.bincount(hours, weights_s[known], 168)
    person_s = np.bincount(hours, (counts * weights_s)[known], 168)
    return (person_s / np.where(watched_s > 0, watched_s, np.nan)).reshape(7, 24)


def heat_map(means: Array) -> str:
    # A room that is always empty must stay pale, not have its noise stretched to full colour.
    fullest = float(np.nanmax(means, initial=1.0))

    def cell(day: str, hour: int, mean: float) -> str:
        if np.isnan(mean):
            return f'<td title="{day} {hour:02}:00: no estimate"></td>'
        share = mean / fullest
        shown = "" if mean < 0.25 else f"{mean:.1f}" if fullest < 10 else f"{mean:.0f}"
        kind = ' class="strong"' if share > 0.65 else ""
        return (
            f'<td{kind} style="--share:{share:.0%}" title="{day} {hour:02}:00: {mean:.1f} people">'
            f"{'' if shown == '0' else shown}</td>"
        )

    hours = "".join(f'<th colspan="3">{hour:02}</th>' for hour in range(0, 24, 3))
    rows = (
        f"<tr><th>{day}</th>{''.join(cell(day, *each) for each in enumerate(row))}</tr>"
        for day, row in zip(_DAYS, means, strict=True)
    )
    return (
        '<table class="heat"><colgroup><col><col span="24"></colgroup>'
        f"<thead><tr><th></th>{hours}</tr></thead><tbody>{''.join(rows)}</tbody></table>"
    )
