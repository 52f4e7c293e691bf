"""Who is in a room when. Mock time is seconds since a Monday's midnight, and has no time zone."""

from collections.abc import Sequence
from dataclasses import dataclass

HOUR_S = 3600
DAY_S = 24 * HOUR_S
DAY_NAMES = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
WORKDAYS = (0, 1, 2, 3, 4)
EVERY_DAY = (*WORKDAYS, 5, 6)


def weekday(time_s: float) -> int:
    """0 for Monday, 6 for Sunday."""
    return int(time_s // DAY_S) % 7


def hour_of_day(time_s: float) -> float:
    return time_s % DAY_S / HOUR_S


def clock_text(time_s: float) -> str:
    """Such as `Mon 09:30`."""
    hours, minutes = divmod(int(time_s % DAY_S // 60), 60)
    return f"{DAY_NAMES[weekday(time_s)]} {hours:02}:{minutes:02}"


@dataclass(frozen=True)
class Meeting:
    """People who stay from `start_h` until `end_h`, every week. Overlapping meetings add up."""

    start_h: float
    end_h: float
    people: int
    weekdays: tuple[int, ...] = WORKDAYS


def people_at(meetings: Sequence[Meeting], time_s: float) -> int:
    day, hour = weekday(time_s), hour_of_day(time_s)
    return sum(m.people for m in meetings if m.start_h <= hour < m.end_h and day in m.weekdays)


CONFERENCE = (
    Meeting(9, 10.5, 8),
    Meeting(11, 12, 4),
    Meeting(13.5, 15, 12, (0, 2, 3)),
    Meeting(13, 14, 6, (1, 4)),
    Meeting(14.5, 16.5, 10, (1,)),
    Meeting(16, 17, 3, (0, 2, 3)),
)
OPEN_OFFICE = (
    Meeting(8, 16.5, 5),
    Meeting(8.5, 12, 7),
    Meeting(13, 17, 7),
    Meeting(9.5, 12.5, 6, (0, 1, 2, 3)),
    Meeting(13.5, 18, 4, (0, 1, 2, 3)),
)
CLASSROOM = (
    Meeting(8.5, 10, 24),
    Meeting(10.5, 12, 15, (0, 2, 4)),
    Meeting(11, 12.5, 28, (1, 3)),
    Meeting(14, 16, 20, (0, 1, 2, 3)),
)
SMALL_MEETINGS = (
    Meeting(9, 11.5, 2),
    Meeting(10, 11.5, 1),
    Meeting(13, 15, 5, (0, 2, 4)),
    Meeting(14, 16, 4, (1, 3)),
    Meeting(15, 17, 1, (0, 2, 4)),
)
