import math
import statistics

import pytest

from mock_bacnet import Meeting, SensorSpec, Zone, ZoneSpec
from mock_bacnet.sensors import Sensor

HOUR_S, DAY_S = 3600, 86_400


def test_meetings_add_up_and_repeat_by_weekday():
    spec = ZoneSpec(meetings=(Meeting(9, 11, 3), Meeting(10, 12, 4, weekdays=(1,))))
    at_ten = [Zone(spec, day * DAY_S + 10 * HOUR_S).people for day in range(9)]
    assert at_ten == [3, 7, 3, 3, 3, 0, 0, 3, 7]
    assert Zone(spec, 11 * HOUR_S).people == 0


def test_airflow_and_motion_follow_the_day():
    zone = Zone(ZoneSpec(design_airflow_m3h=600, meetings=(Meeting(9, 10, 5),)))
    seen = []
    for hour in (5, 8.5, 9.9, 10.05, 11.5, 23):
        zone.advance(hour * HOUR_S - zone.time_s)
        seen.append((round(zone.airflow_m3h, -2), zone.motion))
    assert seen == [(0, False), (200, False), (400, True), (300, True), (200, False), (0, False)]


def test_ventilation_can_be_driven_by_the_sensor():
    def proportional(zone):
        return min(1, max(0, (zone.return_sensor.ppm - 500) / 500))

    zone = Zone(ZoneSpec(meetings=(Meeting(9, 17, 10),), ventilation=proportional))
    zone.advance(16 * HOUR_S)
    assert zone.damper_percent == pytest.approx((zone.room.return_ppm - 500) / 5, abs=2)
    assert zone.damper_percent > 50


def test_the_seed_fixes_the_noise():
    def readings(seed):
        zone = Zone(ZoneSpec(), seed=seed)
        return [zone.advance(60) or zone.return_sensor.ppm for _ in range(10)]

    assert readings(1) == readings(1) != readings(2)


@pytest.mark.parametrize("seconds", [-1, math.nan, math.inf])
def test_time_only_moves_forward(seconds):
    with pytest.raises(ValueError, match="cannot advance"):
        Zone(ZoneSpec()).advance(seconds)


def test_sensor_lags():
    sensor = Sensor(SensorSpec(lag_s=120, noise_ppm=0), 400, "seed")
    sensor.advance(120, 500)
    assert sensor.ppm == pytest.approx(463.2, abs=0.05)


def test_sensor_offset_and_drift_add_up():
    sensor = Sensor(SensorSpec(noise_ppm=0, offset_ppm=100, drift_ppm_per_day=2), 400, "seed")
    sensor.advance(5 * DAY_S, 400)
    assert sensor.ppm == pytest.approx(510)


def test_sensor_noise_has_its_stated_size():
    sensor = Sensor(SensorSpec(noise_ppm=8), 400, "seed")
    readings = [sensor.advance(60, 400) or sensor.ppm for _ in range(2000)]
    assert statistics.mean(readings) == pytest.approx(400, abs=1)
    assert statistics.stdev(readings) == pytest.approx(8, rel=0.1)
