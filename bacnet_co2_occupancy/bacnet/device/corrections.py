"""Where bacpypes3 0.0.110, as a server, departs from the standard or from what is safe.

These reach into its internals, which is why its version is pinned. They are subclasses, not
patches, so other users of the library in the same process are left as they are.
"""

import asyncio
from functools import cache
from typing import Any

from bacpypes3.apdu import (
    AbortPDU,
    ComplexAckPDU,
    ConfirmedRequestPDU,
    ReadPropertyMultipleACK,
    RejectPDU,
    SimpleAckPDU,
    confirmed_request_types,
)
from bacpypes3.app import Application
from bacpypes3.appservice import IDLE, ApplicationServiceAccessPoint
from bacpypes3.basetypes import (
    ObjectTypesSupported,
    PropertyIdentifier,
    ReadAccessResult,
    ServicesSupported,
)
from bacpypes3.local.device import ArrayOfObjectIdentifier, DeviceObject, ListOfCOVSubscription
from bacpypes3.local.networkport import NetworkPortObject
from bacpypes3.local.object import Object
from bacpypes3.pdu import Address
from bacpypes3.primitivedata import ObjectIdentifier, ObjectType
from bacpypes3.service.object import read_property_to_result_element

from ..link.values import ANY_DEVICE
from .cov import Subscriptions

_ANY_DEVICE = ObjectIdentifier(tuple(ANY_DEVICE))
_ANY_PORT = ObjectIdentifier(("network-port", ANY_DEVICE.instance))
_BROADCASTS = (Address.localBroadcastAddr, Address.remoteBroadcastAddr, Address.globalBroadcastAddr)
_HEADER_BYTES = 3
_SEGMENT_HEADER_BYTES = 5

_SERVICES = (
    "subscribeCOV",
    "readProperty",
    "readPropertyMultiple",
    "writeProperty",
    "iAm",
    "whoHas",
    "whoIs",
)
_OBJECT_TYPES = ("analogValue", "binaryValue", "device", "multiStateValue", "networkPort")
_UNLISTED = ("object-identifier", "object-name", "object-type", "property-list")
# The lengths of these two bit strings are fixed by the protocol revision, 22.
_SERVICE_BITS = 47
_OBJECT_TYPE_BITS = 63


def _bits(kind: Any, names: tuple[str, ...], length: int) -> list[int]:
    positions = {getattr(kind, name) for name in names}
    return [int(position in positions) for position in range(length)]


def _ignore_write(self: Any, value: Any) -> None:
    """The library assigns to every property while it builds an object."""


@cache
def _with_standard_property_list(kind: Any) -> Any:
    """Property_List leaves out the four properties that every object has."""

    def listed(self: Any) -> Any:
        everything = Object.propertyList.fget(self)
        return type(everything)([each for each in everything if str(each) not in _UNLISTED])

    return type(kind)(kind.__name__, (kind,), {"propertyList": property(listed, _ignore_write)})


def _property_group(target: Any, group: str) -> list[Any]:
    required = {name for kind in type(target).__mro__ for name in getattr(kind, "_required", ())}
    return [
        each
        for each in (*map(PropertyIdentifier, _UNLISTED[:-1]), *target.propertyList)
        if group == "all" or (each.attr in required) == (group == "required")
    ]


class CorrectedDevice(DeviceObject):  # type: ignore[misc]
    """A device object that describes the device truly."""

    # As shipped, 16 segments of 1,024 bytes: too few for the Object_List of a large building.
    maxApduLengthAccepted = 1476
    maxSegmentsAccepted = 255

    protocolObjectTypesSupported = property(
        lambda self: self._app and self._app.get_object_types_supported(),
        _ignore_write,
    )
    objectList = property(lambda self: self._app and self._app.object_list(), _ignore_write)


class CorrectedPort(NetworkPortObject):  # type: ignore[misc]
    """The library leaves these out of a Network Port's required properties."""

    _required = ("apduLength", "networkNumber", "networkNumberQuality")


class _CorrectedAccessPoint(ApplicationServiceAccessPoint):  # type: ignore[misc]
    """As shipped, a request that cannot be decoded gets no reply, and may be kept for ever."""

    _is_known_service = True

    async def confirmation(self, pdu: Any) -> None:
        header = pdu.pduData[:4]
        is_confirmed = bool(header) and header[0] >> 4 == ConfirmedRequestPDU.pduType
        if is_confirmed and getattr(pdu.pduDestination, "addrType", None) in _BROADCASTS:
            return  # Clause 5.4.5.1: every device on the network would answer it.
        self._is_known_service = len(header) < 4 or header[3] in confirmed_request_types
        try:
            await super().confirmation(pdu)
        except Exception:
            self.serverTransactions[:] = [x for x in self.serverTransactions if x.state != IDLE]
            raise

    async def sap_request(self, apdu: Any) -> None:
        # An Abort with no invoke id is how the library notes that it could not decode a request.
        if not isinstance(apdu, AbortPDU) or apdu.apduInvokeID is not None:
            await super().sap_request(apdu)
            return
        exchange = [x for x in self.serverTransactions if x.pdu_address == apdu.pduSource][-1]
        reason = "invalidTag" if self._is_known_service else "unrecognizedService"
        await exchange.confirmation(RejectPDU(exchange.invokeID, reason))


