"""Simulated BACnet/IP controllers and rooms, independent of the product."""

from .air_handler import AirHandler, AirHandlerSpec
from .building import Building
from .device import Device, DeviceSpec
from .example import floor, office
from .port import PortError
from .quirks import NEED_KEYS, UNREADABLE, Failure, Quirk, Refusal
from .rooms import MixedPhysics, PaperPhysics
from .schedule import Meeting
from .sensors import IDEAL_SENSOR, SensorSpec
from .trend_log import LogSpec
from .vav import Vav
from .zone import Opening, Zone, ZoneSpec, as_requested, proportional_co2, time_clock

__all__ = [
    "IDEAL_SENSOR",
    "NEED_KEYS",
    "UNREADABLE",
    "AirHandler",
    "AirHandlerSpec",
    "Building",
    "Device",
    "DeviceSpec",
    "Failure",
    "LogSpec",
    "Meeting",
    "MixedPhysics",
    "Opening",
    "PaperPhysics",
    "PortError",
    "Quirk",
    "Refusal",
    "SensorSpec",
    "Vav",
    "Zone",
    "ZoneSpec",
    "as_requested",
    "floor",
    "office",
    "proportional_co2",
    "time_clock",
]
