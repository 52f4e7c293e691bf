"""How a controller answers requests: the library's way, with a real device's limits and quirks."""

import asyncio
from collections import Counter
from collections.abc import Callable, Coroutine, Iterable
from dataclasses import dataclass, field
from typing import Any

from bacpypes3.apdu import (
    AbortPDU,
    AbortReason,
    ComplexAckPDU,
    ConfirmedRequestPDU,
    Error,
    RejectPDU,
    SimpleAckPDU,
    WritePropertyRequest,
)
from bacpypes3.app import Application
from bacpypes3.basetypes import PropertyIdentifier, ServicesSupported
from bacpypes3.comm import Server
from bacpypes3.constructeddata import Any as AnyValue
from bacpypes3.errors import ExecutionError
from bacpypes3.pdu import PDU
from bacpypes3.primitivedata import Double, ObjectIdentifier, Real, TagNumber, Unsigned

from .quirks import SLOW_LATENCY_S, UNREADABLE, Quirk, Refusal

LATIN1_MARK = "S\x7fd"
"""Stands in names for "Süd", which is put in at the last moment: the library would mend it."""
DBCS_MARK = "\x7fkaigi"
"""Likewise stands for "会議" in code page 932, with that page's number."""

_MARKED = {
    LATIN1_MARK.encode(): "Süd".encode("latin-1"),
    b"\0" + DBCS_MARK.encode(): b"\1" + (932).to_bytes(2, "big") + "会議".encode("cp932"),
}
_SMALL = {Quirk.SMALL_APDU, Quirk.FALSE_SEGMENTATION, Quirk.OVERFLOW_AS_REJECT}
_BY_INDEX = {"object-list": Quirk.LIST_BY_INDEX, "priority-array": Quirk.ARRAYS_BY_INDEX}
_LACKED = ("units", "status-flags")
_SERVICES = ("subscribeCOV", "readProperty", "writeProperty", "iAm", "whoHas", "whoIs")
_REQUEST_HEADER, _REPLY_HEADER, _SEGMENT_HEADER = 4, 3, 5
_ANY_DEVICE = ObjectIdentifier(("device", 4194303))
_BUSY_S = 0.01
_PATIENCE_MS = 600_000


@dataclass
class Behaviour:
    """May be changed while the device runs."""

    quirks: set[Quirk]
    latency_s: float = 0.0
    on_trunk: bool = False
    requests: Counter[str] = field(default_factory=Counter)
    """Confirmed requests taken up so far, by names such as `ReadPropertyMultiple`."""
    overlaps: int = 0
    """How many of them came while another was still to be answered."""
    writable: set[Any] = field(default_factory=set)
    """The identifiers of the objects whose Present_Value may be written."""
    refusals: dict[str, tuple[Refusal, float]] = field(default_factory=dict)
    """By service or property: how requests are refused, and how many more of them."""

    def refuse(self, what: str, how: Refusal, times: float = 1) -> None:
        """Refuse the next requests for a service or property: `WriteProperty`, `priority-array`."""
        self.refusals[what] = how, times

    def next_refusal(self, names: Iterable[str]) -> Refusal | None:
        for name in names:
            how, times = self.refusals.get(name, (None, 0))
            if how and times > 0:
                self.refusals[name] = how, times - 1
                return how
        return None

    @property
    def max_apdu(self) -> int:
        return 206 if self.quirks & _SMALL else 480 if self.on_trunk else 1476

    @property
    def claims_segmentation(self) -> bool:
        return self.max_apdu == 1476 or Quirk.FALSE_SEGMENTATION in self.quirks

    @property
    def delay_s(self) -> float:
        if Quirk.SLOW in self.quirks:
            return self.latency_s or SLOW_LATENCY_S
        return max(self.latency_s, _BUSY_S * (Quirk.ONE_AT_A_TIME in self.quirks))


