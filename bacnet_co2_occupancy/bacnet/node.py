"""The one BACnet/IP application that carries all of a process's traffic."""

import asyncio
import errno
import socket
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

from bacpypes3.basetypes import HostNPort
from bacpypes3.ipv4.link import NormalLinkLayer
from bacpypes3.pdu import IPv4Address

from ..errors import InputError
from .client import Client
from .device.application import VirtualDevice
from .device.corrections import CorrectedDevice, CorrectedPort
from .device.cov import Subscriptions
from .device.events import Events
from .link.broadcasts import has_subnet, hear_broadcasts
from .link.foreign import LIFETIME_S, ForeignLink
from .link.log_limit import limit_library_logs
from .link.reach import APDU_RETRIES, Reach

_PRODUCT = "bacnet-co2-occupancy"
_BIND_WAIT_S = 10

_BIND_ADVICE: dict[int | None, str] = {
    errno.EADDRINUSE: "the port is taken; stop the program that holds it, or choose another port",
    errno.EADDRNOTAVAIL: "this machine does not have that address; `ip address` lists its own",
    errno.EACCES: "ports below 1024 need privileges; BACnet's usual port is 47808",
}


@dataclass(frozen=True)
class Identity:
    """How a node presents itself. The defaults suit a client that no one needs to find."""

    device_id: int = 4194302
    name: str = _PRODUCT
    vendor_id: int = 999
    database_revision: int = 1


@dataclass(frozen=True)
class Node:
    """`client` reaches other devices; `app` is for this package alone."""

    app: Any
    client: Client

    def notify_subscribers(self) -> None:
        """Send COV notifications for the objects that have changed, and the alarms that wait."""
        self.app.notify()

    def serve(self, objects: list[Any], database_revision: int) -> None:
        """In the place of those before. Subscriptions carry over."""
        self.app.serve(objects)
        self.app.device_object.databaseRevision = database_revision


@asynccontextmanager
async def open_node(
    address: str,
    identity: Identity | None = None,
    objects: list[Any] | None = None,
    reach: Reach | None = None,
    *,
    beside: str | None = None,
    events: Events | None = None,
) -> AsyncIterator[Node]:
    """Join the network at `address`, as in `192.0.2.10/24` or `127.0.0.1:47808`, to serve objects.

    Port 0 takes any free port. A node on a spare port shares the broadcasts of the address that it
    is `beside`. Raises InputError if the address cannot be used.
    """
    identity, reach = identity or Identity(), reach or Reach()
    local = IPv4Address(address)
    _test_bind(address, local.addrTuple)

    device = CorrectedDevice(
        objectIdentifier=("device", identity.device_id),
        objectName=identity.name,
        vendorIdentifier=identity.vendor_id,
        databaseRevision=identity.database_revision,
        apduTimeout=round(1000 * reach.apdu_timeout_s),
        numberOfApduRetries=APDU_RETRIES,
        vendorName=_PRODUCT,
        modelName=_PRODUCT,
        firmwareRevision=version(_PRODUCT),
        applicationSoftwareVersion=version(_PRODUCT),
    )
    port = CorrectedPort(
        local,
        objectIdentifier=("network-port", 1),
        objectName=f"{identity.name} (BACnet/IP)",
        # Required of a BACnet/IP port, and left out by the library. Zeros stand for not known.
        apduLength=device.maxApduLengthAccepted,
        ipDefaultGateway=bytes(4),
        ipDNSServer=[bytes(4)],
    )
    async with AsyncExitStack() as stack:
        stack.callback(limit_library_logs())
        # The port comes last, so that nothing is served before every object is there.
        app = VirtualDevice.from_object_list([device, *(objects or ())])
        app.events = events or Events(lambda: None)
        link = _add_port(app, port, local, reach.bbmd)
        stack.push_async_callback(asyncio.sleep, 0)  # Sockets close on the loop's next turn.
        stack.callback(app.close)
        client = app.client = Client(app, beside or address, reach)
        app.subscriptions = Subscriptions(client, device.objectIdentifier)
        stack.push_async_callback(app.subscriptions.aclose)
        stack.push_async_callback(app.events.recipients.aclose)
        try:
            await asyncio.wait_for(app.wait_until_bound(), _BIND_WAIT_S)
        except TimeoutError:
            raise InputError(f"cannot listen on {address}: another program took it") from None
        stack.enter_context(hear_broadcasts(app, beside or address))
        if isinstance(link, ForeignLink):
            stack.push_async_callback(_stop, asyncio.create_task(link.keep_registered()))
            await link.wait_briefly()
        if objects and (has_subnet(address) or reach.bbmd):
            app.i_am()
        yield Node(app, client)


@asynccontextmanager
async def open_client(address: str, reach: Reach | None = None) -> AsyncIterator[Client]:
    """A client alone, at a local address such as `127.0.0.1:0`."""
    async with open_node(address, reach=reach) as node:
        yield node.client


def _add_port(app: Any, port: Any, local: Any, bbmd: str | None) -> Any:
    """Add the Network Port object, and return its link."""
    port.protocolLevel = "protocol"  # For which the library makes no link of its own.
    app.add_object(port)
    port.protocolLevel = "bacnet-application"
    unicast = IPv4Address("{}:{}".format(*local.addrTuple))  # `hear_broadcasts` does the rest.
    if bbmd is None:
        link = NormalLinkLayer(unicast)
    else:
        link = ForeignLink(unicast, bbmd)
        port.bacnetIPMode = "foreign"
        port.fdBBMDAddress = HostNPort(IPv4Address(bbmd))
        port.fdSubscriptionLifetime = LIFETIME_S
    app.link_layers[port.objectIdentifier] = link
    app.nsap.bind(link, address=local)
    return link


async def _stop(task: asyncio.Task[None]) -> None:
    task.cancel()
    await asyncio.wait([task])


def _test_bind(address: str, unicast: tuple[str, int]) -> None:
    """The library shares a taken port without a word, and then gets half of its traffic."""
    try:
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            probe.bind(unicast)
    except OSError as error:
        advice = _BIND_ADVICE.get(error.errno, error.strerror)
        raise InputError(f"cannot listen on {address} (UDP port {unicast[1]}): {advice}") from None