class CorrectedApplication(Application):  # type: ignore[misc]
    """An application that can be read and subscribed to. It leaves WriteProperty to a subclass."""

    subscriptions: Subscriptions
    _object_list: Any = None

    # With no handler, a request is rejected as an unrecognised service. As shipped, a refused
    # WritePropertyMultiple gets no reply, and ReadRange raises.
    do_WritePropertyMultipleRequest = None
    do_ReadRangeRequest = None
    do_ConfirmedCOVNotificationRequest = None

    @classmethod
    def from_object_list(cls, objects: list[Any]) -> Any:
        app = super().from_object_list(objects)
        app.asap.__class__ = _CorrectedAccessPoint
        return app

    async def do_ReadPropertyRequest(self, apdu: Any) -> None:
        """The reply to a wildcard instance names the object that it was taken for."""
        if target := self.get_object_id(apdu.objectIdentifier):
            apdu.objectIdentifier = target.objectIdentifier
        await super().do_ReadPropertyRequest(apdu)

    async def do_ReadPropertyMultipleRequest(self, apdu: Any) -> None:
        """As shipped, asking for all properties of an unknown object fails the whole request."""
        results = []
        for spec in apdu.listOfReadAccessSpecs:
            target, elements = self.get_object_id(spec.objectIdentifier), []
            for asked in spec.listOfPropertyReferences:
                name = asked.propertyIdentifier
                if target is not None and str(name) in ("all", "required", "optional"):
                    for each in _property_group(target, str(name)):
                        elements.append(await read_property_to_result_element(target, each))
                else:
                    index = asked.propertyArrayIndex
                    elements.append(await read_property_to_result_element(target, name, index))
            object_id = spec.objectIdentifier if target is None else target.objectIdentifier
            results.append(ReadAccessResult(objectIdentifier=object_id, listOfResults=elements))
        await self.response(ReadPropertyMultipleACK(listOfReadAccessResults=results, context=apdu))

    async def do_SubscribeCOVRequest(self, apdu: Any) -> None:
        self.subscriptions.subscribe(apdu, self.get_object_id(apdu.monitoredObjectIdentifier))
        await self.response(SimpleAckPDU(context=apdu))

    def get_active_cov_subscriptions(self) -> Any:
        return ListOfCOVSubscription(self.subscriptions.listing())

    def services(self) -> tuple[str, ...]:
        return _SERVICES

    def object_types(self) -> tuple[str, ...]:
        return _OBJECT_TYPES

    def get_object_types_supported(self) -> Any:
        return ObjectTypesSupported(_bits(ObjectType, self.object_types(), _OBJECT_TYPE_BITS))

    def get_services_supported(self) -> Any:
        services = ServicesSupported(_bits(ServicesSupported, self.services(), _SERVICE_BITS))
        del services[_SERVICE_BITS:]  # The library pads it to a later revision's length.
        return services

    def get_object_id(self, objid: Any) -> Any:
        """The wildcard instance names this device, or the port in use, of which there is one."""
        if objid == _ANY_PORT:
            objid = next(iter(self.link_layers))
        return self.device_object if objid == _ANY_DEVICE else super().get_object_id(objid)

    def add_object(self, obj: Any) -> None:
        kind: Any = type(obj)
        object.__setattr__(obj, "__class__", _with_standard_property_list(kind))
        super().add_object(obj)
        self._object_list = None

    def object_list(self) -> Any:
        """Kept between reads: a client that walks it by index would have it rebuilt each time."""
        if self._object_list is None:
            self._object_list = ArrayOfObjectIdentifier(list(self.objectIdentifier))
        return self._object_list

    def exchanges(self, invoke_id: int, client: Any) -> list[Any]:
        under_way = self.asap.serverTransactions
        return [
            each for each in under_way if (each.invokeID, each.pdu_address) == (invoke_id, client)
        ]

    async def response(self, apdu: Any) -> None:
        """Mend the sending of replies that are too long for one APDU."""
        if not isinstance(apdu, ComplexAckPDU):
            await super().response(apdu)
            return
        encoded = apdu.encode()
        overlong = [
            exchange
            for exchange in self.exchanges(encoded.apduInvokeID, encoded.pduDestination)
            if len(encoded.pduData) + _HEADER_BYTES > exchange.maxApduLengthAccepted
        ]
        for exchange in overlong:
            # The library fills the client's APDU, and adds the header on top.
            exchange.maxApduLengthAccepted -= _SEGMENT_HEADER_BYTES
            # It proposes two segments a window and then sends one, while some clients
            # acknowledge only a full window: both would wait for ever.
            self.asap.proposedWindowSize = 1
        await super().response(encoded)
        for exchange in overlong:
            # Left unset, it raises where it should send a lost first segment again.
            exchange.actualWindowSize = 1

    async def wait_until_bound(self) -> None:
        """The library binds in the background, and tries for ever in silence if it cannot."""
        for link in self.link_layers.values():
            await asyncio.gather(*link.server._transport_tasks)
