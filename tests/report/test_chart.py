import subprocess
import sys
from datetime import UTC, datetime

import numpy as np

from bacnet_co2_occupancy.report import Line, time_chart
from bacnet_co2_occupancy.report.axes import time_ticks, value_ticks
from bacnet_co2_occupancy.report.heatmap import weekly_means


def strokes(chart):
    """Each unbroken stroke of the line, as points in a drawing 1000 wide and 500 high."""
    path = dict(chart.paths)["count"]
    return [np.array(part.split(), int).reshape(-1, 2).tolist() for part in path.split("M")[1:]]


def test_line_breaks_at_missing_values_and_at_gaps():
    times_s = np.array([0.0, 1, 2, 3, 4, 9, 10]) * 60
    values = np.array([0, 4, np.nan, 2, 2, 1, 1])
    assert strokes(time_chart("t", times_s, [Line("a", values)], gap_s=120)) == [
        [[0, 500], [100, 0]],
        [[300, 250], [400, 250]],
        [[900, 375], [1000, 375]],
    ]


def test_one_peak_in_a_year_is_drawn_in_a_small_file():
    values = np.zeros(500_000)
    values[123_456] = 4
    chart = time_chart("t", np.arange(len(values)) * 60.0, [Line("a", values)])
    assert [247, 0] in strokes(chart)[0]
    assert sum(len(steps) for _, steps in chart.paths) < 20_000


def test_ticks_are_round():
    assert value_ticks(410, 1190) == [400, 600, 800, 1000, 1200]
    start_s = datetime(2025, 6, 2, 20, 10, tzinfo=UTC).timestamp()
    labels = [label for _, label in time_ticks(start_s, start_s + 9 * 3600, UTC)]
    assert labels == ["22:00", "Tue 3", "02:00", "04:00"]


def test_weekly_means_weigh_by_time():
    tuesday_s = datetime(2025, 6, 3, 9, tzinfo=UTC).timestamp()
    wall_s = tuesday_s + np.array([0, 900, 3600])
    means = weekly_means(wall_s, np.array([8, 4, np.nan]), np.array([900.0, 2700, 60]))
    assert means[1, 9] == 5
    assert np.isnan(means).sum() == 167


def test_charts_load_nothing_that_reads_trends():
    code = "import sys, bacnet_co2_occupancy.report; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"bacnet_co2_occupancy.trends", "openpyxl", "babel"} & set(loaded)
