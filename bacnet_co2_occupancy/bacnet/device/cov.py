"""Change-of-value subscriptions to the virtual device.

The library's own service misses changes of Reliability, cannot watch a multi-state value or
subscribe without a lifetime, and freezes at 257 unanswered notifications to one subscriber.
"""

import asyncio
import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from bacpypes3.apdu import ConfirmedCOVNotificationRequest, UnconfirmedCOVNotificationRequest
from bacpypes3.basetypes import (
    COVSubscription,
    DeviceAddress,
    ObjectPropertyReference,
    PropertyValue,
    Recipient,
    RecipientProcess,
    StatusFlags,
)
from bacpypes3.constructeddata import Any as AnyValue
from bacpypes3.errors import ExecutionError

from ..client import Client, NoAnswer, Refused

# Bounds the memory held for clients that subscribe for ever and then vanish.
MAX_SUBSCRIPTIONS = 50_000


class _Gone(NamedTuple):
    """Stands for an object that has been removed, so that its last value does not look live."""

    objectIdentifier: Any
    presentValue: Any
    statusFlags: Any
    reliability: int = -1
    eventState: int = 0


def _condition(target: Any) -> tuple[int, int]:
    return target.reliability, target.eventState


@dataclass(eq=False, slots=True)
class _Subscription:
    address: Any
    process_id: int
    target: Any
    confirmed: bool = False
    expires_s: float = math.inf
    told: tuple[float, tuple[int, int]] | None = None
    """The value and condition last sent, or None if the subscriber may not have them."""

    def is_due(self) -> bool:
        if self.told is None or self.told[1] != _condition(self.target):
            return True
        change = abs(self.target.presentValue - self.told[0])
        return bool(change > 0 and change >= (getattr(self.target, "covIncrement", None) or 0))

    def remaining_s(self, now_s: float) -> int:
        """As BACnet counts it: 0 means no limit."""
        return 0 if self.expires_s == math.inf else max(1, round(self.expires_s - now_s))


class Subscriptions:
    """Each subscriber has a queue, holding a subscription at most once, so none delays another."""

    def __init__(
        self, client: Client, device_id: Any, clock_s: Callable[[], float] = time.monotonic
    ) -> None:
        self.clock_s = clock_s
        self._client = client
        self._device_id = device_id
        self._active: dict[tuple[Any, int, Any], _Subscription] = {}
        self._queues: dict[Any, dict[tuple[Any, int, Any], None]] = {}
        self._senders: set[asyncio.Task[None]] = set()

    def subscribe(self, request: Any, target: Any) -> None:
        """Start, renew or cancel a subscription, as a SubscribeCOV request asks."""
        address, process_id = request.pduSource, request.subscriberProcessIdentifier
        key = (address, process_id, request.monitoredObjectIdentifier)
        if request.issueConfirmedNotifications is None and request.lifetime is None:
            self._active.pop(key, None)
            return
        if target is None:
            raise ExecutionError("object", "unknownObject")
        if not hasattr(target, "presentValue"):
            raise ExecutionError("object", "optionalFunctionalityNotSupported")
        if key not in self._active and len(self._active) >= MAX_SUBSCRIPTIONS:
            raise ExecutionError("resources", "noSpaceToAddListElement")
        confirmed = bool(request.issueConfirmedNotifications)
        expires_s = self.clock_s() + (request.lifetime or math.inf)
        self._active[key] = _Subscription(address, process_id, target, confirmed, expires_s)
        self._queue(key)

    def notify(self) -> None:
        """Tell subscribers what has changed. Call it once all objects hold their new values."""
        self._drop_expired()
        for key, subscription in self._active.items():
            if subscription.is_due():
                self._queue(key)

    def follow(self, objects: Mapping[Any, Any]) -> None:
        """Keep each subscription, to the object that now has its identifier."""
        for (*_, identifier), each in self._active.items():
            gone = _Gone(identifier, each.target.presentValue, StatusFlags([0, 1, 0, 0]))
            each.target = objects.get(identifier, gone)

    def listing(self) -> list[Any]:
        """The device's Active_COV_Subscriptions."""
        self._drop_expired()
        return [
            COVSubscription(
                recipient=RecipientProcess(
                    recipient=Recipient(address=DeviceAddress(each.address)),
                    processIdentifier=each.process_id,
                ),
                monitoredPropertyReference=ObjectPropertyReference(
                    objectIdentifier=each.target.objectIdentifier,
                    propertyIdentifier="present-value",
                ),
                issueConfirmedNotifications=each.confirmed,
                timeRemaining=each.remaining_s(self.clock_s()),
            )
            for each in self._active.values()
        ]

    async def aclose(self) -> None:
        for sender in self._senders:
            sender.cancel()
        await asyncio.gather(*self._senders, return_exceptions=True)

    def _drop_expired(self) -> None:
        now_s = self.clock_s()
        self._active = {key: each for key, each in self._active.items() if each.expires_s > now_s}

    def _queue(self, key: tuple[Any, int, Any]) -> None:
        address = key[0]
        if address not in self._queues:
            self._queues[address] = {}
            sender = asyncio.create_task(self._drain(address))
            self._senders.add(sender)
            sender.add_done_callback(self._senders.discard)
        self._queues[address][key] = None

    async def _drain(self, address: Any) -> None:
        queue = self._queues[address]
        try:
            while queue:
                key = next(iter(queue))
                del queue[key]
                if subscription := self._active.get(key):
                    await self._send(subscription)
                await asyncio.sleep(0)  # Readers are answered between notifications.
        finally:
            del self._queues[address]

    async def _send(self, subscription: _Subscription) -> None:
        target = subscription.target
        kind = (
            ConfirmedCOVNotificationRequest
            if subscription.confirmed
            else UnconfirmedCOVNotificationRequest
        )
        notification = kind(
            subscriberProcessIdentifier=subscription.process_id,
            initiatingDeviceIdentifier=self._device_id,
            monitoredObjectIdentifier=target.objectIdentifier,
            timeRemaining=subscription.remaining_s(self.clock_s()),
            listOfValues=[
                PropertyValue(propertyIdentifier=name, value=AnyValue(getattr(target, name)))
                for name in ("presentValue", "statusFlags")
            ],
        )
        subscription.told = (target.presentValue, _condition(target))
        if isinstance(target, _Gone):
            subscription.expires_s = 0
        try:
            await self._client.notify(str(subscription.address), notification)
        except NoAnswer:
            subscription.told = None  # So the next cycle tries again.
        except Refused:
            pass  # It was heard; repeating it would bring the same answer.
