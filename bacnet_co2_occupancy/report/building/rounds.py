"""The list that a technician takes round: a line for each cause, the gravest first."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from .coverage import FEWEST_TOGETHER
from .sensors import PAST, Fault

# Faults that still hold are all listed, however many they are.
MOST_LINES = 30


def lines(faults: Iterable[Fault]) -> list[Fault]:
    listed = sorted(_one_to_a_place(_shared(faults)), key=lambda fault: fault.rank)
    if len(listed) <= MOST_LINES:
        return listed
    kept = max(MOST_LINES - 1, sum(fault.is_open for fault in listed))
    if len(lesser := listed[kept:]) < 2:
        return listed
    members = tuple(dict.fromkeys(member for fault in lesser for member in fault.members))
    kinds = ", ".join(dict.fromkeys(fault.kind for fault in lesser))
    text = f"These had lesser faults that are over ({kinds}). A report on fewer days has each."
    return [*listed[:kept], Fault(members, PAST, "lesser faults", None, text)]


def _shared(faults: Iterable[Fault]) -> Iterator[Fault]:
    """Sensors that failed alike, from the same day and for as long, have one cause."""
    alike = defaultdict(list)
    for fault in faults:
        alike[fault.since, fault.text].append(fault)
    for first, *others in alike.values():
        if len(others) + 1 < FEWEST_TOGETHER or np.isnan(first.lasted_h):
            yield from (first, *others)
        else:
            members = tuple(member for fault in (first, *others) for member in fault.members)
            text = f"{first.text} They failed together, so start with what they share."
            yield first._replace(members=members, text=text)


def _one_to_a_place(faults: Iterable[Fault]) -> Iterator[Fault]:
    """A place's gravest fault leads. Others that hold follow in full, and those over in brief."""
    by_place = defaultdict(list)
    for fault in sorted(faults, key=lambda fault: fault.rank):
        if len(fault.members) == 1:
            by_place[fault.members].append(fault)
        else:
            yield fault
    for first, *others in by_place.values():
        sentences = [first.text, *(fault.text for fault in others if fault.is_open)]
        if past := [fault.brief for fault in others if not fault.is_open]:
            sentences.append(f"Also in this period: {'; '.join(past)}.")
        yield first._replace(text=" ".join(sentences))
