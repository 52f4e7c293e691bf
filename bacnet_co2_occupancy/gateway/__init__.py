"""The running service: the cycle and its schedule."""

from .cycle import Cycle, Gateway

__all__ = ["Cycle", "Gateway"]
