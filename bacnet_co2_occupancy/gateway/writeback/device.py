"""Brings one controller's slots to what is wanted of them."""

import asyncio
import logging
from collections.abc import Awaitable, Callable

from ...bacnet import Client, NoAnswer, Poller
from ...bacnet.client.contact import Contact
from ...bacnet.client.writer import Writer
from ...errors import OccupancyError
from ...units import to_role_unit
from ..store import Store
from .target import Target

_log = logging.getLogger(__name__)


class DeviceWrites:
    """`name` is the device's in the site file, or None where it has been removed."""

    def __init__(
        self, name: str | None, targets: list[Target], client: Client, poller: Poller, store: Store
    ) -> None:
        self.name = name
        self.targets = targets
        self.problem: str | None = None
        self.answers = 0
        self._client = client
        self._poller = poller
        self._store = store
        self._device_id = targets[0].slot.device_id
        self._contact = Contact(client, self._device_id, None)
        self._contact.address = next(
            filter(None, (store.claims.get(target.slot) for target in targets)), None
        )

    async def settle(self, *, is_last: bool = False) -> None:
        """Write what is due. Whatever the controller does, this notes it and does not raise."""
        try:
            address = self._poller.address_of(self.name) if self.name else None
            if address is None and self.name and not is_last:
                raise NoAnswer("it is not answering")
            self._contact.address = address = address or await self._contact.establish()
            await self._settle_at(Writer(self._client, address))
        except Exception as error:
            for target in self.targets:
                target.doubt()
            if self.problem is None:
                _log.warning("cannot write to device %s: %s", self.name or self._device_id, error)
            self.problem = str(error) or repr(error)
        else:
            if self.problem:
                _log.info("device %s can be written to again", self.name or self._device_id)
            self.problem = None

    async def _settle_at(self, writer: Writer) -> None:
        for target in list(self.targets):
            if target.is_due and target.wanted is None:
                await self._attempt(self._release, writer, target)
        due = [each for each in self.targets if each.is_due and each.wanted is not None]
        for target in due:
            if target.factor is None:
                await self._attempt(self._inspect, writer, target)
        due = [target for target in due if target.factor is not None]
        if not due:
            return
        # Shielded, so that a shutdown cannot leave the store and the disk at odds.
        if not await asyncio.shield(self._store.claim({each.slot: writer.address for each in due})):
            due = [target for target in due if self._is_claimed(target)]
        for target in due:
            await self._attempt(self._write, writer, target)

    def _is_claimed(self, target: Target) -> bool:
        if target.slot not in self._store.claims:
            _note(target, "the store cannot record it, so a crash could leave it unreleased")
        return target.slot in self._store.claims

    async def _attempt(
        self, action: Callable[[Writer, Target], Awaitable[None]], writer: Writer, target: Target
    ) -> None:
        try:
            await action(writer, target)
        except NoAnswer:
            raise
        except OccupancyError as error:
            target.doubt()
            _note(target, str(error))
        self.answers += 1

    async def _inspect(self, writer: Writer, target: Target) -> None:
        if not await writer.is_commandable(target.slot):
            raise OccupancyError("it has no priority array, so it could never be released")
        factor = 1.0
        if target.air_unit:
            unit = target.point_unit or await writer.unit(target.slot)
            if unit != "no-units":
                own_m3h, point_m3h = (to_role_unit("airflow", u) for u in (target.air_unit, unit))
                if not (own_m3h and point_m3h):
                    raise OccupancyError(
                        f"its unit is {unit}: map another point or, if only the label is wrong, "
                        "give write.outdoor_air.unit"
                    )
                factor = own_m3h / point_m3h
        target.factor = factor

    async def _write(self, writer: Writer, target: Target) -> None:
        # A cycle may have passed while this device's earlier slots were written.
        if (value := target.wanted) is None:
            await self._release(writer, target)
            return
        assert target.factor
        target.held = float("nan")
        await writer.write(target.slot, value * target.factor)
        target.held, target.age_s = value, 0.0
        _note(target, None)

    async def _release(self, writer: Writer, target: Target) -> None:
        # An unclaimed slot is released too, in case the store that knew of it was lost.
        if target.slot in self._store.claims or await writer.is_commandable(target.slot):
            await writer.release(target.slot)
        target.held = None
        if target.zone_index is None:
            _log.info("released %s, which is no longer in the site file", target.slot)
            self.targets.remove(target)
            self._store.claims.pop(target.slot, None)


def _note(target: Target, problem: str | None) -> None:
    if problem and not target.problem:
        _log.warning("cannot write %s: %s", target.slot, problem)
    elif target.problem and not problem:
        _log.info("%s is written again", target.slot)
    target.problem = problem
