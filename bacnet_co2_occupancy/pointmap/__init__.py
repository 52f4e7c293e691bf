"""The site file, the zone sheet and parameter files, validated."""

from .models import Gateway, Site, Zone
from .network import Device
from .parameters import load_parameters
from .points import Point
from .site import load_site

__all__ = ["Device", "Gateway", "Point", "Site", "Zone", "load_parameters", "load_site"]
