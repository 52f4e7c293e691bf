"""The running service: the cycle and its schedule."""

from .cycle import Gateway
from .results import Cycle

__all__ = ["Cycle", "Gateway"]
