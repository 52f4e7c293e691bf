"""From a controller's own clock, which may be off and may have been set, to true times."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, tzinfo

from .records import LOG_STATUS, TIME_CHANGE, Record

# Reading a clock over a slow trunk is no more exact than this.
_SURE = timedelta(seconds=20)
_TIME_ZONE_STEP = timedelta(minutes=15)
# Routine time synchronisation sets a clock back by less, and may leave no record of it.
_SMALL_STEP = timedelta(minutes=2)
# No log is silent for longer: such records were made after a power cut, with a clock unset.
_LONGEST_GAP = timedelta(days=366)
_LONGEST_CHANGE_S = 300 * 366 * 86_400


def utc_offset(moment: datetime, zone: tzinfo | None) -> timedelta:
    """`zone` None is this machine's."""
    return moment.astimezone(zone).utcoffset() or timedelta()


def lead_of(wall: datetime, now: datetime) -> timedelta:
    """How far a clock that shows `wall` is ahead of UTC."""
    lead = wall.replace(tzinfo=UTC) - now
    usual = round(lead / _TIME_ZONE_STEP) * _TIME_ZONE_STEP
    return usual if abs(lead - usual) < _SURE else timedelta(seconds=round(lead.total_seconds()))


def dated(
    records: Sequence[Record], lead: timedelta, now: datetime, zone: tzinfo | None
) -> tuple[list[tuple[datetime, Record]], int]:
    """The readings with their true times, oldest first, and how many could not be dated.

    Only the clock's present `lead` is known, so it is followed back from the newest record.
    """
    found: list[tuple[datetime, Record]] = []
    later, is_announced = now, False
    for record in reversed(records):
        if record.status == TIME_CHANGE:
            # 0 is a change of unknown size.
            if record.value and abs(record.value) < _LONGEST_CHANGE_S:
                lead, is_announced = lead - timedelta(seconds=record.value), True
        elif record.wall and record.status != LOG_STATUS:
            moment = record.wall.replace(tzinfo=UTC) - lead
            if not later - _LONGEST_GAP < moment < later + _LONGEST_GAP:
                break
            shift = timedelta() if is_announced else _summer_shift(moment, later, zone)
            moment, lead = moment + shift, lead - shift
            if moment > later + _SMALL_STEP:
                break
            later, is_announced = min(moment, later), False
            found.append((later, record))
    readings = sum(record.status not in (TIME_CHANGE, LOG_STATUS) for record in records)
    return found[::-1], readings - len(found)


def _summer_shift(moment: datetime, later: datetime, zone: tzinfo | None) -> timedelta:
    """Most clocks change with summer time and log nothing of it, and others never change.

    Of the two readings of a record, the one nearer to the next record is taken.
    """
    hour, after = timedelta(hours=1), utc_offset(later, zone)
    for shift in (hour, -hour):
        fits = utc_offset(moment + shift, zone) == after - shift and moment + shift <= later
        if fits and (shift == hour or moment >= later):
            return shift
    return timedelta()
