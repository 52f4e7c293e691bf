"""From readings to believed readings, and findings about the sensors."""

from .co2 import HIGHEST_PPM, LOWEST_PPM
from .pool import Pool
from .screen import Screen

__all__ = ["HIGHEST_PPM", "LOWEST_PPM", "Pool", "Screen"]
