"""The real gateway in control, by way of mock controllers on BACnet/IP."""

import asyncio
from contextlib import ExitStack
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace

import numpy as np

from bacnet_co2_occupancy.gateway import Gateway
from bacnet_co2_occupancy.pointmap import load_site
from benchmarks.control.energyplus.controls import Sensors, design_intakes_ls
from benchmarks.control.energyplus.plant import STEP_S, Building, Moment
from benchmarks.control.simulation import M3H_PER_LS, MONDAY
from mock_bacnet import AirHandlerSpec, Device, DeviceSpec, Vav, ZoneSpec
from mock_bacnet.port import HOST
from mock_bacnet.router import Router
from tests.support.network import free_address

_COMMAND = "outdoor_air_command"
# What any handler with a controlled intake has. None has a CO2 sensor.
_HANDLER_ROLES = ("fan", "supply_airflow", "outdoor_airflow")


def site_text(building: Building, rule: str, boxes: Device, plants: list[Device]) -> str:
    """What is on the drawings. The gateway keeps every default of its estimate."""
    case = building.case
    lines = [
        f'[gateway]\naddress = "{free_address()}"\ndevice_id = 389001\nperiod_s = {STEP_S}',
        f'outdoor_temp = "vav/{boxes.object_id("temperature")}"',
        f'flush_s = 3600\n[defaults]\npublish = ["health"]\noutdoor_air.rule = "{rule}"',
        f"outdoor_air.per_person = {case.per_person_ls}\noutdoor_air.per_area = {case.per_m2_ls}",
    ]
    for device in (boxes, *plants):
        lines.append(f"[devices.{device.spec.name}]\nid = {device.spec.device_id}")
        lines.append(f'address = "{device.address}"')
    for at, (plant, design_ls) in enumerate(zip(plants, design_intakes_ls(building), strict=True)):
        name = plant.spec.name
        lines += [
            f"[air_handlers.{name}]\nid = {900 + at}\noutdoor_air.design = {design_ls}",
            *(f'{role} = "{name}/{plant.object_id(role)}"' for role in _HANDLER_ROLES),
            f'write.outdoor_air = "{name}/{plant.object_id(_COMMAND)}"',
        ]
    designs_ls = building.required_ls(building.seats)
    for at, box in enumerate(building.model.boxes):
        lines += [
            f'[[zones]]\nid = {at + 1}\nname = "{box.zone}"\nvolume_m3 = {building.volume_m3[at]}',
            f'air_handler = "{plants[box.handler].spec.name}"',
            f"outdoor_air = {{ area = {building.floor_m2[at]}, design = {designs_ls[at]} }}",
            f'airflow = "vav/{boxes.object_id("airflow", at)}"',
        ]
        if box.people:
            lines += [
                f"seats = {building.seats[at]:.0f}",
                f'return_co2 = "vav/{boxes.object_id("return_co2", at)}"',
                f'write.outdoor_air = "vav/{boxes.object_id(_COMMAND, at)}"',
            ]
    return "\n".join(lines)


class GatewayControl:
    """A `Control`. It runs until `stack` is closed."""

    def __init__(self, building: Building, seed: int, rule: str, stack: ExitStack) -> None:
        self._sensors, router = Sensors(building, seed), Router(HOST, 0)
        self._run = stack.enter_context(asyncio.Runner()).run
        # The mock's controllers read these in place of its own rooms and air handlers.
        self._zones = [
            SimpleNamespace(
                spec=ZoneSpec(box.zone, design_airflow_m3h=M3H_PER_LS * design_ls, vav=Vav()),
                return_sensor=sensor,
                airflow_m3h=0,
                time_s=0,
            )
            for box, design_ls, sensor in zip(
                building.model.boxes,
                building.required_ls(building.seats),
                self._sensors.co2,
                strict=True,
            )
        ]
        self._units = [
            SimpleNamespace(
                spec=AirHandlerSpec(name, design_intake_m3h=M3H_PER_LS * design_ls),
                duct=SimpleNamespace(is_running=False),
                supply_airflow_m3h=0,
                outdoor_share=0,
                time_s=0,
            )
            for name, design_ls in zip(
                building.model.handlers, design_intakes_ls(building), strict=True
            )
        ]
        points = ("return_co2", "airflow", "temperature", _COMMAND)
        boxes = Device(DeviceSpec(1001, "vav", points=points), self._zones, router)
        points = (*_HANDLER_ROLES, _COMMAND)
        plants = [
            Device(
                DeviceSpec(2001 + at, unit.spec.name, (), points=points, air_handler=unit.spec),
                [],
                router,
                unit,
            )
            for at, unit in enumerate(self._units)
        ]
        self._devices = [boxes, *plants]
        for device in self._devices:
            self._run(device.open())
            stack.callback(lambda device=device: self._run(device.close()))
        self.site_file = path = Path(stack.enter_context(TemporaryDirectory()), "site.toml")
        path.write_text(site_text(building, rule, boxes, plants))
        self.gateway = self._run(Gateway(load_site(path)).__aenter__())
        stack.callback(lambda: self._run(self.gateway.__aexit__()))

    def __call__(self, now: Moment) -> tuple[np.ndarray, np.ndarray]:
        self._sensors.advance(now)
        for zone, m3h in zip(self._zones, self._sensors.box_m3h, strict=True):
            zone.airflow_m3h = m3h
        for unit, supply_ls, intake_ls in zip(
            self._units, now.supply_ls, now.intake_ls, strict=True
        ):
            unit.duct.is_running, unit.supply_airflow_m3h = supply_ls > 0, M3H_PER_LS * supply_ls
            unit.outdoor_share = intake_ls / (supply_ls or 1)
        self._run(self._cycle(now))
        zones_m3h, units_m3h = (
            [each.request_m3h for each in kind] for kind in (self._zones, self._units)
        )
        return np.array(zones_m3h) / M3H_PER_LS, np.array(units_m3h) / M3H_PER_LS

    def flush(self) -> None:
        self._run(self.gateway.store.flush())

    async def _cycle(self, now: Moment) -> None:
        for device in self._devices:
            device.publish()
        self._devices[0].object("temperature").presentValue = float(now.outdoor_c)
        await self.gateway.cycle(STEP_S, MONDAY + timedelta(seconds=now.time_s))
        for device in self._devices:
            device.pass_commands()
