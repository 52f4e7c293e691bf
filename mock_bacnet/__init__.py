"""Simulated BACnet/IP controllers and rooms, independent of the product."""

from .building import Building
from .device import Device, DeviceSpec
from .example import office
from .port import PortError
from .quirks import UNREADABLE, Failure, Quirk
from .rooms import MixedPhysics, PaperPhysics
from .schedule import Meeting
from .sensors import IDEAL_SENSOR, SensorSpec
from .zone import Zone, ZoneSpec

__all__ = [
    "IDEAL_SENSOR",
    "UNREADABLE",
    "Building",
    "Device",
    "DeviceSpec",
    "Failure",
    "Meeting",
    "MixedPhysics",
    "PaperPhysics",
    "PortError",
    "Quirk",
    "SensorSpec",
    "Zone",
    "ZoneSpec",
    "office",
]
