"""Compares what one controller's slots should hold with what they do, and corrects them."""

import asyncio
import logging
import math
from collections.abc import Awaitable, Callable

from ...bacnet import Client, NoAnswer, Poller, Refused
from ...bacnet.client.contact import Contact
from ...bacnet.client.sweep import BackOff
from ...bacnet.client.writer import Slot, Writer
from ..store import Claim, Store
from .looks import Looks, look, note_look
from .target import Target

_log = logging.getLogger(__name__)

# A disk that takes longer than this to record a slot is treated as one that cannot.
CLAIM_WAIT_S = 10.0
# At a stop there is no next cycle, so a controller that is busy is asked again.
_LAST_TRIES = 4
BUSY_WAIT_S = 0.5


class DeviceWrites:
    """`name` is the device's in the site file, or None where it has been removed."""

    def __init__(self, device_id: int, client: Client, poller: Poller, store: Store) -> None:
        self.name: str | None = None
        self.targets: list[Target] = []
        self.device_id = device_id
        self.back_off = BackOff(client.reach.period_s)
        self.problem: str | None = None
        self.is_prompt = True
        """False once it has kept a write waiting in vain, so that no cycle waits for it."""
        self.answers = 0
        self._client = client
        self._poller = poller
        self._store = store
        self._looks = Looks()
        self._needs_look = False
        self._claiming: asyncio.Task[bool] | None = None
        self._told: set[Slot] = set()
        self._contact = Contact(client, self.device_id, None)

    def adopt(self, name: str | None, targets: list[Target]) -> None:
        self.name, self.targets = name, targets
        self._told &= {target.slot for target in targets}
        for target in targets:
            target.claim = self._store.claims.get(target.slot)
        claimed = (target.claim.address for target in targets if target.claim)
        self._contact.address = self._contact.address or next(claimed, None)

    def look_again(self) -> None:
        """At the next `settle`, since one that is under way may have read the slots already."""
        self._needs_look = True

    def note_i_am(self) -> None:
        """It may have restarted, and lost what was written."""
        self.look_again()
        if self.name:
            self._poller.hurry(self.name)

    async def settle(self, *, is_last: bool = False) -> None:
        """Whatever the controller does, this notes it and does not raise."""
        address = self._poller.address_of(self.name) if self.name else None
        is_silent = address is None and self.name is not None and not is_last
        try:
            if is_silent:
                raise NoAnswer("it is not answering")
            self._contact.address = address = address or await self._contact.establish()
            writer = Writer(self._client, address)
            # What has left the site file goes first, or it would be taken for an override.
            await self._reconcile(writer, [each for each in self.targets if not each.key])
            await self._reconcile(writer, [each for each in self.targets if each.key])
        except Exception as error:
            self.look_again()
            self.is_prompt = is_silent
            if self.problem is None:
                held = ", ".join(f"{x.held_in_words} in {x.slot.object_id}" for x in self.targets)
                name = self.name or self.device_id
                _log.warning("cannot write to device %s: %s; it last held %s", name, error, held)
            self.problem = str(error) or repr(error)
        else:
            if self.problem:
                _log.info("device %s can be written to again", self.name or self.device_id)
            self.problem, self.is_prompt = None, True

    async def let_go(self) -> None:
        """Leave every slot safe. Those that could not be stay among the `targets`."""
        for target in self.targets:
            target.let_go()
            target.member_index = None
        for _ in range(_LAST_TRIES):
            await self.settle(is_last=True)
            if self.problem or not self.targets:
                break
            await asyncio.sleep(BUSY_WAIT_S)

    async def _reconcile(self, writer: Writer, targets: list[Target]) -> None:
        for target in self.targets:
            target.needs_look |= self._needs_look
        self._needs_look = False
        batch = self._poller.batch_of(self.name) if self.name else 0
        seen = await self._looks.together(writer, targets, batch)
        for target in targets:
            target.refusal = None
            if target.slot in seen:
                note_look(target, seen[target.slot])
            elif target.needs_look or target.needs_inspection:
                await self._attempt(look, writer, target)
        await self._claim(writer.address, targets)
        for target in targets:
            if target.is_due:
                await self._attempt(_correct, writer, target)
            self._tell(target)
            self._forget_if_safe(target)

    async def _attempt(
        self, action: Callable[[Writer, Target], Awaitable[None]], writer: Writer, target: Target
    ) -> None:
        try:
            await action(writer, target)
        except Refused as refusal:
            target.refusal, target.needs_inspection = str(refusal), True
        self.answers += 1

    async def _claim(self, address: str, targets: list[Target]) -> None:
        claims = {x.slot: Claim(address, x.parting_value) for x in targets if x.is_ready}
        is_recorded = claims.items() <= self._store.claims.items()
        if not is_recorded and (self._claiming is None or self._claiming.done()):
            # A task of its own, so that a stop cannot leave the store and the disk at odds.
            self._claiming = asyncio.create_task(self._store.claim(claims))
            await asyncio.wait([self._claiming], timeout=CLAIM_WAIT_S)
        for target in targets:
            target.claim = self._store.claims.get(target.slot)

    def _tell(self, target: Target) -> None:
        slot, problem = target.slot, target.problem
        if problem and slot not in self._told:
            self._told.add(slot)
            _log.warning("cannot write %s: %s; it holds %s", slot, problem, target.held_in_words)
        elif slot in self._told and not problem and target.member_index is not None:
            self._told.remove(slot)
            _log.info("%s is written again", slot)

    def _forget_if_safe(self, target: Target) -> None:
        """A slot that will not be written again needs no claim once it holds nothing of ours."""
        is_leaving = target.member_index is None
        if not (is_leaving or target.unfitness) or not _is_safe(target):
            return
        if target.claim and not target.holds(target.parting_value):
            _log.warning("%s cannot be made safe, and keeps %s", target.slot, target.held_in_words)
        self._store.claims.pop(target.slot, None)
        target.claim = None
        if is_leaving:
            self.targets.remove(target)
        if not target.key:
            _log.info("released %s, which is no longer in the site file", target.slot)
            self.look_again()  # Its point may have a slot that is still mapped.


async def _correct(writer: Writer, target: Target) -> None:
    goal, held = target.goal, target.held
    if target.is_commandable or not target.holds(goal):
        target.note_sent(math.nan)
        try:
            await writer.write(target.slot, goal, is_commandable=bool(target.is_commandable))
        except Refused as refusal:
            if refusal.is_error:  # An Abort may come after the write has been carried out.
                target.held = held
            raise
    target.note_sent(goal)


def _is_safe(target: Target) -> bool:
    if target.is_commandable is None:
        return target.held is None  # There is no such object.
    if not target.is_commandable and "write-access-denied" in (target.refusal or ""):
        return True  # Trying again would not mend it, and a point mapped in error gives it.
    return not target.is_due and (target.is_commandable or not target.refusal)
