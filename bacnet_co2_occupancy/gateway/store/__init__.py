"""What outlives a run: learnt state, history, and the priorities held in controllers."""

from .database import Claims, ZoneState
from .history import ESTIMATES, History, read_history
from .store import Store

__all__ = ["ESTIMATES", "Claims", "History", "Store", "ZoneState", "read_history"]
