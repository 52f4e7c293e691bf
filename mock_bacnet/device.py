"""One controller: on a UDP port of its own, or a station behind the router."""

import asyncio
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from bacpypes3.basetypes import PriorityValue
from bacpypes3.local.analog import AnalogInputObject, AnalogValueObject, AnalogValueObjectCmd
from bacpypes3.local.binary import BinaryInputObject, BinaryValueObject, BinaryValueObjectCmd
from bacpypes3.local.multistate import MultiStateInputObject
from bacpypes3.pdu import Address, IPv4Address, LocalBroadcast, LocalStation

from .air_handler import AirHandler, AirHandlerSpec
from .controller import DBCS_MARK, LATIN1_MARK, Behaviour, Controller, Link
from .points import (
    AIRFLOW,
    HANDLER_COMMANDS,
    HANDLER_POINTS,
    INSTANCES_PER_ZONE,
    M3H_PER_UNIT,
    POINTS,
    PRESENCE_STATES,
    USUAL_POINTS,
    AirflowUnits,
    Naming,
    Point,
)
from .port import HOST, Endpoint, Port, pack, unpack
from .quirks import Failure, Quirk
from .router import NETWORK, Router
from .trend_log import Clock, ClockedDevice, LogSpec, TrendLog
from .zone import Zone, ZoneSpec

_PLAIN: dict[str, Any] = {
    "analog-input": AnalogInputObject,
    "analog-value": AnalogValueObject,
    "binary-input": BinaryInputObject,
    "binary-value": BinaryValueObject,
    "multi-state-input": MultiStateInputObject,
}
_COMMANDABLE: dict[str, Any] = {
    "analog-value": AnalogValueObjectCmd,
    "binary-value": BinaryValueObjectCmd,
}
_AIR_COMMAND = "outdoor_air_command"
_OF_HANDLERS = HANDLER_POINTS | HANDLER_COMMANDS
_PPM_PER_VOLT = 200
_I_AM = bytes.fromhex("1000c4")
_SENDING_S = 0.01


@cache
def _without_flags(kind: Any) -> Any:
    absent = property(lambda _: None, lambda *_: None)
    return type(kind)(kind.__name__, (kind,), {"statusFlags": absent})


def _design_m3h(spec: ZoneSpec | AirHandlerSpec) -> float:
    return spec.design_intake_m3h if isinstance(spec, AirHandlerSpec) else spec.design_airflow_m3h


def _follows_requests(spec: ZoneSpec | AirHandlerSpec) -> bool:
    return bool(spec.design_intake_m3h if isinstance(spec, AirHandlerSpec) else spec.vav)


@dataclass(frozen=True)
class DeviceSpec:
    """A controller. Port 0 takes a free one. Each zone has the `points` named, keys of POINTS.

    With a `station` it has no port, and is behind the building's router. A `host` with a prefix
    length hears that subnet's broadcasts. One with an `air_handler` has no zones, and its `points`
    are keys of HANDLER_POINTS or HANDLER_COMMANDS. An outdoor air request that nothing commands is
    `default_air_m3h`, or else design airflow.
    """

    device_id: int = 1001
    name: str = "vav1"
    zones: tuple[ZoneSpec, ...] = (ZoneSpec(),)
    port: int = 0
    points: tuple[str, ...] = tuple(USUAL_POINTS)
    naming: Naming = "plain"
    airflow_units: AirflowUnits = "liters-per-second"
    quirks: Collection[Quirk] = ()
    latency_s: float = 0.0
    station: int | None = None
    host: str = HOST
    air_handler: AirHandlerSpec | None = None
    default_air_m3h: float | None = None
    logs: LogSpec | None = None
    clock_error_s: float = 0.0

    def __post_init__(self) -> None:
        if self.air_handler and (self.zones or not set(self.points) <= _OF_HANDLERS.keys()):
            raise ValueError("an air handler's device needs zones=() and points of HANDLER_POINTS")


