"""From readings to counts. Nothing here does I/O or reads a clock.

The names below are public: see docs/architecture.md.
"""

from .estimator import Estimator
from .settings import ZoneSettings
from .signals import ALL_ROLES, ROLES, Estimates, Health, Parameter

__all__ = ["ALL_ROLES", "ROLES", "Estimates", "Estimator", "Health", "Parameter", "ZoneSettings"]
