"""What outlives a run: learnt state, history, and the priorities held in controllers."""

from .database import Claim, Claims, ZoneState
from .history import (
    ESTIMATES,
    HANDLER_ESTIMATES,
    OUTDOORS_ID,
    History,
    Wanted,
    read_columns,
    read_history,
)
from .past import Past, read_past
from .store import Store
from .summaries import Sighting
from .tenants import Tenant, Tenants

__all__ = [
    "ESTIMATES",
    "HANDLER_ESTIMATES",
    "OUTDOORS_ID",
    "Claim",
    "Claims",
    "History",
    "Past",
    "Sighting",
    "Store",
    "Tenant",
    "Tenants",
    "Wanted",
    "ZoneState",
    "read_columns",
    "read_history",
    "read_past",
]
