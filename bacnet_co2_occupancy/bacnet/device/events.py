"""Alarms as BACnet has them: change-of-state events on `health`, and their acknowledgement.

The library's engine knows no multi-state object and never asks for an acknowledgement, so only its
encodings are used. Which faults become events, and when, is for the gateway to say.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, field
from datetime import datetime
from typing import Any

from bacpypes3.apdu import GetEventInformationACK
from bacpypes3.basetypes import (
    DateTime,
    GetEventInformationEventSummary,
    NotificationParameters,
    NotificationParametersChangeOfState,
    PropertyStates,
    TimeStamp,
)
from bacpypes3.errors import ExecutionError
from bacpypes3.object import NotificationClassObject

from ...faults import Health
from ...pointmap.alarms import Alarms
from ...pointmap.models import INSTANCES_PER_ZONE, Site
from .recipients import Recipients

NOTIFICATION_CLASS = 1
# The order of BACnet's transitions is to-offnormal, to-fault and to-normal.
_TRANSITIONS = {"offnormal": 0, "normal": 2}
_NEVER = [255] * 8
# With this much, a notification fits the 480 bytes of MS/TP.
_TEXT_BYTES = 380
_SUMMARY_BYTES, _REPLY_BYTES = 66, 8


@dataclass
class Event:
    """The last transitions of one `health` object."""

    fault: int = Health.OK
    """That which the standing alarm names."""
    is_acknowledged: bool = True
    stamps: list[list[int]] = field(default_factory=lambda: [_NEVER] * 3)
    """The octets of a BACnet date and time."""
    texts: list[str] = field(default_factory=lambda: [""] * 3)
    covers: list[str] = field(default_factory=list)
    """The shared causes that the standing alarm speaks for."""

    @property
    def state(self) -> str:
        return "normal" if self.fault == Health.OK else "offnormal"

    @property
    def acknowledged(self) -> list[int]:
        return [int(self.is_acknowledged), 1, 1]

    @property
    def time_stamps(self) -> list[Any]:
        return [*map(_time_stamp, self.stamps)]


def _time_stamp(octets: list[int]) -> Any:
    return TimeStamp(dateTime=DateTime(date=tuple(octets[:4]), time=tuple(octets[4:])))


def _octets(moment: datetime) -> list[int]:
    at = moment.astimezone()
    date = [(at.year - 1900) % 255, at.month, at.day, at.isoweekday()]
    return [*date, at.hour, at.minute, at.second, at.microsecond // 10_000]


def _event(health: Any) -> Event:
    events: Events = health._events
    return events.of(health._member.id)


EVENT_PROPERTIES: Mapping[str, Callable[[Any], Any]] = {
    "eventState": lambda health: _event(health).state,
    "ackedTransitions": lambda health: _event(health).acknowledged,
    "eventTimeStamps": lambda health: _event(health).time_stamps,
    "eventMessageTexts": lambda health: _event(health).texts,
    "alarmValues": lambda health: [
        int(h) for h in Health if health._member.kind in h.entry.alarm_at
    ],
    "timeDelay": lambda health: round(health._events.settings.delay_s),
    "notificationClass": lambda _: NOTIFICATION_CLASS,
    "eventEnable": lambda _: [1, 0, 1],
    "eventDetectionEnable": lambda _: True,
    "notifyType": lambda _: "alarm",
}


class _NotificationClass(NotificationClassObject):  # type: ignore[misc]
    recipientList = property(lambda self: self._recipients.listing(), lambda _self, _value: None)

    def _write(self, request: Any) -> None:
        self._recipients.edit("write", request, request.propertyValue)


class Events:
    """Of all the members, by id. `on_change` is called whenever there is more to save."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        self.settings = Alarms()
        self.is_on = False
        self.recipients = Recipients(on_change)
        self._events: dict[int, Event] = {}
        self._on_change = on_change
        self._device_id = 0

    def adopt(self, site: Site) -> None:
        self.is_on, self.settings = site.alarms is not None, site.alarms or Alarms()
        self._device_id = site.gateway.device_id
        self.recipients.adopt(self.settings, site.devices.values())

    def notification_class(self, device_name: str, settings: Alarms) -> Any:
        made = _NotificationClass(
            objectIdentifier=("notification-class", NOTIFICATION_CLASS),
            objectName=f"{device_name} (alarms)",
            description="Faults of the CO2 sensors and of the points around them",
            notificationClass=NOTIFICATION_CLASS,
            priority=[settings.priority] * 3,
            ackRequired=[1, 0, 0],
        )
        made._recipients = self.recipients
        return made

    def of(self, member_id: int) -> Event:
        return self._events.get(member_id) or Event()

    def __iter__(self) -> Iterator[int]:
        """The members that have had any."""
        return iter(sorted(self._events))

    def change(self, member_id: int, fault: Health, text: str, now: datetime) -> Event:
        """Raise an alarm for that fault, or with OK return to normal."""
        event = self._events.setdefault(member_id, Event())
        before, event.fault, event.covers = event.state, int(fault), []
        is_alarm, transition = fault != Health.OK, _TRANSITIONS[event.state]
        event.is_acknowledged &= not is_alarm
        event.stamps[transition] = _octets(now)
        event.texts[transition] = text.encode()[:_TEXT_BYTES].decode(errors="ignore")
        values = NotificationParametersChangeOfState(
            newState=PropertyStates(unsignedValue=int(fault)),
            statusFlags=[int(is_alarm), int(fault.is_fault), 0, 0],
        )
        self._post(
            *(member_id, event.state, event.stamps[transition], "alarm"),
            messageText=event.texts[transition],
            ackRequired=is_alarm,
            fromState=before,
            eventValues=NotificationParameters(changeOfState=values),
        )
        return event

    def forget(self, member_id: int) -> None:
        del self._events[member_id]
        self._on_change()

    def acknowledge(self, request: Any, health: Any) -> None:
        if not hasattr(health, "_events"):
            raise ExecutionError("object", "noAlarmConfigured")
        event, state = _event(health), str(request.eventStateAcknowledged)
        if state not in _TRANSITIONS:
            raise ExecutionError("services", "invalidEventState")
        stamp, given = event.stamps[_TRANSITIONS[state]], request.timeStamp.dateTime
        # Some front ends work out the day of the week anew, or leave it open.
        if stamp == _NEVER or not given or [*given.date[:3], *given.time] != stamp[:3] + stamp[4:]:
            raise ExecutionError("services", "invalidTimeStamp")
        event.is_acknowledged |= state == "offnormal"
        self._post(health._member.id, state, _octets(datetime.now()), "ack-notification")

    def information(self, request: Any, room_bytes: int) -> Any:
        """The answer to GetEventInformation, as far as it fits one reply."""
        last = request.lastReceivedObjectIdentifier
        due = [
            (number, event)
            for number, event in sorted(self._events.items())
            if (event.fault != Health.OK or not event.is_acknowledged)
            and (last is None or _health(number)[1] > last[1])
        ]
        most = max((room_bytes - _REPLY_BYTES) // _SUMMARY_BYTES, 1)
        summaries = [
            GetEventInformationEventSummary(
                objectIdentifier=_health(number),
                eventState=event.state,
                acknowledgedTransitions=event.acknowledged,
                eventTimeStamps=event.time_stamps,
                notifyType="alarm",
                eventEnable=[1, 0, 1],
                eventPriorities=[self.settings.priority] * 3,
            )
            for number, event in due[:most]
        ]
        return GetEventInformationACK(
            listOfEventSummaries=summaries, moreEvents=len(due) > most, context=request
        )

    def snapshot(self) -> dict[str, Any]:
        events = {number: asdict(event) for number, event in self._events.items()}
        return {"events": events, "recipients": self.recipients.snapshot()}

    def restore(self, saved: Mapping[str, Any]) -> None:
        """Raises ValueError for data that no snapshot gave."""
        try:
            events = {int(number): Event(**each) for number, each in saved["events"].items()}
            self.recipients.restore(saved["recipients"])
        except Exception as error:  # The library raises many kinds over a malformed value.
            raise ValueError(repr(error)) from error
        self._events = events

    def _post(self, member_id: int, state: str, stamp: list[int], kind: str, **more: Any) -> None:
        fields = {
            "initiatingDeviceIdentifier": ("device", self._device_id),
            "eventObjectIdentifier": _health(member_id),
            "timeStamp": _time_stamp(stamp),
            "notificationClass": NOTIFICATION_CLASS,
            "priority": self.settings.priority,
            "eventType": "change-of-state",
            "notifyType": kind,
            "toState": state,
        }
        self.recipients.post((member_id, state, kind), _TRANSITIONS[state], stamp, fields | more)
        self._on_change()


def _health(member_id: int) -> tuple[str, int]:
    return "multi-state-value", INSTANCES_PER_ZONE * member_id + 1
