import math
from dataclasses import replace

import pytest

from mock_bacnet import (
    IDEAL_SENSOR,
    AirHandler,
    AirHandlerSpec,
    Building,
    Meeting,
    MixedPhysics,
    ZoneSpec,
    floor,
)
from mock_bacnet.schedule import DAY_S, HOUR_S
from mock_bacnet.zone import design_airflow

NO_ECONOMISER = AirHandlerSpec(high_limit_c=-99, outdoor_swing_ppm=0, supply_sensor=IDEAL_SENSOR)


def two_rooms(meeting, leak_per_h=1e-9):
    physics = MixedPhysics(leak_per_h=leak_per_h)
    return [
        ZoneSpec("Full", 120, 600, (meeting,), physics, design_airflow),
        ZoneSpec("Empty", 60, 200, (), physics, design_airflow),
    ]


@pytest.mark.parametrize(("start_h", "run_h"), [(10, 0), (6, 13.9)], ids=["starts", "settles"])
def test_in_steady_state_the_exhaust_carries_off_all_that_is_exhaled(start_h, run_h):
    unit = AirHandler(NO_ECONOMISER, two_rooms(Meeting(6.5, 20, 10)), start_h * HOUR_S)
    unit.advance(run_h * HOUR_S)
    # Ten people give 0.1872 m³/h, which raises 200 m³/h of outdoor air by 936 ppm.
    # Three quarters of that come back, and 600 m³/h take up 312 ppm more in the full room.
    assert unit.return_ppm == pytest.approx(420 + 936, abs=0.1)
    assert unit.supply_sensor.ppm == pytest.approx(420 + 702, abs=0.1)
    assert [zone.room.return_ppm for zone in unit.zones] == pytest.approx([1434, 1122], abs=0.1)


def test_at_night_the_fan_stops_and_each_room_leaks_to_outdoor_air():
    unit = AirHandler(NO_ECONOMISER, two_rooms(Meeting(6, 20, 10), 0.2), 19 * HOUR_S)
    unit.advance(HOUR_S)
    rises_ppm = [zone.room.return_ppm - 420 for zone in unit.zones]
    unit.advance(5 * HOUR_S)
    assert (unit.duct.is_running, unit.supply_airflow_m3h, unit.zones[0].airflow_m3h) == (0, 0, 0)
    left_ppm = [zone.room.return_ppm - 420 for zone in unit.zones]
    assert left_ppm == pytest.approx([rise / math.e for rise in rises_ppm])
    assert not AirHandler(NO_ECONOMISER, [], 5.5 * DAY_S).duct.is_running


@pytest.mark.parametrize(("outdoor_c", "share"), [(-27, 0.25), (3, 0.5), (15, 1), (19, 0.25)])
def test_the_economiser_mixes_to_13_degrees_until_its_high_limit(outdoor_c, share):
    spec = AirHandlerSpec(outdoor_c=outdoor_c, outdoor_swing_c=0)
    assert AirHandler(spec, [], 10 * HOUR_S).outdoor_share == pytest.approx(share)


def test_a_zone_cannot_name_an_air_handler_that_no_device_has():
    plant, boxes = floor()
    with pytest.raises(ValueError, match="AHU-1"):
        Building([boxes])
    with pytest.raises(ValueError, match="zones"):
        replace(plant, zones=boxes.zones)
