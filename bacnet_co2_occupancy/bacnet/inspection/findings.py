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
from ..client.writer import LOWEST_PRIORITY, Holding, Slot, Writer
from ..link.announcements import listen
from ..link.broadcasts import has_subnet
from ..link.guest import spare_address
from ..link.reach import Reach
from ..node import Identity, Node, open_node
from ..safeguards import AirPoint, read_air_point

_DEVICES_AT_ONCE = 16


@dataclass
class Finding:
    """One object. `refusal` is the controller's reason for not showing what was asked.

    A write target has a `holding`, and one for outdoor air has `air` too.
    """

    name: str = ""
    sample: Sample | None = None
    refusal: str = ""
    holding: Holding | None = None
    air: AirPoint | None = None
    states: int | None = None

    @property
    def is_plain(self) -> bool:
        return self.holding is not None and not self.holding.is_commandable


@dataclass
class Inspection:
    """`silent` says, by device name, why its objects are not all among the `findings`."""

    findings: dict[tuple[str, ObjectId], Finding] = field(default_factory=dict)
    silent: dict[str, str] = field(default_factory=dict)
    gateway_problems: list[str] = field(default_factory=list)
    gateway_is_running: bool = False

    def of(self, point: Point) -> Finding | None:
        return self.findings.get((point.device, ObjectId.of(point)))


async def inspect(site: Site, progress: Callable[[int, int], None]) -> Inspection:
    """It never writes. `progress` is told how many devices are done, of how many."""
    wanted: dict[str, dict[ObjectId, set[str]]] = {}
    for member in site.readers:
        for point in member.points.values():
            wanted.setdefault(point.device, {})[ObjectId.of(point)] = set()
    for member in site.members:
        for key, write in member.write.mapped.items():
            objects = wanted.setdefault(write.point.device, {})
            objects.setdefault(ObjectId.of(write.point), set()).add(key)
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
    client: Client, device: Device, writes: dict[ObjectId, set[str]]
) -> AsyncIterator[tuple[ObjectId, Finding]]:
    """`writes` has every object, with the keys that are written to it."""
    contact = Contact(client, device.id, device.address)
    address = await contact.establish()
    read = [each for each, keys in writes.items() if not keys]
    sweeper = Sweeper(client, contact, list(writes), read)
    reader, writer = Reader(client, address), Writer(client, address)
    await sweeper.sweep(address, just_verified=True)
    async for object_id, (name,) in reader.rows([(each, ("object-name",)) for each in writes]):
        finding = Finding(as_text(name), sweeper.fresh.get(object_id))
        slot = Slot(device.id, object_id, LOWEST_PRIORITY)
        try:
            if finding.sample is None:
                await client.read(address, object_id)
                finding.refusal = "its value is not a number"
            elif writes[object_id]:
                finding.holding = await writer.look(slot)
                finding.states = await writer.states(slot)
                if "outdoor_air" in writes[object_id]:
                    finding.air = await read_air_point(reader, writer, slot)
        except Refused as refusal:
            finding.refusal = refusal.reason
        yield object_id, finding
