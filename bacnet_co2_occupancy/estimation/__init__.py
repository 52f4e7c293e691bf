"""From readings to counts. Nothing here does I/O or reads a clock.

The names below are public: see docs/architecture.md.
"""

from ..faults import Health
from .estimator import Estimator
from .settings import ZoneSettings
from .signals import ALL_ROLES, HANDLER_ROLES, ROLES, Estimates, HandlerEstimates, Parameter

__all__ = [
    "ALL_ROLES",
    "HANDLER_ROLES",
    "ROLES",
    "Estimates",
    "Estimator",
    "HandlerEstimates",
    "Health",
    "Parameter",
    "ZoneSettings",
]
