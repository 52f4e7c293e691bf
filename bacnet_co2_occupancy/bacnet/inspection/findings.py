"""Reads what a site maps, as the gateway would, and looks at what it would write to."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from dataclasses import dataclass, field

from ...pointmap import Device, Point, Site
from ..client import Client, NoAnswer, ObjectId, Refused
from ..client.contact import Contact
from ..client.reads import Reader, as_text
from ..client.samples import Sample
from ..client.sweep import Sweeper
from ..client.writer import Slot, Writer
from ..link.announcements import listen
from ..link.broadcasts import has_subnet
from ..link.guest import spare_address
from ..link.reach import Reach
from ..node import Identity, Node, open_node

_DEVICES_AT_ONCE = 16
_LOWEST_PRIORITY = 16


@dataclass
class Finding:
    """One object. `refusal` is the controller's reason where there is no `sample`.

    For a write target, `commanded_at` has the priorities in use, or None if not commandable.
    """

    name: str = ""
    sample: Sample | None = None
    refusal: str = ""
    commanded_at: list[int] | None = None
    states: int | None = None


@dataclass
class Inspection:
    """`silent` says, by device name, why its objects are not all among the `findings`."""

    findings: dict[tuple[str, ObjectId], Finding] = field(default_factory=dict)
    silent: dict[str, str] = field(default_factory=dict)
    gateway_problems: list[str] = field(default_factory=list)
    gateway_is_running: bool = False

    def of(self, point: Point) -> Finding | None:
        return self.findings.get((point.device, _object_id(point)))


def _object_id(point: Point) -> ObjectId:
    return ObjectId(point.object_type, point.instance)


async def inspect(site: Site, progress: Callable[[int, int], None]) -> Inspection:
    """It never writes. `progress` is told how many devices are done, of how many."""
    wanted: dict[str, dict[ObjectId, bool]] = {}
    for member in site.readers:
        for point in member.points.values():
            wanted.setdefault(point.device, {})[_object_id(point)] = False
    for member in site.members:
        for write in member.write.mapped.values():
            wanted.setdefault(write.point.device, {})[_object_id(write.point)] = True
    result, turns, done = Inspection(), asyncio.Semaphore(_DEVICES_AT_ONCE), set()

    async def visit(client: Client, name: str) -> None:
        async with turns:
            try:
                async for object_id, finding in _findings(client, site.devices[name], wanted[name]):
                    result.findings[name, object_id] = finding
            except NoAnswer as silence:
                result.silent[name] = str(silence)
        done.add(name)
        progress(len(done), len(wanted))

    address = site.gateway.address
    spare = spare_address(address)
    async with open_node(spare or address, reach=Reach.of(site), beside=address) as node:
        await asyncio.gather(
            _look_at_own_place(node, site, result, is_taken=spare is not None),
            *(visit(node.client, name) for name in wanted),
        )
        (link,) = node.app.link_layers.values()
        if problem := getattr(link, "problem", None):
            result.gateway_problems.append(f"bbmd: {site.gateway.bbmd}: {problem}")
    return result


async def _look_at_own_place(node: Node, site: Site, result: Inspection, *, is_taken: bool) -> None:
    """Whether the gateway's port and device instance are free, or held by the gateway itself."""
    own = site.gateway
    place = own.address.split("/")[0].split(":")[0] + "".join(own.address.partition(":")[1:])
    if is_taken:
        with suppress(NoAnswer, Refused):
            identity = ObjectId("device", own.device_id)
            model = await node.client.read(place, identity, "model-name", brief=True)
            result.gateway_is_running = model == Identity().name
        if not result.gateway_is_running:
            result.gateway_problems.append(
                f"address: another program holds {own.address}: stop it before `run`, or choose "
                "another port"
            )
    if own.bbmd or has_subnet(own.address):
        with listen(node.app) as heard:
            # A range of two, since the library stops listening at a single device's first answer.
            await node.app.who_is(own.device_id, own.device_id + 1, timeout=own.timeout_s / 6)
        result.gateway_problems.extend(
            f"device_id: the device at {at} is {number} too: choose another"
            for number, at in sorted(heard)
            if number == own.device_id and not Client.same_address(at, place)
        )


async def _findings(
    client: Client, device: Device, is_written: dict[ObjectId, bool]
) -> AsyncIterator[tuple[ObjectId, Finding]]:
    contact = Contact(client, device.id, device.address)
    address = await contact.establish()
    read = [each for each, written in is_written.items() if not written]
    sweeper, reader = Sweeper(client, contact, list(is_written), read), Reader(client, address)
    await sweeper.sweep(address, just_verified=True)
    async for object_id, (name,) in reader.rows([(each, ("object-name",)) for each in is_written]):
        finding = Finding(as_text(name), sweeper.fresh.get(object_id))
        if finding.sample is None:
            try:
                await client.read(address, object_id)
                finding.refusal = "its value is not a number"
            except Refused as refusal:
                finding.refusal = refusal.reason
        elif is_written[object_id]:
            slot = Slot(device.id, object_id, _LOWEST_PRIORITY)
            finding.commanded_at = await _commands(Writer(client, address), slot)
            if object_id.object_type.startswith("multi-state"):
                (states,) = await reader.row(object_id, "number-of-states")
                finding.states = states if isinstance(states, int) else None
        yield object_id, finding


async def _commands(writer: Writer, slot: Slot) -> list[int] | None:
    try:
        return await writer.priorities_in_use(slot) if await writer.is_commandable(slot) else None
    except Refused:
        return []  # It has an array, and does not show it.
