"""Simulated BACnet/IP controllers and rooms, independent of the product."""

from .building import Building
from .device import Device, DeviceSpec, PortError
from .example import office
from .rooms import MixedPhysics, PaperPhysics
from .schedule import Meeting
from .sensors import IDEAL_SENSOR, SensorSpec
from .zone import Zone, ZoneSpec

__all__ = [
    "IDEAL_SENSOR",
    "Building",
    "Device",
    "DeviceSpec",
    "Meeting",
    "MixedPhysics",
    "PaperPhysics",
    "PortError",
    "SensorSpec",
    "Zone",
    "ZoneSpec",
    "office",
]
