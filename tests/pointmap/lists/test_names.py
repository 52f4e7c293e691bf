"""The names here are invented, in the styles of several vendors, and model-labelled."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bacnet_co2_occupancy.estimation.signals import ROLES
from bacnet_co2_occupancy.pointmap.lists.names import recognise, role_of

NAMES = {
    "return_co2": """Zone CO2; RA CO2; ZN-Q; C02-PPM; RmCO2; ZONECO2; zoneco2level; RACO2; ZNC02;
        CO₂; Carbon Dioxide; CO2_1; CO2 Room 12; High School/Rm 4/CO2; Control Room CO2; RA-Q;
        Lower Ground Office CO2; Block C CO2; Room 101E CO2; Raumluft CO2 Istwert; CO2-Gehalt;
        Kohlendioxidkonzentration; Taux de CO2 salle 3; 室内二氧化碳浓度; Fire Station 2.CO2;
        Abluft CO2; SAT Lab 2 CO2; Boiler Room CO2; AHU1.RETURN.CO2; Pump Room 2 CO2;
        CO2 Concentration (ppm); Temp Office/CO2; Level 2 West Area CO2; Salon CO2; AH2.CO2;
        CO2 15min; Hill CO2; MALL CO2; Space CO2 Local; CO2 E; CO2 sensor for damper control;
        STAT_CO2; Heat Pump CO2; VAV Controller CO2; VAV12C02; CO2/out; CO2 Gas Sensor; CO2 Room K;
        CO2 Green Room; Fan Room CO2; Warner Hall CO2; CO2 Design Studio; Dwutlenek węgla;
        Углекислый газ; Szén-dioxid; Gás carbônico""",
    "supply_co2": """Supply CO2; SA-Q; SA_CO2; OA CO2 AV; outdoor CO2; OACO2; CO2 Zuluft;
        Außenluft CO2; CO2 air neuf; DischargeAirCO2; AHU1.OA.CO2; Board Room Supply CO2""",
    "airflow": """Airflow; SA-F; Flow; Flow Control _ Flow Input; SUPFLOW; BoxFlow; VAV3 CFM;
        Zuluftvolumenstrom; Débit soufflage; Air Flow Rate; AIR VOLUME""",
    "damper": """Damper Position; DPR-POS; DmpPos; DPR-O; Klappenstellung; DMPRCMD; OA Damper;
        Damper Pct; Air Valve Position""",
    "motion": "Motion; OCC-S; PIR; OCC Sensor; Präsenzmelder; Bewegungsmelder; PIR Occupancy",
    "occupants": "People Counter; PPL-CNT; PeopleCnt; Occupancy Count; Personenanzahl",
    None: """Max CO2 Level; ZCO2_HI; CO2 Setpoint; ZNQ-SP; CO2_Stpt; CO2HiAlm; ZONECO2SETPT;
        CO2SP; CO2_REDUCTION; CO2 Sollwert; CO2-Grenzwert; Consigne CO2; Seuil CO2; CO2_1_MAX;
        Setpoints/CO2; CO2 Sensor Fault; CO2 PID Output; CO2 Loop; CO2 Enable; eCO2; CO2e;
        Room C02 Temp; FC02; AC02 Status; CO201 Temp; Garage CO; NO2 ppm; CO Level ppm; IAQ;
        Nitrogen Dioxide; CO2 Sensor Temperature; CO2 Sensor Battery; CO2 Status; CO-2 Alarm;
        Airflow Setpoint; CLG-MAXFLOW; FlowMax; Airflow Request; CHW Flow; Flow Temp; OAF-REQ;
        Flow Switch; Fire Damper; Return Damper; Min Damper Position; OCC-CMD; NetOcc; Occupancy;
        Occ Cool Flow; Network Occupied; Lab occupant_co2; Lab count; ZN-T; Spirit; Overflow;
        Disco 2; CO2 Min; CO2 OA Flow; CO2HIALM; Room 2C02; CO2_EN; CO2 Fan; CO2 Stage 1;
        CO2 Faults; CO2 Sensor Failed; CO2DCVSP; nciCO2; CO2_GW; Уставка CO2; CO2排出量;
        Occupancy Status; nvoOccStatus; Occupancy Sensor Delay""",
}


@pytest.mark.parametrize("role", NAMES)
def test_names_alone(role):
    names = [name.strip() for name in NAMES[role].split(";")]
    assert {name: role_of(name) for name in names} == dict.fromkeys(names, role)


def test_each_role_is_its_own_name():
    assert tuple(map(role_of, ROLES)) == ROLES


@pytest.mark.parametrize(
    ("name", "description", "unit", "role"),
    [
        ("AI-3", "Return air CO2", "", "return_co2"),
        ("AI-3", "", "parts-per-million", "return_co2"),
        ("AI-3", "Garage carbon monoxide", "ppm", None),
        ("AV-3", "CO2 high limit", "ppm", None),
        ("CO2", "Supply duct CO2", "ppm", "supply_co2"),
        ("CO2", "CO2 setpoint", "ppm", None),
        ("CO2", "Resolution: 0.1", "degreesFahrenheit", "return_co2"),
        ("CO2", "", "kg", None),
        ("ZN-T", "Temperature and CO2 sensor", "", None),
        ("B1'R12'AQualR", "Raumluftqualität", "ppm", "return_co2"),
        ("Air quality", "", "%", None),
        ("Flow", "Hot water", "L/s", None),
        ("Flow", "", "degrees-celsius", None),
        ("UI4", "", "cfm", "airflow"),
        ("Occupancy", "", "persons", "occupants"),
    ],
)
def test_descriptions_and_units(name, description, unit, role):
    assert role_of(name, description, unit) == role


@pytest.mark.parametrize(
    ("name", "place"),
    [
        ("Board Room Zone CO2", "Board Room"),
        ("OPEN-OFFICE.ZN-Q", "OPEN-OFFICE"),
        ("CO2 Room 12", "Room 12"),
        ("Zone 3 CO2", "Zone 3"),
        ("Büro 2 Präsenzmelder", "Büro 2"),
        ("ZN-Q", ""),
    ],
)
def test_the_place_is_what_is_left_of_the_name(name, place):
    assert recognise(name).place == place


@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.text(), st.text(), st.text())
def test_any_text_gives_a_role_or_none(name, description, unit):
    assert role_of(name + " CO2", description, unit) in (*ROLES, None)