class Device:
    """Serves zones, or an air handler, as BACnet objects between `open` and `close`.

    `zone` arguments count from 0 within the device, and `key` is one of its spec's `points`.
    """

    def __init__(
        self,
        spec: DeviceSpec,
        zones: Sequence[Zone],
        router: Router,
        air_handler: AirHandler | None = None,
    ) -> None:
        self.spec = spec
        self.zones = zones
        self.subjects: Sequence[Zone | AirHandler] = [air_handler] if air_handler else zones
        self._points: Mapping[str, Point[Any]] = _OF_HANDLERS if air_handler else POINTS
        self.behaviour = Behaviour(set(spec.quirks), spec.latency_s, spec.station is not None)
        self.socket = Port(f"device {spec.device_id}", spec.host, spec.port, self._from_ip)
        self._spare = Port(f"device {spec.device_id}", spec.host, 0, lambda *_: None)
        self._router = router
        self._objects: dict[tuple[int, str], Any] = {}
        self._failures: dict[tuple[int, str], Failure | None] = {}
        self._link: Link | None = None
        self._time_s = self.subjects[0].time_s if self.subjects else 0.0
        self._clock = Clock(self._time_s, spec.clock_error_s)
        self.logs = {
            (zone, key): TrendLog(spec.logs, self._clock)
            for zone in range(len(self.subjects))
            for key in spec.points
            if spec.logs and key in spec.logs.points
        }
        if spec.station is not None:
            router.stations[spec.station] = self._from_trunk

    @property
    def port(self) -> int:
        return self.socket.number

    @property
    def address(self) -> str:
        station = self.spec.station
        return self.socket.address if station is None else f"{NETWORK}:{station}"

    def object_id(self, key: str, zone: int = 0) -> str:
        """Such as `analog-input:1`."""
        point = self._points[key]
        return f"{point.object_type}:{INSTANCES_PER_ZONE * zone + point.offset}"

    def object(self, key: str, zone: int = 0) -> Any:
        """The live bacpypes3 object, to see what was written to it."""
        return self._objects[zone, key]

    async def open(self, port: int | None = None) -> None:
        """Start answering, with new objects, on the port given or else the one it last had."""
        self._objects = {
            (zone, key): self._make_object(key, zone)
            for zone in range(len(self.subjects))
            for key in self.spec.points
        }
        self.behaviour.writable = {
            each.objectIdentifier
            for (_, key), each in self._objects.items()
            if self._points[key].read is None
        }
        self._failures.clear()
        self.publish()
        segments = self.behaviour.claims_segmentation
        identity = ClockedDevice(
            objectIdentifier=("device", self.spec.device_id),
            objectName=self._name(self.spec.name),
            description="Simulated zone controller",
            vendorName="Mock building",
            modelName="Mock VAV",
            maxApduLengthAccepted=self.behaviour.max_apdu,
            segmentationSupported="segmented-both" if segments else "no-segmentation",
        )
        identity._clock = self._clock
        logs = [
            log.new_object(instance, self._objects[place])
            for instance, (place, log) in enumerate(self.logs.items(), 1)
        ]
        self._controller = Controller.from_object_list([identity, *self._objects.values(), *logs])
        if self.spec.station is None:
            self.socket.number = self.port if port is None else port
            await self.socket.open()
            if Quirk.I_AM_FROM_SPARE_PORT in self.behaviour.quirks:
                self._spare.network_port, self._spare.forward = self.port, self.socket.forward
                await self._spare.open()
        station = self.spec.station
        self._own = IPv4Address(self.address) if station is None else LocalStation(station)
        self._link = Link(self._send)
        self._controller.start(self.behaviour, self._link, self._own)

    async def close(self) -> None:
        link, self._link = self._link, None
        if link is not None:
            await link.aclose()
        await self.socket.close()
        await self._spare.close()

    async def restart(self, *, announces: bool = False) -> None:
        """Lose all that was written, as in a power cut."""
        await self.close()
        await self.open()
        if announces:
            await self.announce()

    async def announce(self) -> None:
        """Broadcast an I-Am. On loopback that takes a BBMD, or a `host` with a prefix length."""
        self._controller.i_am()
        await asyncio.sleep(_SENDING_S)

    async def move(self) -> None:
        """Take another address, as after a new DHCP lease."""
        old_port = self.port
        while self.port == old_port:
            await self.close()
            await self.open(0)

    def fail(self, failure: Failure | None, key: str = "return_co2", zone: int = 0) -> None:
        """Make a sensor's object go wrong from now on, or mend it with None."""
        self._failures[zone, key] = failure
        target = self._objects[zone, key]
        target.reliability = "no-sensor" if failure == Failure.FAULT_FLAG else "no-fault-detected"
        target.outOfService = failure == Failure.OUT_OF_SERVICE
        self.publish()

    def override(
        self, value: float | None, key: str = "count_command", zone: int = 0, priority: int = 8
    ) -> None:
        """Hold a commandable analog value as an operator would, or release it with None."""
        held = PriorityValue(null=()) if value is None else PriorityValue(real=value)
        self._objects[zone, key].priorityArray[priority - 1] = held

    def publish(self) -> None:
        """Copy the zones' present readings into the objects."""
        for (zone, key), target in self._objects.items():
            point, failure = self._points[key], self._failures.get((zone, key))
            if point.read is None or failure in (Failure.FROZEN, Failure.OUT_OF_SERVICE):
                continue
            value = point.read(self.subjects[zone])
            if failure in (Failure.NAN, Failure.ZERO):
                value = math.nan if failure == Failure.NAN else 0.0
            target.presentValue = self._encode(point, value)

    def log(self, time_s: float) -> None:
        """Let the clock and the Trend Logs follow the building, which has come to that time."""
        self._time_s = time_s
        self._clock.set_to(time_s)
        for place, log in self.logs.items():
            if place in self._objects:
                log.poll(time_s, self._objects[place])

    def set_clock(self, by_s: float, *, is_logged: bool = True) -> None:
        self._clock.error_s += by_s
        for log in self.logs.values() if is_logged else ():
            log.note_time_change(self._time_s, by_s)

    def pass_commands(self) -> None:
        """Hand each box or air handler the outdoor air request that wins in its priority array."""
        for index, each in enumerate(self.subjects):
            command = self._objects.get((index, _AIR_COMMAND))
            if command and _follows_requests(each.spec):
                each.request_m3h = command.presentValue * M3H_PER_UNIT[self.spec.airflow_units]

    def _from_ip(self, npdu: bytes, source: Endpoint, is_broadcast: bool) -> None:
        self._hear(npdu, LocalStation(pack(source)), is_broadcast)

    def _from_trunk(self, npdu: bytes, is_broadcast: bool) -> None:
        self._hear(npdu, LocalStation(0), is_broadcast)

    def _hear(self, npdu: bytes, source: Any, is_broadcast: bool) -> None:
        quirks = self.behaviour.quirks
        if not self._link or Quirk.DEAD in quirks:
            return
        if not (is_broadcast and Quirk.NO_BROADCASTS in quirks):
            # Most controllers broadcast their I-Am, but on loopback only a BBMD would hear it.
            is_heard = bool(self.socket.forward) or Quirk.LIMITED_BROADCASTS in quirks
            self._controller.answers_by_broadcast = is_broadcast and is_heard
            self._link.deliver(npdu, source, LocalBroadcast() if is_broadcast else self._own)

    def _send(self, npdu: bytes, destination: Any) -> None:
        port = self._spare if self._spare.is_open and _I_AM in npdu[:9] else self.socket
        if self.spec.station is not None:
            self._router.from_station(self.spec.station, npdu)
        elif destination.addrType == Address.localBroadcastAddr:
            port.broadcast(npdu, limited=Quirk.LIMITED_BROADCASTS in self.behaviour.quirks)
        else:
            port.send(npdu, unpack(destination.addrAddr))

    def _name(self, name: str) -> str:
        if Quirk.DBCS_NAMES in self.behaviour.quirks:
            return f"{DBCS_MARK} {name}"
        return f"{LATIN1_MARK} {name}" if Quirk.LATIN1_NAMES in self.behaviour.quirks else name

    def _encode(self, point: Point[Any], value: float) -> float | str:
        if point.object_type == "multi-state-input":
            return int(value)
        if point.units is None:
            return "active" if bool(value) != self._is_raw(point) else "inactive"
        if point.units == AIRFLOW:
            value /= M3H_PER_UNIT[self.spec.airflow_units]
            value *= 10 if self._is_raw(point) else 1
        if self._units(point) == "volts":
            return round(value / _PPM_PER_VOLT, 3)
        return round(float(value), 1)

    def _is_raw(self, point: Point[Any]) -> bool:
        return Quirk.RAW_SIGNALS in self.behaviour.quirks and point.object_type.endswith("input")

    def _units(self, point: Point[Any]) -> str | None:
        if point.units == "parts-per-million" and self._is_raw(point):
            return "volts"
        return self.spec.airflow_units if point.units == AIRFLOW else point.units

    def _make_object(self, key: str, zone: int) -> Any:
        point, spec = self._points[key], self.subjects[zone].spec
        # The library takes a commandable object's first value as its Relinquish_Default.
        resting, default_m3h = 0.0, self.spec.default_air_m3h
        if key == _AIR_COMMAND:
            resting = _design_m3h(spec) if default_m3h is None else default_m3h
        description = f"{point.description}, {spec.name}"
        if isinstance(spec, ZoneSpec):
            description += f", on {spec.air_handler}" if spec.air_handler else ""
        properties: dict[str, Any] = {}
        if point.units is not None:
            properties = {"covIncrement": 1.0}
            if Quirk.NO_UNITS not in self.behaviour.quirks:
                properties["units"] = self._units(point)
        elif point.object_type == "multi-state-input":
            resting = 1
            properties = {"numberOfStates": len(PRESENCE_STATES), "stateText": [*PRESENCE_STATES]}
        elif point.object_type == "binary-input":
            properties = {"polarity": "normal"}
        is_plain = point.read or Quirk.NO_PRIORITY_ARRAYS in self.behaviour.quirks
        kind = (_PLAIN if is_plain else _COMMANDABLE)[point.object_type]
        return (_without_flags(kind) if Quirk.NO_STATUS_FLAGS in self.behaviour.quirks else kind)(
            objectIdentifier=self.object_id(key, zone),
            objectName=self._name(point.name(self.spec.naming, spec.name)),
            description=description,
            presentValue=self._encode(point, resting),
            eventState="normal",
            reliability="no-fault-detected",
            outOfService=False,
            **properties,
        )
