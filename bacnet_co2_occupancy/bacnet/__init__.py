"""All BACnet traffic. No other part of the product imports a BACnet library."""

from .client import Client, NoAnswer, ObjectId, Refused
from .client.poller import DeviceState, PolledDevice, Poller, Sample
from .device.objects import MemberObjects, fingerprint
from .link.reach import Reach
from .node import Identity, Node, open_client, open_node

__all__ = [
    "Client",
    "DeviceState",
    "Identity",
    "MemberObjects",
    "NoAnswer",
    "Node",
    "ObjectId",
    "PolledDevice",
    "Poller",
    "Reach",
    "Refused",
    "Sample",
    "fingerprint",
    "open_client",
    "open_node",
]
