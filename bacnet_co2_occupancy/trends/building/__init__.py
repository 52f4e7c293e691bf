"""The trends of many zones and their air handlers, on common steps."""

from .reader import Building, read_building
from .replay import Stretch, replay_building

__all__ = ["Building", "Stretch", "read_building", "replay_building"]
