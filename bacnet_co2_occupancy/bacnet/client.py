"""Requests to other devices, with plain Python values and ordinary exceptions."""

import asyncio
from collections.abc import Sequence
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

from bacpypes3.apdu import (
    AbortPDU,
    AbortReason,
    ErrorRejectAbortNack,
    ReadPropertyMultipleRequest,
    ReadPropertyRequest,
    RejectPDU,
)
from bacpypes3.basetypes import PropertyIdentifier, PropertyReference, ReadAccessSpecification
from bacpypes3.pdu import Address
from bacpypes3.primitivedata import ObjectIdentifier, TagClass, TagNumber

from ..errors import OccupancyError

# The library ends a request by itself after its retries. This bounds the cases where it does not.
_LONGEST_REQUEST_S = 60
_WHO_IS_WAIT_S = 3

_PLAIN_TYPES: dict[int, Any] = {
    TagNumber.boolean: bool,
    TagNumber.unsigned: int,
    TagNumber.integer: int,
    TagNumber.enumerated: int,
    TagNumber.real: float,
    TagNumber.double: float,
    TagNumber.characterString: str,
    TagNumber.bitString: tuple,
    TagNumber.objectIdentifier: lambda value: ObjectId(str(value[0]), value[1]),
}


class ObjectId(NamedTuple):
    """An object within a device; the type is spelt as in the standard, like `analog-input`."""

    object_type: str
    instance: int

    def __str__(self) -> str:
        return f"{self.object_type}:{self.instance}"


class NoAnswer(OccupancyError):
    """The device is silent, or could not be found."""


class Refused(OccupancyError):
    """The device answered with an Error, a Reject or an Abort."""

    def __init__(self, address: str, reason: str, *, is_error: bool) -> None:
        super().__init__(f"{address} refused the request: {reason}")
        self.reason = reason
        self.is_error = is_error
        """An Error is about what was asked for; a Reject or Abort is about the request's form."""


class Client:
    """Sends one confirmed request at a time to each address: some controllers abort a second."""

    def __init__(self, app: Any, *, can_broadcast: bool) -> None:
        self._app = app
        self._can_broadcast = can_broadcast
        self._turns: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()

    async def request(self, address: str, apdu: Any) -> Any:
        """Send a request and return its acknowledgement. Raises NoAnswer or Refused."""
        apdu.pduDestination = Address(address)
        turn = self._turns.setdefault(str(apdu.pduDestination), asyncio.Lock())
        try:
            async with turn, asyncio.timeout(_LONGEST_REQUEST_S):
                return await self._app.request(apdu)
        except TimeoutError:
            raise NoAnswer(f"no answer from {address}") from None
        except ErrorRejectAbortNack as nack:  # A BaseException, which would pass every handler.
            if isinstance(nack, AbortPDU) and nack.reason == AbortReason.noResponse:
                raise NoAnswer(f"no answer from {address}") from None
            is_error = not isinstance(nack, AbortPDU | RejectPDU)
            raise Refused(address, str(nack), is_error=is_error) from None

    async def find(self, device_id: int) -> str:
        """The address of a device, by Who-Is."""
        if not self._can_broadcast:
            raise NoAnswer(
                f"cannot look for device {device_id}: give its address, or add the subnet's "
                "prefix length to the gateway's address, as in 192.0.2.10/24"
            )
        answers = await self._app.who_is(device_id, device_id, timeout=_WHO_IS_WAIT_S)
        if not answers:
            raise NoAnswer(f"device {device_id} did not answer Who-Is in {_WHO_IS_WAIT_S} s")
        return str(answers[0].pduSource)

    async def read(self, address: str, object_id: ObjectId, name: str = "present-value") -> Any:
        """One property. Enumerations come as integers, bit strings as tuples, arrays as lists."""
        request = ReadPropertyRequest(
            objectIdentifier=ObjectIdentifier(tuple(object_id)),
            propertyIdentifier=PropertyIdentifier(name),
        )
        return _plain(getattr(await self.request(address, request), "propertyValue", None))

    async def read_multiple(
        self, address: str, objects: Sequence[ObjectId], names: Sequence[str]
    ) -> list[list[Any]]:
        """The named properties of each object in one request, with None for any not given."""
        identifiers = [ObjectIdentifier(tuple(object_id)) for object_id in objects]
        properties = [PropertyIdentifier(name) for name in names]
        references = [PropertyReference(propertyIdentifier=each) for each in properties]
        request = ReadPropertyMultipleRequest(
            listOfReadAccessSpecs=[
                ReadAccessSpecification(objectIdentifier=each, listOfPropertyReferences=references)
                for each in identifiers
            ]
        )
        answer = await self.request(address, request)
        # Matched by name, not position, so that a short reply cannot shift values between points.
        values = {
            (*result.objectIdentifier, element.propertyIdentifier): element.readResult.propertyValue
            for result in getattr(answer, "listOfReadAccessResults", ())
            for element in result.listOfResults or ()
        }
        return [[_plain(values.get((*each, name))) for name in properties] for each in identifiers]


def _plain(value: Any) -> Any:
    """Decode by the tags that were sent: controllers do not always send the standard's type."""
    if value is None:
        return None
    tags = [tag for tag in value.tagList if tag.tag_class == TagClass.application]
    try:
        items = [_PLAIN_TYPES[tag.tag_number](tag.app_to_object()) for tag in tags]
    except Exception:  # The library raises many kinds over a malformed value.
        return None
    return items[0] if len(items) == 1 else items
