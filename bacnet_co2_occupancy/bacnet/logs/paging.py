"""Reads one Log_Buffer from end to end, while its controller goes on logging.

The library's helper drops the first sequence number, so it is not used.
"""

from collections.abc import AsyncIterator
from typing import NamedTuple

from bacpypes3.apdu import ReadRangeRequest
from bacpypes3.basetypes import Range, RangeByPosition, RangeBySequenceNumber

from ..client import Client, NoAnswer, ObjectId, Refused
from ..client.reads import Reader
from .records import Page, Record, page_of

# Sequence numbers run from 1 to this, and then start again.
_SEQUENCES = 2**32 - 1
_REPLY_BYTES, _RECORD_BYTES = 28, 22
# Enough to halve a page down to one record, and to meet a busy moment.
_MOST_TRIES = 12


class Extent(NamedTuple):
    records: int
    total: int
    """The sequence number of the last."""

    @property
    def oldest(self) -> int:
        return (self.total - self.records) % _SEQUENCES + 1


async def extent_of(reader: Reader, log: ObjectId) -> Extent:
    records, total = await reader.row(log, "record-count", "total-record-count")
    records = records if isinstance(records, int) else 0
    return Extent(records, total if isinstance(total, int) else records)


class Pager:
    """For one controller. It asks by sequence number, and by position where that fails."""

    def __init__(self, client: Client, address: str, max_apdu: int) -> None:
        self._client, self._address = client, address
        self._reader = Reader(client, address)
        self._size = max((max_apdu - _REPLY_BYTES) // _RECORD_BYTES, 1)
        self._by_sequence = True

    async def pages(self, log: ObjectId) -> AsyncIterator[list[Record]]:
        """Oldest first, up to the last that is there now. Raises NoAnswer or Refused."""
        extent = await extent_of(self._reader, log)
        wanted, left, tries = extent.oldest, extent.records, 0
        while left > 0:
            page = await self._page(log, wanted, min(left, self._size), extent)
            if page and page.records:
                skipped = ((page.first_sequence or wanted) - wanted) % _SEQUENCES
                yield page.records[: max(left - skipped, 0)]
                left, tries = left - skipped - len(page.records), 0
                wanted = (wanted + skipped + len(page.records) - 1) % _SEQUENCES + 1
                continue
            if (tries := tries + 1) > _MOST_TRIES:
                raise Refused(self._address, f"{left:,} records are not given", is_error=True)
            extent = await extent_of(self._reader, log)
            if 0 < (overwritten := (extent.oldest - wanted) % _SEQUENCES) < _SEQUENCES // 2:
                wanted, left = extent.oldest, left - overwritten
            elif page:  # It has those records, but does not know them by their numbers.
                self._by_sequence = False

    async def _page(self, log: ObjectId, wanted: int, size: int, extent: Extent) -> Page | None:
        """None if it must be asked for again."""
        if self._by_sequence:
            which = RangeBySequenceNumber(referenceSequenceNumber=wanted, count=size)
            page = await self._read(log, Range(bySequenceNumber=which), size)
            is_behind = (
                page and ((page.first_sequence or wanted) - wanted) % _SEQUENCES >= extent.records
            )
            return Page([], None) if is_behind else page
        position = (wanted - extent.oldest) % _SEQUENCES + 1
        which = RangeByPosition(referenceIndex=position, count=size)
        page = await self._read(log, Range(byPosition=which), size)
        # In a full buffer, each new record moves all the others down.
        is_in_place = (await extent_of(self._reader, log)).oldest == extent.oldest
        return page._replace(first_sequence=None) if page and is_in_place else None

    async def _read(self, log: ObjectId, which: Range, size: int) -> Page | None:
        request = ReadRangeRequest(
            objectIdentifier=tuple(log), propertyIdentifier="log-buffer", range=which
        )
        try:
            return page_of(await self._client.request_tags(self._address, request))
        except NoAnswer:
            # A router may drop a long reply. If the controller is gone, this read says so.
            await self._client.read(self._address, log, "record-count")
            if size == 1:
                raise
        except Refused as refusal:
            is_too_long = any(
                word in refusal.reason for word in ("segment", "overflow", "too-long")
            )
            if "busy" in refusal.reason or "resources" in refusal.reason:
                return None
            if not (is_too_long and size > 1):
                if not self._by_sequence or "unrecognized-service" in refusal.reason:
                    raise
                self._by_sequence = False
                return None
        self._size = max(size // 2, 1)
        return None
