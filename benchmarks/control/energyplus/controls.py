"""The sensors of a simulated building, and the controls that need no gateway."""

import numpy as np

from bacnet_co2_occupancy.control.intake import Intakes, Served
from bacnet_co2_occupancy.estimation.handlers import Layout
from bacnet_co2_occupancy.pointmap.outputs import Intake
from benchmarks.control.energyplus.model import OUTDOOR_PPM
from benchmarks.control.energyplus.plant import STEP_S, Building, Control, Moment
from benchmarks.control.simulation import M3H_PER_LS
from mock_bacnet.sensors import Sensor, SensorSpec

# The models' people: 120 W each, at EnergyPlus's 3.82e-8 m³/s of CO2 for each W.
_PERSON_PPM_LS = 120 * 3.82e-8 * 1e9
_OFFSET_PPM, _GAIN_SPREAD = 30, 0.08
# ASHRAE 62.1's simplified procedure.
_DESIGN_EFFICIENCY = 0.75


class Sensors:
    """CO2 has lag and noise, and unless `calibrated` an offset. A box's airflow is off in gain."""

    def __init__(self, building: Building, seed: int, *, calibrated: bool = False) -> None:
        random, boxes = np.random.default_rng([seed, 1]), len(building.seats)
        self._gains = random.normal(1, _GAIN_SPREAD, boxes)
        offsets_ppm = random.normal(0, _OFFSET_PPM, boxes) * (not calibrated)
        self.co2 = [
            Sensor(SensorSpec(offset_ppm=ppm), OUTDOOR_PPM, f"{seed}/{at}")
            for at, ppm in enumerate(offsets_ppm)
        ]

    def advance(self, now: Moment) -> None:
        for sensor, ppm in zip(self.co2, now.co2_ppm, strict=True):
            sensor.advance(STEP_S, ppm)
        self.box_m3h = M3H_PER_LS * self._gains * now.box_ls


def design_intakes_ls(building: Building) -> np.ndarray:
    return building.total(building.required_ls(building.seats)) / _DESIGN_EFFICIENCY


def _by_people(building: Building, seed: int, people_of) -> Control:
    """The intakes follow the zones by the gateway's own sums, so that only the counts differ."""
    sensors = Sensors(building, seed, calibrated=True)
    intakes = Intakes(
        [Intake(design=design_ls) for design_ls in design_intakes_ls(building)],
        Layout(building.handler_of, len(building.model.handlers)),
    )

    def control(now: Moment):
        sensors.advance(now)
        people = people_of(now, sensors)
        zones_ls = building.required_ls(people)
        zones_m3h, unknown = M3H_PER_LS * zones_ls, np.full(len(people), np.nan)
        served = Served(zones_m3h, zones_m3h, sensors.box_m3h, unknown, people, building.seats)
        return zones_ls, intakes.step(STEP_S, served, M3H_PER_LS * now.supply_ls)

    return control


def fixed_air(building: Building, seed: int) -> Control:
    return _by_people(building, seed, lambda *_: building.seats)


def perfect_counter(building: Building, seed: int) -> Control:
    return _by_people(building, seed, lambda now, _: now.people)


def co2_control(building: Building, seed: int) -> Control:
    """In each zone, from the floor's air at outdoor CO2 to design air at a full room's steady CO2.

    It is told both levels exactly, and its sensors have no offset.
    """
    full_ppm = _PERSON_PPM_LS * np.maximum(building.seats, 1) / building.required_ls(building.seats)

    def people_of(_: Moment, sensors: Sensors) -> np.ndarray:
        rise_ppm = np.array([sensor.ppm for sensor in sensors.co2]) - OUTDOOR_PPM
        return building.seats * np.clip(rise_ppm / full_ppm, 0, 1)

    return _by_people(building, seed, people_of)
