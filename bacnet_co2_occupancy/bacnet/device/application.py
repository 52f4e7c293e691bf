"""What the virtual device does beyond being read: head counts, alarms, and changing its objects."""

from collections.abc import Sequence
from typing import Any, Literal

from bacpypes3.apdu import ChangeListError, SimpleAckPDU
from bacpypes3.basetypes import ErrorType
from bacpypes3.errors import ExecutionError, UnrecognizedService

from ..client import Client
from .corrections import CorrectedApplication
from .events import Events

_EVENT_SERVICES = ("acknowledgeAlarm", "getEventInformation", "addListElement", "removeListElement")


class VirtualDevice(CorrectedApplication):
    """It takes a write only for an object that has a `_write`."""

    client: Client
    events: Events

    def serve(self, objects: Sequence[Any]) -> None:
        """In the place of all but the device and its port."""
        for each in list(self.objectIdentifier.values()):
            if each is not self.device_object and each.objectIdentifier not in self.link_layers:
                self.delete_object(each)
        for each in objects:
            self.add_object(each)
        self._object_list = None
        self.subscriptions.follow(self.objectIdentifier)

    def notify(self) -> None:
        self.subscriptions.notify()
        self.events.recipients.send(self.client)

    def services(self) -> tuple[str, ...]:
        return super().services() + _EVENT_SERVICES * self.events.is_on

    def object_types(self) -> tuple[str, ...]:
        return super().object_types() + ("notificationClass",) * self.events.is_on

    async def do_WritePropertyRequest(self, apdu: Any) -> None:
        if not hasattr(target := self._known(apdu.objectIdentifier), "_write"):
            raise ExecutionError("property", "writeAccessDenied")
        target._write(apdu)
        await self.response(SimpleAckPDU(context=apdu))

    async def do_GetEventInformationRequest(self, apdu: Any) -> None:
        self._needs_alarms()
        if apdu.lastReceivedObjectIdentifier is not None:
            self._known(apdu.lastReceivedObjectIdentifier)
        room_bytes = min(
            each.maxApduLengthAccepted for each in self.exchanges(apdu.apduInvokeID, apdu.pduSource)
        )
        await self.response(self.events.information(apdu, room_bytes))

    async def do_AcknowledgeAlarmRequest(self, apdu: Any) -> None:
        self._needs_alarms()
        self.events.acknowledge(apdu, self._known(apdu.eventObjectIdentifier))
        await self.response(SimpleAckPDU(context=apdu))
        self.events.recipients.send(self.client)

    async def do_AddListElementRequest(self, apdu: Any) -> None:
        await self._edit_list("add", apdu)

    async def do_RemoveListElementRequest(self, apdu: Any) -> None:
        await self._edit_list("remove", apdu)

    async def _edit_list(self, how: Literal["add", "remove"], apdu: Any) -> None:
        self._needs_alarms()
        try:
            if str(self._known(apdu.objectIdentifier).objectType) != "notification-class":
                raise ExecutionError("property", "writeAccessDenied")
            self.events.recipients.edit(how, apdu, apdu.listOfElements)
        except ExecutionError as error:  # These services have an error of their own shape.
            kind = ErrorType(errorClass=error.errorClass, errorCode=error.errorCode)
            reply = ChangeListError(
                service_choice=apdu.apduService,
                errorType=kind,
                firstFailedElementNumber=0,
                context=apdu,
            )
            await self.response(reply)
        else:
            await self.response(SimpleAckPDU(context=apdu))

    def _known(self, identifier: Any) -> Any:
        if (target := self.get_object_id(identifier)) is None:
            raise ExecutionError("object", "unknownObject")
        return target

    def _needs_alarms(self) -> None:
        if not self.events.is_on:
            raise UnrecognizedService
