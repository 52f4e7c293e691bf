"""All BACnet traffic. No other part of the product imports a BACnet library."""

from .client import Client, NoAnswer, ObjectId, Refused
from .node import Identity, Node, open_client, open_node
from .objects import ZoneObjects
from .poller import PolledDevice, Poller, Sample

__all__ = [
    "Client",
    "Identity",
    "NoAnswer",
    "Node",
    "ObjectId",
    "PolledDevice",
    "Poller",
    "Refused",
    "Sample",
    "ZoneObjects",
    "open_client",
    "open_node",
]
