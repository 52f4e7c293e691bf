"""Trend exports in, estimates out."""

from .columns import COLUMN_ROLES
from .reader import Trend, read_trend
from .replay import Summary, replay, write_estimates
from .times import DateOrder

__all__ = [
    "COLUMN_ROLES",
    "DateOrder",
    "Summary",
    "Trend",
    "read_trend",
    "replay",
    "write_estimates",
]
