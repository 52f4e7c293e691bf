"""Finds devices and lists their points. It only asks and reads.

BAC0 is the network and sends the Who-Is. Reads go through the product's client on BAC0's
application, since BAC0's own hide errors and wait 27 s for a dead device.
"""

import asyncio
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import starmap
from typing import Any

from bacpypes3.pdu import Address

from ...pointmap.addresses import is_routed
from ...pointmap.lists.listing import ListedDevice
from ...pointmap.network import DEFAULT_TIMEOUT_S
from ...pointmap.points import MAX_INSTANCE
from ..client import Client, NoAnswer, ObjectId, Refused
from ..client.reads import Reader, as_text
from ..link.announcements import listen
from ..link.broadcasts import has_subnet
from ..link.reach import Reach
from ..link.values import ANY_DEVICE
from ..node import Identity
from .bac0 import open_bac0
from .points import read_points

_ROUNDS, _MOST_ROUNDS = 3, 10
_DEVICES_AT_ONCE = 8
"""More would swamp an MS/TP router, and slow the building's own traffic."""


@dataclass(frozen=True)
class Search:
    """Where to look from `address`: at `devices` and behind `router`, or else by broadcast."""

    address: str
    devices: Sequence[str] = ()
    instances: tuple[int, int] = (0, MAX_INSTANCE)
    bbmd: str | None = None
    router: str | None = None
    timeout_s: float = DEFAULT_TIMEOUT_S

    @property
    def can_broadcast(self) -> bool:
        return self.bbmd is not None or has_subnet(self.address)


@dataclass
class Survey:
    """`problems` are devices that could not be read in full; `warnings` leave the result usable."""

    devices: list[ListedDevice] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


async def discover(search: Search, progress: Callable[[str], None]) -> Survey:
    async with open_bac0(search.address, search.bbmd, search.timeout_s) as network:
        return await _Surveyor(network, search, progress).survey()


class _Surveyor:
    def __init__(self, network: Any, search: Search, progress: Callable[[str], None]) -> None:
        self._network = network
        self._app = network.this_application.app
        self._search = search
        self._progress = progress
        routers = dict.fromkeys(search.devices, search.router) if search.router else {}
        reach = Reach(search.bbmd, routers, search.timeout_s)
        self._client = Client(self._app, search.address, reach)
        self._round_s = search.timeout_s / 12
        self._result = Survey()
        self._turns = asyncio.Semaphore(_DEVICES_AT_ONCE)
        self._done = 0

    async def survey(self) -> Survey:
        search, result = self._search, self._result
        if search.devices:
            answers = await asyncio.gather(*map(self._identify, dict.fromkeys(search.devices)))
            found = {answer for answer in answers if answer}
        else:
            found = await self._call(await self._networks() if search.router else [None])
        low, high = search.instances
        found = {(number, address) for number, address in found if low <= number <= high}
        for number, uses in Counter(number for number, _ in found).items():
            if uses > 1:
                places = " and ".join(sorted(address for n, address in found if n == number))
                result.problems.append(f"device {number} is at {places}: give each its own id")
        result.devices = [
            ListedDevice(number, "", address, search.router if is_routed(address) else None)
            for number, address in sorted(found)
        ]
        await asyncio.gather(*map(self._read, result.devices))
        return result

    async def _call(self, targets: Sequence[str | None]) -> set[tuple[int, str]]:
        """Who-Is, repeated while it brings new answers: in a crowd, some are always lost."""
        with listen(self._app) as heard:
            for number in range(1, _MOST_ROUNDS + 1):
                before = len(heard)
                await asyncio.gather(*map(self._who_is, targets))
                if number >= _ROUNDS and len(heard) == before:
                    break
        by_instance = defaultdict(list)
        for instance, address in heard:
            by_instance[instance].append(address)
        places = await asyncio.gather(*starmap(self._client.listening, by_instance.items()))
        return {(n, at) for n, found in zip(by_instance, places, strict=True) for at in found}

    async def _who_is(self, target: str | None) -> None:
        await self._network.who_is(target, *self._search.instances, timeout=self._round_s)

    async def _networks(self) -> list[str]:
        """The broadcast address of each network behind the router."""
        for _ in range(_ROUNDS):
            with suppress(TimeoutError):
                async with asyncio.timeout(3 * self._round_s):
                    # Shielded: the library's timer raises if its future was cancelled.
                    answers = await asyncio.shield(
                        self._app.nse.who_is_router_to_network(
                            destination=Address(self._search.router)
                        )
                    )
                if answers:
                    return [f"{n}:*" for _, each in answers for n in each.iartnNetworkList]
        self._result.problems.append(f"no router answered at {self._search.router}")
        return []

    async def _identify(self, address: str) -> tuple[int, str] | None:
        """The device at an address. Old ones lack the wildcard, others broadcast their I-Am."""
        address = str(Address(address)) if not is_routed(address) else address
        problem = f"no device answered at {address}"
        with listen(self._app) as heard:
            calling = None if is_routed(address) else asyncio.create_task(self._who_is(address))
            try:
                answer = await self._client.read(address, ANY_DEVICE, "object-identifier")
                if isinstance(answer, ObjectId) and answer.instance <= MAX_INSTANCE:
                    return answer.instance, address
            except Refused:
                problem = (
                    f"the device at {address} does not tell its instance: try without --device"
                )
                for _ in range(_ROUNDS):
                    if not any(Client.same_address(at, address) for _, at in heard):
                        await self._who_is(address)
            except NoAnswer as silence:
                problem = f"{silence}: check the address, its port, and any firewall"
                if is_routed(address) and not self._search.router:
                    problem = f"{address} was not reached: check it, or name its --router"
            finally:
                if calling:
                    calling.cancel()
            for number, at in heard:
                if Client.same_address(at, address):
                    return number, address
        self._result.problems.append(problem)
        return None

    async def _read(self, device: ListedDevice) -> None:
        assert device.id is not None and device.address
        label = f"device {device.id} at {device.address}"
        identity, reader = ObjectId("device", device.id), Reader(self._client, device.address)
        async with self._turns:
            try:
                # Read singly first, so that silence means a dead device and is waited for once.
                with suppress(Refused):
                    name = await self._client.read(device.address, identity, "object-name")
                    device.name = as_text(name)
                if await reader.row(identity, "model-name") == [Identity().name]:
                    outcome = "a gateway of this product, left out"
                else:
                    if warning := await read_points(reader, identity, device):
                        self._result.warnings.append(f"{label}: {warning}")
                        device.is_whole = False
                    outcome = f"{len(device.points)} points"
            except NoAnswer as silence:
                device.is_whole = False
                outcome = f"stopped answering after {len(device.points)} points"
                self._result.problems.append(f"{label} {outcome}: {silence}")
        self._done += 1
        name = f" ({device.name})" if device.name else ""
        self._progress(f"[{self._done}/{len(self._result.devices)}] {label}{name}: {outcome}")
