"""All BACnet traffic. No other part of the product imports a BACnet library."""

from .client import Client, NoAnswer, ObjectId, Refused
from .node import Identity, Node, open_client, open_node
from .objects import ZoneObjects
from .poller import DeviceState, PolledDevice, Poller, Sample
from .reach import Reach

__all__ = [
    "Client",
    "DeviceState",
    "Identity",
    "NoAnswer",
    "Node",
    "ObjectId",
    "PolledDevice",
    "Poller",
    "Reach",
    "Refused",
    "Sample",
    "ZoneObjects",
    "open_client",
    "open_node",
]
