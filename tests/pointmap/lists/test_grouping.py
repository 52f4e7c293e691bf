from bacnet_co2_occupancy.pointmap.lists.grouping import group_into_zones
from tests.support.listed import device


def mapped(*devices):
    return {
        zone.name: {role: point.instance for role, point in zone.points.items()}
        for zone in group_into_zones(devices)
    }


def test_rooms_on_one_controller_keep_their_own_points_and_share_the_supply():
    floor = device("Room 1 CO2", "Room 11 CO2", "VAV-011 Flow", "RM1 Damper", "SA CO2", "Flow")
    assert mapped(floor) == {
        "Room 1": {"return_co2": 1, "damper": 4, "supply_co2": 5},
        "Room 11": {"return_co2": 2, "airflow": 3, "supply_co2": 5},
    }


def test_another_rooms_airflow_is_suggested_and_not_mapped():
    (zone,) = group_into_zones([device("Room 1 CO2", "Room 2 Airflow")])
    assert list(zone.points) == ["return_co2"]
    assert "analog-input:2" in zone.notes[0]


def test_the_sensor_is_preferred_to_its_copy_and_feedback_to_a_command():
    box = device(
        ("analog-value", "Zone CO2"),
        "Zone CO2 Level",
        ("analog-output", "Damper Command"),
        "Damper Position",
        ("binary-value", "CO2"),
        ("binary-value", "Occupancy Status"),
    )
    assert mapped(box) == {"box": {"return_co2": 2, "damper": 4}}


def test_descriptions_tell_rooms_apart_where_names_do_not():
    box = device(("analog-input", "CO2", "Library CO2"), ("analog-input", "CO2", "Gym CO2"))
    assert mapped(box) == {"Library": {"return_co2": 1}, "Gym": {"return_co2": 2}}


def test_a_second_sensor_in_one_place_is_not_dropped_silently():
    (zone,) = group_into_zones([device("Zone CO2", "RA CO2")])
    assert "analog-input:2" in zone.warnings[0]


def test_a_value_named_after_a_sensor_in_unknown_words_makes_no_zone():
    values = [("analog-value", name) for name in ("Hall CO2 Eşik", "Eşik Hall CO2", "Hall 2 CO2")]
    hall, other = group_into_zones([device(*values, "Hall CO2")])
    assert (hall.name, other.name) == ("Hall", "Hall 2")
    assert hall.points["return_co2"].instance == 4
    assert len(hall.warnings) == 2


def test_a_name_that_a_spreadsheet_would_take_for_a_date_gets_the_devices():
    assert list(mapped(device("3.14 CO2", "1-2 CO2"))) == ["box 3.14", "box 1-2"]


def test_zone_names_differ_even_where_the_controllers_are_copies():
    copies = [device("ZN-Q", name="VAV", device_id=number) for number in range(3)]
    assert list(mapped(*copies)) == ["VAV", "VAV (2)", "VAV (3)"]


def test_a_rooms_window_door_and_fan_join_it_and_other_doors_and_fans_do_not():
    contacts = ("Room 1 Window Contact", "RM1_DoorSts", "Room 1 Fan Status", "Room 2 Window")
    others = ("Room 2 Fire Door", "Room 2 Exhaust Fan Status", "Room 2 Door Alarm")
    switches = [("binary-input", name) for name in (*contacts, *others)]
    assert mapped(device("Room 1 CO2", "Room 2 CO2", *switches, "Room 2 Door")) == {
        "Room 1": {"return_co2": 1, "window": 3, "door": 4, "fan": 5},
        "Room 2": {"return_co2": 2, "window": 6},
    }


def test_a_place_may_be_named_after_a_window_or_a_door():
    assert list(mapped(device("Window Seats CO2", "CO2 Next Door"))) == [
        "Window Seats",
        "Next Door",
    ]
