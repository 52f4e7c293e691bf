"""Trend exports in, estimates out."""

from .layout.columns import COLUMN_ROLES
from .output import write_estimates
from .reader import read_trend
from .replay import estimator_for, gather, replay, step_through
from .score import Score, score
from .times.stamps import DateOrder
from .trend import Trend

__all__ = [
    "COLUMN_ROLES",
    "DateOrder",
    "Score",
    "Trend",
    "estimator_for",
    "gather",
    "read_trend",
    "replay",
    "score",
    "step_through",
    "write_estimates",
]
