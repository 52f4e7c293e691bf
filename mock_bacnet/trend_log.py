"""A controller's clock and its Trend Logs, which ReadRange reads."""

import struct
from collections import deque
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import islice
from typing import Any

from bacpypes3.apdu import ReadRangeACK
from bacpypes3.basetypes import DeviceObjectPropertyReference
from bacpypes3.constructeddata import Any as AnyValue
from bacpypes3.errors import ExecutionError
from bacpypes3.local.device import DeviceObject
from bacpypes3.object import TrendLogObject
from bacpypes3.pdu import PDUData
from bacpypes3.primitivedata import Date, TagList, Time, Unsigned

_SEQUENCES = 2**32 - 1
_REPLY_BYTES = 26


@dataclass(frozen=True)
class LogSpec:
    """A log for each of these `points` that a device has, numbered from `first_sequence`."""

    points: tuple[str, ...] = (
        *("return_co2", "supply_co2", "outdoor_co2", "airflow", "damper", "motion", "fan"),
        *("supply_airflow", "outdoor_airflow"),
    )
    interval_s: float = 300.0
    size: int = 10_000
    first_sequence: int = 1


class Clock:
    """It shows this machine's local time, plus `error_s`, at whatever time the building is.

    So all that the building has been through lies in the past, however fast that went.
    """

    def __init__(self, time_s: float, error_s: float) -> None:
        self.error_s = error_s
        self.set_to(time_s)

    def set_to(self, time_s: float) -> None:
        self._monday = datetime.now().replace(microsecond=0) - timedelta(seconds=time_s)

    def octets(self, reading_s: float) -> bytes:
        """A BACnet date and time, from the building's time plus the error that it then had."""
        return _octets(self._monday + timedelta(seconds=reading_s))

    def now(self) -> bytes:
        return _octets(datetime.now() + timedelta(seconds=self.error_s))


def _octets(at: datetime) -> bytes:
    date = at.year - 1900, at.month, at.day, at.isoweekday()
    return bytes((*date, at.hour, at.minute, at.second, at.microsecond // 10_000))


def _ignore_write(self: Any, value: Any) -> None:
    """The library assigns to every property while it builds an object."""


class ClockedDevice(DeviceObject):  # type: ignore[misc]
    _clock: Clock
    localDate = property(lambda self: Date(tuple(self._clock.now()[:4])), _ignore_write)
    localTime = property(lambda self: Time(tuple(self._clock.now()[4:])), _ignore_write)


class _LogObject(TrendLogObject):  # type: ignore[misc]
    recordCount = property(lambda self: Unsigned(len(self._log._records)), _ignore_write)
    totalRecordCount = property(lambda self: Unsigned(self._log._total), _ignore_write)


class TrendLog:
    """It outlasts a restart. Records are encoded here by hand, from clause 21 of the standard."""

    def __init__(self, spec: LogSpec, clock: Clock) -> None:
        self.is_enabled = True
        self._spec, self._clock = spec, clock
        self._records: deque[tuple[float, bytes]] = deque(maxlen=spec.size)
        self._total = spec.first_sequence - 1
        self._slot: float | None = None

    def new_object(self, instance: int, logged: Any) -> Any:
        made = _LogObject(
            objectIdentifier=("trend-log", instance),
            objectName=f"{logged.objectName} Log",
            enable=True,
            stopWhenFull=False,
            bufferSize=self._spec.size,
            loggingType="polled",
            logInterval=round(100 * self._spec.interval_s),
            logDeviceObjectProperty=DeviceObjectPropertyReference(
                objectIdentifier=logged.objectIdentifier, propertyIdentifier="present-value"
            ),
        )
        made._log = self
        return made

    def poll(self, time_s: float, logged: Any) -> None:
        slot, self._slot = self._slot, time_s // self._spec.interval_s
        if slot == self._slot or not self.is_enabled:
            return
        value = logged.presentValue
        datum = (
            b"\x2c" + struct.pack(">f", value) if isinstance(value, float) else bytes((0x39, value))
        )
        flags = 0x40 * bool(logged.reliability) | 0x10 * bool(logged.outOfService)
        self._add(time_s, datum, bytes((0x2A, 4, flags)))

    def enable(self, time_s: float, is_enabled: bool) -> None:
        self.is_enabled = is_enabled
        self._add(time_s, bytes((0x0A, 5, 0x80 * (not is_enabled))))

    def note_time_change(self, time_s: float, by_s: float) -> None:
        self._add(time_s, b"\x9c" + struct.pack(">f", by_s))

    def _add(self, time_s: float, datum: bytes, flags: bytes = b"") -> None:
        self._records.append((time_s + self._clock.error_s, b"\x1e" + datum + b"\x1f" + flags))
        self._total = self._total % _SEQUENCES + 1

    def read_range(self, request: Any, max_apdu: int, *, knows_sequences: bool) -> Any:
        """Forwards only, and as many as fit one reply."""
        asked = request.range and (request.range.bySequenceNumber or request.range.byPosition)
        by_sequence = bool(asked and request.range.bySequenceNumber)
        if not asked or asked.count < 1 or (by_sequence and not knows_sequences):
            raise ExecutionError("services", "optionalFunctionalityNotSupported")
        oldest = (self._total - len(self._records)) % _SEQUENCES + 1
        start = asked.referenceSequenceNumber - oldest if by_sequence else asked.referenceIndex - 1
        start %= _SEQUENCES
        items: list[bytes] = []
        for reading_s, rest in islice(self._records, start, start + asked.count):
            at = self._clock.octets(reading_s)
            item = b"\x0e\xa4" + at[:4] + b"\xb4" + at[4:] + b"\x0f" + rest
            if _REPLY_BYTES + sum(map(len, items)) + len(item) > max_apdu:
                break
            items.append(item)
        is_last = start + len(items) == len(self._records)
        has_more = len(items) < min(asked.count, len(self._records) - start)
        reply = ReadRangeACK(
            objectIdentifier=request.objectIdentifier,
            propertyIdentifier=request.propertyIdentifier,
            resultFlags=[int(bool(items) and each) for each in (start == 0, is_last, has_more)],
            itemCount=len(items),
            itemData=AnyValue(TagList.decode(PDUData(b"".join(items)))),
            context=request,
        )
        if by_sequence and items:
            reply.firstSequenceNumber = asked.referenceSequenceNumber
        return reply
