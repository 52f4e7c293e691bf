"""Trend exports in, estimates out. A room is a building of one zone, which has no name."""

from .layout.columns import COLUMN_ROLES
from .reader import read_building, read_trend
from .replay import Replay, Stretch, gather, replay_room
from .score import Score, score
from .times.stamps import DateOrder
from .trend import ROOM, Trend

__all__ = [
    "COLUMN_ROLES",
    "ROOM",
    "DateOrder",
    "Replay",
    "Score",
    "Stretch",
    "Trend",
    "gather",
    "read_building",
    "read_trend",
    "replay_room",
    "score",
]
