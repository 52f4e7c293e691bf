"""The site file, the zone sheet and parameter files, validated."""

from .models import AirHandler, Gateway, Member, Room, Site, UnsensedZone, Zone
from .network import Device
from .parameters import load_parameters
from .points import Point
from .rooms import load_rooms
from .site import load_site, site_files

__all__ = [
    "AirHandler",
    "Device",
    "Gateway",
    "Member",
    "Point",
    "Room",
    "Site",
    "UnsensedZone",
    "Zone",
    "load_parameters",
    "load_rooms",
    "load_site",
    "site_files",
]