class Link(Server[PDU]):  # type: ignore[misc]
    """Joins the library's network layer to a port or a trunk."""

    def __init__(self, send: Callable[[bytes, Any], None]) -> None:
        super().__init__()
        self._send = send
        self._tasks: set[asyncio.Task[None]] = set()

    async def indication(self, pdu: Any) -> None:
        self._send(bytes(pdu.pduData), pdu.pduDestination)

    def deliver(self, npdu: bytes, source: Any, destination: Any) -> None:
        work: Coroutine[Any, Any, None] = self.response(
            PDU(npdu, source=source, destination=destination)
        )
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._finish)

    async def aclose(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    def _finish(self, task: asyncio.Task[None]) -> None:
        self._tasks.discard(task)
        if not task.cancelled():
            task.exception()  # A controller drops what it cannot decode.


class Controller(Application):  # type: ignore[misc]
    behaviour: Behaviour
    answers_by_broadcast = False
    _in_hand = 0

    # The library would let this service write to sensors, and small controllers lack it anyway.
    do_WritePropertyMultipleRequest = None

    def start(self, behaviour: Behaviour, link: Link, address: Any) -> None:
        self.behaviour = behaviour
        self.asap.applicationTimeout = _PATIENCE_MS
        # The library proposes a window of two segments and sends one, which stalls other stacks.
        self.asap.proposedWindowSize = 1
        self.nsap.bind(link, address=address)

    def get_services_supported(self) -> Any:
        names = {*_SERVICES, "readPropertyMultiple", "readRange"}
        if Quirk.NO_READ_MULTIPLE in self.behaviour.quirks:
            names.remove("readPropertyMultiple")
        positions = {getattr(ServicesSupported, name) for name in names}
        return ServicesSupported([int(position in positions) for position in range(49)])

    def get_object_id(self, objid: Any) -> Any:
        return self.device_object if objid == _ANY_DEVICE else super().get_object_id(objid)

    def i_am(self, address: Any = None) -> None:
        super().i_am(None if self.answers_by_broadcast else address)

    async def indication(self, apdu: Any) -> None:
        if not isinstance(apdu, ConfirmedRequestPDU):
            await super().indication(apdu)
            return
        behaviour, quirks = self.behaviour, self.behaviour.quirks
        service = type(apdu).__name__.removesuffix("Request")
        behaviour.requests[service] += 1
        behaviour.overlaps += bool(self._in_hand)
        list_indexes = [index for _, name, index in _asked(apdu) if name == "object-list"]
        refusal = behaviour.next_refusal([service, *(name for _, name, _ in _asked(apdu))])
        if quirks & UNREADABLE or (list_indexes and Quirk.LIST_TIMES_OUT in quirks):
            refusal = Refusal.SILENCE
        if refusal:
            await self._refuse(apdu, refusal)
            return
        if self._in_hand and Quirk.ONE_AT_A_TIME in quirks:
            await self._abort(apdu, AbortReason.preemptedByHigherPriorityTask)
            return
        self._in_hand += 1
        try:
            if behaviour.delay_s:
                await asyncio.sleep(behaviour.delay_s)
        finally:
            self._in_hand -= 1
        if service == "ReadPropertyMultiple" and Quirk.NO_READ_MULTIPLE in quirks:
            await self.response(RejectPDU(reason="unrecognizedService", context=apdu))
        elif any(_BY_INDEX.get(name) in quirks for _, name, index in _asked(apdu) if index is None):
            await self._abort(apdu, AbortReason.segmentationNotSupported)
        elif behaviour.max_apdu < 1476 and _length(apdu) > behaviour.max_apdu:
            await self._overflow(apdu.apduInvokeID, apdu.pduSource)
        else:
            await super().indication(apdu)

    async def do_ReadPropertyMultipleRequest(self, apdu: Any) -> None:
        if Quirk.ALL_OR_NOTHING in self.behaviour.quirks:
            for object_id, name, _ in _asked(apdu):
                if (target := self.get_object_id(object_id)) is None:
                    raise ExecutionError("object", "unknownObject")
                if getattr(target, PropertyIdentifier(name).attr, None) is None and name in _LACKED:
                    raise ExecutionError("property", "unknownProperty")
        await super().do_ReadPropertyMultipleRequest(apdu)

    async def do_ReadRangeRequest(self, apdu: Any) -> None:
        if (target := self.get_object_id(apdu.objectIdentifier)) is None:
            raise ExecutionError("object", "unknownObject")
        if not hasattr(target, "_log") or str(apdu.propertyIdentifier) != "log-buffer":
            raise ExecutionError("services", "propertyIsNotAList")
        client = self._exchange(apdu.apduInvokeID, apdu.pduSource)
        max_apdu = min(self.behaviour.max_apdu, client.maxApduLengthAccepted if client else 1476)
        knows_sequences = Quirk.LOGS_BY_POSITION not in self.behaviour.quirks
        await self.response(target._log.read_range(apdu, max_apdu, knows_sequences=knows_sequences))

    async def do_WritePropertyRequest(self, apdu: Any) -> None:
        target = self.get_object_id(apdu.objectIdentifier)
        is_value = str(apdu.propertyIdentifier) == "present-value"
        if target is not None and not (
            is_value and apdu.objectIdentifier in self.behaviour.writable
        ):
            raise ExecutionError(errorClass="property", errorCode="writeAccessDenied")
        quirks = self.behaviour.quirks
        if Quirk.ROUNDS_WRITES in quirks and _is_real(apdu.propertyValue):
            apdu.propertyValue = AnyValue(Real(round(apdu.propertyValue.cast_out(Real))))
        if Quirk.IGNORES_WRITES in quirks:
            await self.response(SimpleAckPDU(context=apdu))
        else:
            await super().do_WritePropertyRequest(apdu)

    async def response(self, apdu: Any) -> None:
        if not isinstance(apdu, ComplexAckPDU):
            await super().response(apdu)
            return
        if Quirk.WRONG_DATATYPE in self.behaviour.quirks:
            _retype_values(apdu)
        reply = apdu.encode()
        if self.behaviour.quirks & {Quirk.LATIN1_NAMES, Quirk.DBCS_NAMES}:
            for mark, text in _MARKED.items():
                reply.pduData = reply.pduData.replace(mark, text)
        length, limit = len(reply.pduData) + _REPLY_HEADER, self.behaviour.max_apdu
        if length > limit and limit < 1476:
            await self._overflow(reply.apduInvokeID, reply.pduDestination)
            return
        exchange = self._exchange(reply.apduInvokeID, reply.pduDestination)
        if exchange and length > exchange.maxApduLengthAccepted:
            exchange.maxApduLengthAccepted -= _SEGMENT_HEADER  # The library leaves no room for it.
        await super().response(reply)
        if exchange:
            exchange.actualWindowSize = 1

    def _exchange(self, invoke_id: int, client: Any) -> Any:
        for each in self.asap.serverTransactions:
            if each.invokeID == invoke_id and each.pdu_address == client:
                return each
        return None

    async def _refuse(self, request: Any, how: Refusal) -> None:
        if how == Refusal.SILENCE:
            if exchange := self._exchange(request.apduInvokeID, request.pduSource):
                exchange.abort(AbortReason.other)  # Forgotten, and nothing is sent.
        elif how == Refusal.ABORT:
            await self._abort(request, AbortReason.outOfResources)
        elif how == Refusal.REJECT:
            await self.response(RejectPDU(reason="other", context=request))
        else:
            access = "write" if isinstance(request, WritePropertyRequest) else "read"
            denied = "property", f"{access}AccessDenied"
            kind, code = ("object", "busy") if how == Refusal.BUSY else denied
            error = Error(
                service_choice=request.apduService, errorClass=kind, errorCode=code, context=request
            )
            await self.response(error)

    async def _abort(self, request: Any, reason: int) -> None:
        await self.response(AbortPDU(True, reason=reason, context=request))

    async def _overflow(self, invoke_id: int, client: Any) -> None:
        refusal = AbortPDU(True, invoke_id, AbortReason.segmentationNotSupported)
        if Quirk.OVERFLOW_AS_REJECT in self.behaviour.quirks:
            refusal = RejectPDU(invoke_id, "bufferOverflow")
        refusal.pduDestination = client
        await self.response(refusal)


def _length(request: Any) -> int:
    return len(request.encode().pduData) + _REQUEST_HEADER


def _asked(request: Any) -> list[tuple[Any, str, int | None]]:
    """The object, property and array index of all that a request names."""
    pairs = [(request, request)] if hasattr(request, "propertyIdentifier") else []
    for spec in getattr(request, "listOfReadAccessSpecs", ()):
        pairs += [(spec, each) for each in spec.listOfPropertyReferences]
    return [(a.objectIdentifier, str(b.propertyIdentifier), b.propertyArrayIndex) for a, b in pairs]


def _is_real(value: Any) -> bool:
    return any(tag.tag_number == TagNumber.real for tag in value.tagList)


def _retype_values(reply: Any) -> None:
    """Send a real Present_Value as an Unsigned where it is whole, and as a Double otherwise."""
    holders = [(reply, reply)] if hasattr(reply, "propertyValue") else []
    for result in getattr(reply, "listOfReadAccessResults", ()):
        holders += [(each, each.readResult) for each in result.listOfResults]
    for named, holder in holders:
        if str(named.propertyIdentifier) != "present-value" or holder.propertyValue is None:
            continue
        if _is_real(holder.propertyValue):
            value = float(holder.propertyValue.cast_out(Real))
            is_whole = value >= 0 and value.is_integer()
            holder.propertyValue = AnyValue(Unsigned(int(value)) if is_whole else Double(value))
