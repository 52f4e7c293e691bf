import math

import pytest

from mock_bacnet import IDEAL_SENSOR, Meeting, Vav, Zone, ZoneSpec, as_requested, proportional_co2

HOUR_S, DAY_S = 3600, 86_400


def box(start_s=9 * HOUR_S):
    return Zone(ZoneSpec(design_airflow_m3h=900, ventilation=as_requested, vav=Vav(0.2)), start_s)


def airflow_after(zone, request_m3h, seconds=120):
    zone.request_m3h = request_m3h
    zone.advance(seconds)
    return pytest.approx(zone.airflow_m3h)


def test_the_actuator_takes_its_stroke_time_and_stops_at_the_minimum():
    zone = box()
    assert zone.airflow_m3h == 900
    assert airflow_after(zone, 0, 30) == 600
    assert airflow_after(zone, 0) == 180


def test_it_rests_inside_its_deadband_but_still_reaches_its_limits():
    zone = box()
    flows = [airflow_after(zone, request_m3h) for request_m3h in (450, 465, 470, 190, 180)]
    assert flows == [450, 450, 470, 190, 180]


@pytest.mark.parametrize("request_m3h", [5000, math.inf, math.nan])
def test_a_wild_request_gives_design_airflow(request_m3h):
    zone = box()
    assert airflow_after(zone, 300) == 300
    assert airflow_after(zone, request_m3h) == 900


@pytest.mark.parametrize("start_s", [5 * HOUR_S, 19 * HOUR_S, 5 * DAY_S + 9 * HOUR_S])
def test_the_fan_is_off_outside_its_hours(start_s):
    assert airflow_after(box(start_s), 900) == 0


def test_proportional_control_settles_on_its_line():
    spec = ZoneSpec(
        meetings=(Meeting(8, 18, 6),),
        ventilation=proportional_co2(400, 1400, 0.2),
        return_sensor=IDEAL_SENSOR,
        vav=Vav(0.2),
    )
    zone = Zone(spec)
    zone.advance(17 * HOUR_S)
    assert zone.damper_percent == pytest.approx(20 + 0.08 * (zone.room.return_ppm - 400), abs=2)
    assert 30 < zone.damper_percent < 90


@pytest.mark.parametrize("keys", [{"min_share": 1.5}, {"stroke_s": 0}])
def test_an_impossible_box_is_named(keys):
    with pytest.raises(ValueError, match=next(iter(keys))):
        Vav(**keys)
