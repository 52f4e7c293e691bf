import numpy as np
import pytest

from bacnet_co2_occupancy.model.delay import DelayLine


def test_irregular_and_missing_samples_are_joined_by_straight_lines():
    rng = np.random.default_rng(2)
    delays_s = np.array([1.0, 40, 125])
    line = DelayLine(delays_s)
    steps_s = rng.choice([1, 1, 1, 2.5, 7, 60, 1800], 600)
    times_s = np.cumsum(steps_s)
    values = rng.uniform(400, 600, (600, 3))
    values[1:][rng.random((599, 3)) < 0.2] = np.nan
    for row, step_s in enumerate(steps_s):
        line.push(step_s, values[row])
        for zone, delay_s in enumerate(delays_s):
            seen = np.flatnonzero(~np.isnan(values[: row + 1, zone]))
            expected = np.interp(times_s[row] - delay_s, times_s[seen], values[seen, zone])
            assert line.read()[zone] == line.read_zone(zone) == pytest.approx(expected)


@pytest.mark.parametrize("step_s", [0.3, 1, 7])
def test_a_thinned_line_still_spans_its_delay(step_s):
    line = DelayLine(np.array([100.0]), slots=6)
    for time_s in np.arange(0, 400, step_s):
        line.push(step_s, np.array([time_s]))
        assert line.read() == pytest.approx(max(time_s - 100, 0), abs=1e-6)


def test_it_is_nan_until_a_sample_and_reset_touches_one_zone():
    line = DelayLine(np.array([10.0, 10.0]))
    line.push(5, np.full(2, np.nan))
    assert np.isnan(line.read()).all()
    line.reset(1, 400, 500)
    profile = line.read(np.array([[0], [0.5], [1]]))
    assert np.isnan(profile[:, 0]).all()
    assert list(profile[:, 1]) == [500, 450, 400]
