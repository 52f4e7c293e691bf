"""Steps EnergyPlus under a control, and keeps account of energy and of who lacked air."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from pyenergyplus.api import EnergyPlusAPI

from benchmarks.control.energyplus.model import LEAST_OPENING, Case, Model, opened
from benchmarks.control.scores import MET_SHARE

STEP_S, DAYS = 60, 5
# A box gives at least this many times its zone's outdoor air, as in ASHRAE 62.1's simplified
# procedure.
_BOX_TIMES = 1.5
_METERS = ("Heating:NaturalGas", "Heating:Electricity", "Cooling:Electricity", "Fans:Electricity")
_FLOW, _CO2 = "System Node Standard Density Volume Flow Rate", "System Node CO2 Concentration"
_HOURS = "HVACOperationSchd"


@dataclass(frozen=True)
class Building:
    """What an engineer would know from the drawings. Arrays have an entry for each box."""

    case: Case
    model: Model
    handler_of: np.ndarray
    volume_m3: np.ndarray
    floor_m2: np.ndarray
    seats: np.ndarray
    most_ls: np.ndarray

    def required_ls(self, people):
        return self.case.per_person_ls * people + self.case.per_m2_ls * self.floor_m2

    def total(self, by_box):
        return np.bincount(self.handler_of, by_box)


@dataclass(frozen=True)
class Moment:
    """The truth over the step that ends at `time_s`. The supply and the intake are by handler."""

    time_s: float
    in_hours: bool
    people: np.ndarray
    co2_ppm: np.ndarray
    box_ls: np.ndarray
    supply_ls: np.ndarray
    intake_ls: np.ndarray
    supply_ppm: np.ndarray
    outdoor_c: float


Control = Callable[[Moment], tuple[np.ndarray, np.ndarray]]
"""Gives the outdoor air for each zone and for each intake, in L/s."""


@dataclass
class Result:
    kwh: float = 0.0
    heating_kwh: float = 0.0
    outdoor_m3: float = 0.0
    person_h: float = 0.0
    under_person_h: float = 0.0


def supplied_ls(building: Building, now: Moment) -> np.ndarray:
    """The outdoor air that reaches each zone unused: straight from the intake, or recirculated.

    This is the mass balance behind ASHRAE 62.1's appendix A, with the true head counts.
    """
    used_ls = building.total(building.required_ls(now.people))
    intake_share = now.intake_ls / np.maximum(now.supply_ls, 1e-9)
    unused_share = 1 - used_ls / np.maximum(now.intake_ls, 1e-9)
    share = intake_share + (1 - intake_share) * np.maximum(unused_share, 0)
    return now.box_ls * share[building.handler_of]


class _Run:
    def __init__(self, case: Case, control_of: Callable[[Building], Control], seed: int) -> None:
        self.api, self.case, self.control_of = EnergyPlusAPI(), case, control_of
        self.state = self.api.state_manager.new_state()
        self.model, self.result = opened(case, STEP_S, DAYS), Result()
        self.building, self.error, self.time_s = None, None, 0
        boxes, handlers = self.model.boxes, self.model.handlers
        self.variables = {
            "outdoor_c": [("Site Outdoor Air Drybulb Temperature", "Environment")],
            "hours": [("Schedule Value", _HOURS)],
            "schedule": [("Schedule Value", box.schedule or _HOURS) for box in boxes],
            "co2": [("Zone Air CO2 Concentration", box.zone) for box in boxes],
            "box": [(_FLOW, box.node) for box in boxes],
            "supply": [(_FLOW, f"{name} Supply Equipment Outlet Node") for name in handlers],
            "intake": [(_FLOW, f"{name}_OAInlet Node") for name in handlers],
            "supply_co2": [(_CO2, f"{name} Supply Equipment Outlet Node") for name in handlers],
        }
        for names in self.variables.values():
            for name in names:
                self.api.exchange.request_variable(self.state, *name)
        # Attendance differs by the day, and every third zone is booked by the half hour.
        random = np.random.default_rng(seed)
        self.attendance = np.repeat(random.uniform(0.6, 1, (DAYS, len(boxes))), 48, axis=0)
        self.attendance[:, ::3] *= random.random(self.attendance[:, ::3].shape) < 0.7
        self.people = np.zeros(len(boxes))

    def guarded(self, step: Callable[[], None]) -> Callable[[object], None]:
        """For the week alone. An exception would otherwise be lost in EnergyPlus's C."""
        exchange = self.api.exchange

        def callback(state):
            if exchange.kind_of_sim(state) == 3 and not exchange.warmup_flag(state):
                try:
                    step()
                except BaseException as error:
                    self.error = self.error or error
                    self.api.runtime.stop_simulation(state)

        return callback

    def start(self) -> None:
        exchange, state, boxes = self.api.exchange, self.state, self.model.boxes

        def found(handle_of, *names):
            if (handle := handle_of(state, *names)) < 0:
                raise LookupError(f"EnergyPlus has no {names}")
            return handle

        def known(name, keys):
            handles = (
                key and found(exchange.get_internal_variable_handle, name, key) for key in keys
            )
            return np.array(
                [exchange.get_internal_variable_value(state, h) if h != "" else 0 for h in handles]
            )

        def minimum(name):
            return found(
                exchange.get_actuator_handle,
                "Schedule:Constant",
                "Schedule Value",
                f"{name} minimum",
            )

        zones = [box.zone for box in boxes]
        sized = (
            known(f"Final Zone Design {mode} Volume Flow", zones) for mode in ("Cooling", "Heating")
        )
        self.building = Building(
            self.case,
            self.model,
            handler_of=np.array([box.handler for box in boxes]),
            volume_m3=known("Zone Air Volume", zones),
            floor_m2=known("Zone Floor Area", zones),
            seats=known("People Count Design Level", [box.people for box in boxes]).round(),
            most_ls=1000 * np.maximum(*sized),
        )
        fans = known("Intermediate Air System Main Supply Volume Flow Rate", self.model.handlers)
        self.most_intake_ls = 1000 * fans
        self.handles = {
            key: [found(exchange.get_variable_handle, *name) for name in names]
            for key, names in self.variables.items()
        }
        self.meters = {n: h for n in _METERS if (h := exchange.get_meter_handle(state, n)) >= 0}
        self.minimums = [minimum(name) for name in (*zones, *self.model.handlers)]
        self.crowds = {
            at: found(exchange.get_actuator_handle, "People", "Number of People", box.people)
            for at, box in enumerate(boxes)
            if box.people
        }
        self.control = self.control_of(self.building)

    def read(self, key: str) -> np.ndarray:
        value = self.api.exchange.get_variable_value
        return np.array([value(self.state, handle) for handle in self.handles[key]])

    def step(self) -> None:
        if self.building is None:
            self.start()
        exchange, state, building = self.api.exchange, self.state, self.building
        self.time_s += STEP_S
        flows_ls = (1000 * self.read(key) for key in ("box", "supply", "intake"))
        in_hours = bool(self.read("hours")[0])
        now = Moment(
            *(self.time_s, in_hours, self.people, self.read("co2"), *flows_ls),
            *(self.read("supply_co2"), self.read("outdoor_c")[0]),
        )
        for name, handle in self.meters.items():
            kwh = exchange.get_meter_value(state, handle) / 3.6e6
            self.result.kwh += kwh
            self.result.heating_kwh += kwh * name.startswith("Heating")
        self.result.outdoor_m3 += now.intake_ls.sum() * STEP_S / 1000
        # Outside the plant's hours, no control gives anyone air.
        person_h = now.people * in_hours * STEP_S / 3600
        under = supplied_ls(building, now) < MET_SHARE * building.required_ls(now.people)
        self.result.person_h += person_h.sum()
        self.result.under_person_h += person_h[under].sum()

        zones_ls, intakes_ls = self.control(now)
        openings = np.clip(_BOX_TIMES * zones_ls / building.most_ls, LEAST_OPENING, 1)
        shares = (*openings, *(in_hours * intakes_ls / self.most_intake_ls))
        for handle, share in zip(self.minimums, shares, strict=True):
            exchange.set_actuator_value(state, handle, share)
        attendance = self.attendance[self.time_s // 1800 % len(self.attendance)]
        self.people = np.round(building.seats * self.read("schedule") * attendance)
        for at, handle in self.crowds.items():
            exchange.set_actuator_value(state, handle, self.people[at])


def simulate(case: Case, control_of: Callable[[Building], Control], seed: int) -> Result:
    run = _Run(case, control_of, seed)
    runtime, state = run.api.runtime, run.state
    runtime.set_console_output_status(state, False)
    runtime.callback_end_zone_timestep_after_zone_reporting(state, run.guarded(run.step))
    with TemporaryDirectory() as folder:
        path = Path(folder, "model.idf")
        path.write_text(run.model.text)
        failed = runtime.run_energyplus(
            state, ["-w", str(case.weather_file), "-d", folder, str(path)]
        )
        if run.error or failed:
            raise run.error or RuntimeError(Path(folder, "eplusout.err").read_text()[-3000:])
    run.api.state_manager.delete_state(state)
    return run.result
