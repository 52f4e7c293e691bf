"""A point list and a trend export with the same names give a zone the same points."""

import pytest

from bacnet_co2_occupancy.pointmap.lists.handler_grouping import group_into_building
from bacnet_co2_occupancy.pointmap.lists.listing import ListedDevice, ListedPoint
from bacnet_co2_occupancy.trends import read_building, read_trend
from bacnet_co2_occupancy.trends.export import Options

BOX = "Site/VAV 310 Studio/"


def drafted(*points):
    """Each is a name, or a name with its type and unit. Another device has a room of its own."""
    listed = [
        ListedPoint(kind, at, name, unit=unit)
        for at, each in enumerate(points)
        for name, kind, unit in [(each, "analog-value", "") if isinstance(each, str) else each]
    ]
    other = ListedDevice(2, points=[ListedPoint("analog-input", 1, "Gym CO2")])
    zones, handlers = group_into_building([ListedDevice(1, points=listed), other])
    return zones[:-1], handlers


def names(zone):
    return {role: point.name for role, point in zone.points.items()}


@pytest.mark.parametrize(
    ("flows", "right"),
    [
        (["Airflow", "Flow Control _ Flow Input"], 0),
        (["Flow Control _ Flow Input", "Airflow"], 1),
        (["Exhaust Airflow", "Airflow Setpoint", "Supply Airflow"], 2),
        (["Supply Airflow", "Discharge Airflow"], 0),
    ],
)
def test_a_draft_a_room_and_a_building_take_the_same_airflow(tmp_path, flows, right):
    points = [BOX + name for name in ("Zone CO2", *flows)]
    path = tmp_path / "trend.csv"
    cells = ",".join(map(str, range(100, 100 + len(flows))))
    path.write_text(f"time,{','.join(points)}\n2026-03-02 09:00,800,{cells}\n")
    ((zone,), _) = drafted(*points)
    assert names(zone)["airflow"] == BOX + flows[right]
    assert read_trend(path).values.tolist() == [[800, 100 + right]]
    for name in ("VAV 310 Studio", "Room 310"):
        assert read_building(path, [name], [], Options({})).values.tolist() == [[800, 100 + right]]


def test_the_airflows_of_two_boxes_are_left_to_the_user(tmp_path):
    path = tmp_path / "trend.csv"
    path.write_text("time,Lab CO2,Lab East Airflow,Lab West Airflow\n2026-03-02 09:00,800,1,2\n")
    trend = read_building(path, ["Lab"], [], Options({}))
    assert trend.uses == [("Lab", "return_co2")]
    assert "could each be Lab airflow" in trend.problems[0]


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("CO2Load", "percent"),
        ("CO2 Strategy", "percent"),
        ("CO2 Response", ""),
        ("DmprResp", "percent"),
        ("Damper Motor", "seconds"),
        ("FlowCoef", ""),
    ],
)
def test_a_loops_output_or_constant_fills_no_role(name, unit):
    zones, _ = drafted("ZoneCO2", (name, "analog-value", unit))
    assert [*map(names, zones)] == [{"return_co2": "ZoneCO2"}]


def test_an_occupancy_sensor_is_mapped_and_a_schedules_state_is_not():
    for name, is_sensor in (("Lab Occ Sensor", True), ("Lab OCC-S", False)):
        ((zone,), _) = drafted("Lab CO2", (name, "binary-value", ""))
        assert ("motion" in zone.points) == is_sensor


def test_a_multi_state_sensor_is_offered_but_not_mapped():
    ((zone,), _) = drafted("Lab CO2", ("Lab Occupancy Detection", "multi-state-value", ""))
    assert list(zone.points) == ["return_co2"]
    assert "multi-state-value:1" in zone.notes[0]


@pytest.mark.parametrize("tag", ["AHU1", "ahu01", "NorthAHU2", "SCIRTU3", "RTU2B"])
@pytest.mark.parametrize("fan", ["SFSTATUS", "SFS", "SFanSts", "SAFCMD"])
def test_names_with_no_separator_make_a_handler_and_no_room(tag, fan):
    others = [tag + name for name in ("RACO2", "CO2DIFFERENCE", "RACO2MINUSOACO2")]
    zones, (handler,) = drafted((tag + fan, "binary-input", ""), *others)
    assert (zones, handler.name) == ([], tag)
    found = {role: placed.point.name for role, placed in handler.points.items()}
    assert found == {"fan": tag + fan, "return_co2": tag + "RACO2"}


def test_a_d_is_a_difference_after_a_handler_and_part_of_a_rooms_number():
    zones, _ = drafted("AHU1DCO2", "RM12DCO2")
    assert [zone.name for zone in zones] == ["RM12D"]
