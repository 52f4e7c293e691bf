"""Trend exports in, estimates out."""

from .columns import COLUMN_ROLES
from .reader import read_trend
from .replay import Summary, estimator_for, replay, step_through, write_estimates
from .stamps import DateOrder
from .trend import Trend

__all__ = [
    "COLUMN_ROLES",
    "DateOrder",
    "Summary",
    "Trend",
    "estimator_for",
    "read_trend",
    "replay",
    "step_through",
    "write_estimates",
]
