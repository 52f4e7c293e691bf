"""Reads one controller's points, in the largest requests that it has shown it can answer."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from .contact import Contact
from .reads import state_names
from .requests import Client, NoAnswer, ObjectId, Refused
from .samples import SIGNS, Sample, are_flags, properties_of, to_sample

# In a reply: a point's value, flags and units, or its SIGNS; and the header with its proof.
_POINT_BYTES, _OVERHEAD_BYTES = 32, 19
_SINGLES_PER_PROOF = 5
_LASTING_SWEEPS = 10
_STATES_SWEEPS = 12 * _LASTING_SWEEPS
_FAILED_RETRIES_PER_SWEEP = 5
REGROW_SWEEPS = 120
_RAREST_REGROW_SWEEPS = 10_000


@dataclass
class BackOff:
    """Counts in cycles. Nothing is skipped at first: a lost datagram is no outage."""

    period_s: float
    failures: int = 0
    _skips: int = 0

    def fail(self) -> None:
        self.failures += 1
        longest = min(15, int(300 / self.period_s))
        self._skips = min(longest, 2 ** min(self.failures - 1, 6) // 4)

    def hurry(self) -> None:
        self._skips = 0

    def is_due(self) -> bool:
        """To be asked once a cycle."""
        self._skips -= 1
        return self._skips < 0


class Sweeper:
    """Puts samples in `fresh` as they arrive, each proven to come from the right device."""

    def __init__(
        self,
        client: Client,
        contact: Contact,
        objects: Sequence[ObjectId],
        with_states: Collection[ObjectId] = (),
    ) -> None:
        self.fresh: dict[ObjectId, Sample] = {}
        self.bad: set[ObjectId] = set()
        self.objects = objects
        self._client = client
        self._contact = contact
        self._limit: int | None = None
        self._singles: set[ObjectId] = set()  # They read well, but spoil a batch.
        self._isolated: dict[ObjectId, BackOff] = {}
        self._with_states = with_states
        self._states: dict[ObjectId, tuple[str, ...]] = {}
        # Units, and the properties that an object was found to lack.
        self._lasting: dict[tuple[ObjectId, str], Any] = {}
        self._sweeps = 0
        self._regrow_every = self._regrow_in = REGROW_SWEEPS
        self._suspects_requests = self._is_changed = False

    @property
    def batch(self) -> int:
        """Points per ReadPropertyMultiple, or 0 where properties must be read singly."""
        fitting = max(1, (self._contact.max_apdu - _OVERHEAD_BYTES) // _POINT_BYTES)
        return fitting if self._limit is None else min(fitting, self._limit)

    def want(self, objects: Sequence[ObjectId], with_states: Collection[ObjectId]) -> None:
        """From the next sweep on. What is known of the device's limits stays."""
        self.objects, self._with_states = objects, with_states
        self.bad &= {*objects}
        self._isolated = {each: self._isolated[each] for each in objects if each in self._isolated}
        self._is_changed = True

    async def sweep(self, address: str, *, just_verified: bool) -> None:
        """Raises NoAnswer. Silence from a device `just_verified` may be the request's fault."""
        self._sweeps += 1
        self._suspects_requests = self._regrow() or just_verified
        if just_verified or self._is_changed or self._sweeps % _LASTING_SWEEPS == 0:
            self._is_changed = False
            self._lasting.clear()
            await self._read_states(
                address, anew=just_verified or self._sweeps % _STATES_SWEEPS == 0
            )
        due = [each for each, back_off in self._isolated.items() if back_off.is_due()]
        sound = [each for each in self.objects if each not in self._isolated]
        singles = [each for each in sound if each in self._singles]
        singles += await self._read_batches(address, [x for x in sound if x not in self._singles])
        for start in range(0, len(singles), _SINGLES_PER_PROOF):
            await self._read_singles(address, singles[start : start + _SINGLES_PER_PROOF])
        await self._retry(address, due)
        if not sound and not just_verified:
            await self._contact.verify(address)  # A device that is only written to.

    async def _read_states(self, address: str, *, anew: bool) -> None:
        for object_id in self._with_states:
            if anew or not self._states.get(object_id):
                try:
                    self._states[object_id] = await state_names(self._client, address, object_id)
                except NoAnswer:
                    await self._contact.verify(address)

    def _regrow(self) -> bool:
        """The refusal may have come from a busy moment, or from firmware since replaced."""
        if self._limit is None and not self._singles:
            return False
        self._regrow_in -= 1
        if self._regrow_in > 0:
            return False
        self._regrow_every = self._regrow_in = min(2 * self._regrow_every, _RAREST_REGROW_SWEEPS)
        self._limit = None
        self._singles.clear()
        return True

    async def _read_batches(self, address: str, queue: list[ObjectId]) -> list[ObjectId]:
        """Halve a refused batch until it fits, or the culprit is alone. Return what is left."""
        size = self.batch
        while queue and size:
            chunk = queue[:size]
            refusal = await self._read_batch(address, chunk)
            if refusal is None:
                del queue[:size]
            elif "unrecognized-service" in refusal:
                size = 0
            elif len(chunk) > 1:
                size = (len(chunk) + 1) // 2
            elif await self._read_batch(address, []) is not None:
                size = 0
            else:
                await self._read_singles(address, [queue.pop(0)])
                if chunk[0] not in self._isolated:
                    self._singles.add(chunk[0])
                size = self.batch  # The size was not at fault.
        if size != self.batch:
            self._limit = size
        return queue

    async def _read_batch(self, address: str, objects: list[ObjectId]) -> str | None:
        """Return the reason if the device, being there and being the right one, did not answer."""
        identity = self._contact.identity
        wanted = ((identity, ("object-identifier",)), *((x, properties_of(x)) for x in objects))
        try:
            proof, *rows = await self._client.read_each(address, wanted)
        except Refused as refusal:
            if refusal.is_error:
                await self._contact.verify(address)
            return refusal.reason
        except NoAnswer as silence:
            await self._blame_request(address, silence)
            return "no answer"
        if proof != [identity]:
            await self._contact.verify(address)
        found = dict(zip(objects, rows, strict=True))
        flagless = [x for x, row in found.items() if row[0] is not None and not are_flags(row[1])]
        signs = await self._read_health(address, flagless)
        for object_id, row in found.items():
            if object_id in flagless and object_id not in signs:
                self._singles.add(object_id)
                await self._read_singles(address, [object_id])
            else:
                self._keep(object_id, to_sample(*row, signs=signs.get(object_id, ())))
        return None

    async def _read_health(
        self, address: str, objects: list[ObjectId]
    ) -> dict[ObjectId, list[Any]]:
        """Empty where the device refuses, as over a property that one of them lacks."""
        try:
            rows = await self._client.read_multiple(address, objects, SIGNS) if objects else []
        except Refused:
            return {}
        except NoAnswer as silence:
            await self._blame_request(address, silence)
            return {}
        return dict(zip(objects, rows, strict=True))

    async def _read_singles(self, address: str, objects: list[ObjectId]) -> None:
        samples: dict[ObjectId, Sample | None] = dict.fromkeys(objects)
        for object_id in objects:
            try:
                samples[object_id] = await self._read_single(address, object_id)
            except NoAnswer as silence:
                await self._blame_request(address, silence)
        await self._contact.verify(address)
        for object_id, sample in samples.items():
            self._keep(object_id, sample)
            if sample is None:
                self._isolate(object_id)

    async def _retry(self, address: str, objects: list[ObjectId]) -> None:
        failures = 0
        for object_id in objects:
            try:
                sample = await self._read_single(address, object_id, brief=True)
            except NoAnswer:
                self._isolate(object_id)
                return
            if sample is None:
                self._isolate(object_id)
                failures += 1
                if failures == _FAILED_RETRIES_PER_SWEEP:
                    return
            else:
                await self._contact.verify(address)
                self._isolated.pop(object_id, None)
                self._keep(object_id, sample)

    async def _read_single(
        self, address: str, object_id: ObjectId, brief: bool = False
    ) -> Sample | None:
        async def optional(name: str) -> Any:
            if (object_id, name) in self._lasting:
                return self._lasting[object_id, name]
            try:
                value = await self._client.read(address, object_id, name, brief=brief)
            except Refused as refusal:
                # Flags that exist and were not read may say "fault".
                if "unknown-property" not in refusal.reason and not (
                    name in SIGNS and refusal.is_error
                ):
                    raise
                value = None
            if value is None or name == "units":
                self._lasting[object_id, name] = value
            return value

        try:
            value = await self._client.read(address, object_id, brief=brief)
            row = [await optional(name) for name in properties_of(object_id)[1:]]
            signs = () if are_flags(row[0]) else [await optional(name) for name in SIGNS]
        except Refused:
            return None
        return to_sample(value, *row, signs=signs)

    async def _blame_request(self, address: str, silence: NoAnswer) -> None:
        """Some devices and routers drop what they cannot handle. Raise if it is not that."""
        if not self._suspects_requests:
            raise silence
        await self._contact.verify(address)

    def _isolate(self, object_id: ObjectId) -> None:
        # Moved to the end, so that every bad point has its turn to be tried again.
        back_off = self._isolated.pop(object_id, None) or BackOff(self._client.reach.period_s)
        back_off.fail()
        self._isolated[object_id] = back_off

    def _keep(self, object_id: ObjectId, sample: Sample | None) -> None:
        if sample is None:
            self.bad.add(object_id)
        else:
            self.bad.discard(object_id)
            states = self._states.get(object_id)
            self.fresh[object_id] = sample._replace(states=states) if states else sample
