from functools import partial

import pytest

from bacnet_co2_occupancy.pointmap.lists.handler_grouping import group_into_building
from tests.support import listed

device = partial(listed.device, name="Controller")


def drafted(*devices):
    """Each zone's air handler, and each air handler's instances by role."""
    zones, handlers = group_into_building(devices)
    return {zone.name: zone.air_handler for zone in zones}, {
        handler.name: {role: each.point.instance for role, each in handler.points.items()}
        for handler in handlers
    }


@pytest.mark.parametrize(
    ("name", "role"),
    [
        ("AHU-1.SF-S", "fan"),
        ("Plant/AHU/AHU_01/Supply Fan Status", "fan"),
        ("Air Handler 1 Fan Speed", "fan"),
        ("Ahu1SaCo2", "supply_co2"),
        ("Mech Room 12/AH-1/Discharge CO2", "supply_co2"),
        ("Roof/AHU-1 I/O/RA CO2", "return_co2"),
        ("Return CO2 AHU1", "return_co2"),
        ("AHU1_SA_FLOW", "supply_airflow"),
        ("AHU-1 Outside Air Flow", "outdoor_airflow"),
        ("AHU-1 OA CO2", "outdoor_co2"),
        ("AHU-1 Return Fan Status", None),
        ("AHU-1 Exhaust Fan Status", None),
        ("AHU-1 Supply Fan Alarm", None),
        ("AHU-1 Return Airflow", None),
        ("AHU-1 RA CO2 Setpoint", None),
        ("AHU-1 Min OA Flow", None),
        ("AHU-1/VAV-3/SA-F", None),
        ("AHU-1 Kitchen Airflow", None),
        ("AHU-11 SA CO2", None),
    ],
)
def test_an_air_handlers_points_by_name(name, role):
    _, handlers = drafted(device(name), device("AHU-1/Lab/Zone CO2"))
    assert next(iter(handlers.values())) == ({role: 1} if role else {})


def test_zones_name_their_air_handler_in_a_path_a_description_or_their_controllers_name():
    zones, handlers = drafted(
        device("RA-Q", ("binary-input", "SF-S"), ("binary-output", "SF-C"), name="AHU-1"),
        device(("analog-input", "AI-3", "AHU 2 supply CO2"), "AHU2.Lab.ZN-Q"),
        device("ZN-Q", "SA-F", name="VAV-7 (AHU-01)"),
        device(
            ("analog-input", "ZN-Q", "Fed by AHU-2"), ("analog-input", "SA-F", "AHU-2"), name="Gym"
        ),
        device(("analog-input", "Hall CO2", "AHU-1 or AHU-2"), "Attic CO2"),
    )
    assert handlers == {"AHU-1": {"fan": 2, "return_co2": 1}, "AHU 2": {"supply_co2": 1}}
    assert list(zones.values()) == ["AHU 2", "AHU-1", "AHU 2", "", ""]


def test_a_unit_that_serves_one_room_stays_a_zone():
    units = device("RTU-1 Space CO2", "RTU-1 Supply Airflow", "RTU-2 RA CO2", "RTU-2 Fan Status")
    zones, handlers = group_into_building([units])
    assert [(zone.name, list(zone.points)) for zone in zones] == [
        ("RTU-1", ["return_co2", "airflow"]),
        ("RTU-2", ["return_co2", "fan"]),
    ]
    assert handlers == []


def test_beside_rooms_a_units_return_is_no_zone_and_no_room_is_guessed_on_to_it():
    zones, handlers = drafted(device("AHU-1 RA CO2", "Lab CO2"))
    assert (zones, handlers) == ({"Lab": ""}, {"AHU-1": {"return_co2": 1}})


def test_two_units_of_one_name_give_neither_its_point():
    east, west = (device("AHU-1 SA CO2", device_id=number) for number in (1, 2))
    _, (handler,) = group_into_building([east, west, device("Lab CO2")])
    assert handler.points == {}
    assert "device 2" in handler.warnings[0]


def test_an_outdoor_sensor_is_not_the_supply_of_a_zone_on_an_air_handler():
    (zone,), (handler,) = group_into_building([device("AHU-1 Lab CO2", "Outdoor CO2")])
    assert (list(zone.points), list(handler.points)) == (["return_co2"], ["outdoor_co2"])


def test_an_air_handler_does_not_share_its_name_with_its_own_wall_sensors_zone():
    zones, handlers = drafted(device("AHU-1 Space CO2", "AHU-1 Lab CO2"))
    assert set(zones.values()) == set(handlers)
    assert (len(zones), zones.keys() & handlers.keys()) == (2, set())
