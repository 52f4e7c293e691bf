"""The site file, the zone sheet and parameter files, validated."""

from .models import Device, Gateway, Site, Zone
from .points import Point
from .site import load_site

__all__ = ["Device", "Gateway", "Point", "Site", "Zone", "load_site"]
