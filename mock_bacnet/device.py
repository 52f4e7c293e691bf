"""One BACnet/IP controller on a UDP port of its own."""

import asyncio
import socket
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from bacpypes3.apdu import WritePropertyRequest
from bacpypes3.app import Application
from bacpypes3.errors import ExecutionError
from bacpypes3.ipv4.link import NormalLinkLayer
from bacpypes3.local.analog import AnalogInputObject, AnalogValueObject, AnalogValueObjectCmd
from bacpypes3.local.binary import BinaryInputObject, BinaryValueObject, BinaryValueObjectCmd
from bacpypes3.local.cmd import Commandable
from bacpypes3.local.device import DeviceObject
from bacpypes3.pdu import IPv4Address

from .points import AIRFLOW, INSTANCES_PER_ZONE, M3H_PER_UNIT, POINTS, AirflowUnits, Naming, Point
from .zone import Zone, ZoneSpec

HOST = "127.0.0.1"

_READ_ONLY: dict[str, Any] = {
    "analog-input": AnalogInputObject,
    "analog-value": AnalogValueObject,
    "binary-input": BinaryInputObject,
    "binary-value": BinaryValueObject,
}
_COMMANDABLE: dict[str, Any] = {
    "analog-value": AnalogValueObjectCmd,
    "binary-value": BinaryValueObjectCmd,
}


class PortError(Exception):
    """A device cannot have its port. The message names the device, the address and the cause."""


@dataclass(frozen=True)
class DeviceSpec:
    """A controller. Port 0 takes a free one. Each zone has the `points` named, keys of POINTS."""

    device_id: int = 1001
    name: str = "vav1"
    zones: tuple[ZoneSpec, ...] = (ZoneSpec(),)
    port: int = 0
    points: tuple[str, ...] = tuple(POINTS)
    naming: Naming = "plain"
    airflow_units: AirflowUnits = "liters-per-second"


class _Controller(Application):  # type: ignore[misc]
    """How the device answers requests, where that differs from the library."""

    # The library would let this service write to sensors, and small controllers lack it anyway.
    do_WritePropertyMultipleRequest = None

    async def do_WritePropertyRequest(self, apdu: WritePropertyRequest) -> None:
        target = self.get_object_id(apdu.objectIdentifier)
        commanded = (
            isinstance(target, Commandable) and str(apdu.propertyIdentifier) == "present-value"
        )
        if target is not None and not commanded:
            raise ExecutionError(errorClass="property", errorCode="writeAccessDenied")
        await super().do_WritePropertyRequest(apdu)


class Device:
    """Serves zones as BACnet objects between `open` and `close`.

    `zone` arguments count from 0 within the device, and `key` is one of POINTS.
    """

    def __init__(self, spec: DeviceSpec, zones: Sequence[Zone]) -> None:
        self.spec = spec
        self.zones = zones
        self.port = spec.port
        self._objects: dict[tuple[int, str], Any] = {}
        self._link: NormalLinkLayer | None = None

    @property
    def address(self) -> str:
        return f"{HOST}:{self.port}"

    def object_id(self, key: str, zone: int = 0) -> str:
        """Such as `analog-input:1`."""
        point = POINTS[key]
        return f"{point.object_type}:{INSTANCES_PER_ZONE * zone + point.offset}"

    def object(self, key: str, zone: int = 0) -> Any:
        """The live bacpypes3 object, to see what was written to it or to set its flags."""
        return self._objects[zone, key]

    async def open(self) -> None:
        """Start answering. A device that is opened again has the same port, and new objects."""
        bound = self._bind()
        self._objects = {
            (zone, key): self._make_object(key, zone)
            for zone in range(len(self.zones))
            for key in self.spec.points
        }
        self.publish()
        identity = DeviceObject(
            objectIdentifier=("device", self.spec.device_id),
            objectName=self.spec.name,
            description="Simulated zone controller",
            vendorName="Mock building",
            modelName="Mock VAV",
            maxApduLengthAccepted=1476,
        )
        application = _Controller.from_object_list([identity, *self._objects.values()])
        address = IPv4Address(self.address)
        self._link = NormalLinkLayer(address, bind_socket=bound)
        application.nsap.bind(self._link, address=address)
        # The library takes the socket over in a task, and cannot close it until that is done.
        await self._link.server._local_transport_ready.wait()

    async def close(self) -> None:
        if self._link is not None:
            self._link.close()
            self._link = None
            # asyncio frees the port on the loop's next turn.
            await asyncio.sleep(0)

    def publish(self) -> None:
        """Copy the zones' present readings into the objects."""
        for (zone, key), target in self._objects.items():
            point = POINTS[key]
            if point.read is not None:
                target.presentValue = self._encode(point, point.read(self.zones[zone]))

    def _bind(self) -> socket.socket:
        # The library's own bind shares a taken port with its owner, or retries for ever.
        bound = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            bound.bind((HOST, self.port))
        except OSError as error:
            bound.close()
            raise PortError(
                f"device {self.spec.device_id} cannot listen on {self.address}: {error.strerror}"
            ) from error
        self.port = bound.getsockname()[1]
        return bound

    def _encode(self, point: Point, value: float) -> float | str:
        if point.units is None:
            return "active" if value else "inactive"
        if point.units == AIRFLOW:
            value /= M3H_PER_UNIT[self.spec.airflow_units]
        return round(float(value), 1)

    def _make_object(self, key: str, zone: int) -> Any:
        point, zone_name = POINTS[key], self.zones[zone].spec.name
        properties: dict[str, Any] = {}
        if point.units is not None:
            units = self.spec.airflow_units if point.units == AIRFLOW else point.units
            properties = {"units": units, "covIncrement": 1.0}
        elif point.object_type == "binary-input":
            properties = {"polarity": "normal"}
        return (_READ_ONLY if point.read else _COMMANDABLE)[point.object_type](
            objectIdentifier=self.object_id(key, zone),
            objectName=point.name(self.spec.naming, zone_name),
            description=f"{point.description}, {zone_name}",
            presentValue=self._encode(point, 0),
            eventState="normal",
            reliability="no-fault-detected",
            outOfService=False,
            **properties,
        )
