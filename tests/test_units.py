import pytest

from bacnet_co2_occupancy.estimation import ROLES
from bacnet_co2_occupancy.roles import to_role_unit, usual_units


@pytest.mark.parametrize(
    ("role", "names", "factor"),
    [
        ("airflow", ["liters-per-second", "L/s", "l / s", "litres per second", "lps"], 3.6),
        ("airflow", ["cubic-feet-per-minute", "CFM", "ft³/min"], 1.699011),
        ("airflow", ["cubic-meters-per-hour", "m³/h", "m3/hr", "m^3/h"], 1),
        ("airflow", ["cubic-meters-per-second", "m3/s", "cubicMetersPerSecond"], 3600),
        ("airflow", ["liters-per-minute"], 0.06),
        ("return_co2", ["parts-per-million", "PPM", "no-units"], 1),
        ("supply_co2", ["parts-per-billion"], 0.001),
        ("damper", ["percent", "%"], 1),
        ("occupants", ["persons", "no-units"], 1),
    ],
)
def test_factors(role, names, factor):
    assert [to_role_unit(role, name) for name in names] == pytest.approx([factor] * len(names))


@pytest.mark.parametrize(
    ("role", "name"),
    [("airflow", "no-units"), ("airflow", "%"), ("return_co2", "degrees-celsius"), ("damper", "")],
)
def test_unit_that_does_not_fit(role, name):
    assert to_role_unit(role, name) is None


@pytest.mark.parametrize("role", ROLES)
def test_suggested_units_are_accepted(role):
    factors = [to_role_unit(role, name) for name in usual_units(role)]
    assert factors[0] == 1
    assert None not in factors
