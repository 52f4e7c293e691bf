"""Reads what one controller's slots hold, in as few requests as it allows."""

import logging
import math

from ...bacnet import NoAnswer, Refused
from ...bacnet.client.writer import Holding, Slot, Writer
from ...faults import FEWEST_STATES
from ...pointmap.outputs import named_priority
from ...units import airflow_factor
from .target import Target

_log = logging.getLogger(__name__)

# A priority array takes half as much room again in a reply as a polled point does.
_ARRAYS_PER_POINT = 2 / 3
# After a batch has failed, about an hour of looks goes by before the next is tried.
_LOOKS_APART = 12


class Looks:
    """Its methods raise NoAnswer. A refusal is noted on the target, and teaches it nothing."""

    def __init__(self) -> None:
        self._looks_apart = 0

    async def together(
        self, writer: Writer, targets: list[Target], polled_batch: int
    ) -> dict[Slot, Holding]:
        """What batches show of the routine looks that are due. The rest take `look`."""
        due = [each for each in targets if each.needs_look and not each.needs_inspection]
        size = int(polled_batch * _ARRAYS_PER_POINT)
        if min(size, len(due)) < 2:
            return {}
        if self._looks_apart:
            self._looks_apart -= 1
            return {}
        found: dict[Slot, Holding] = {}
        try:
            for start in range(0, len(due), size):
                kinds = {x.slot: bool(x.is_commandable) for x in due[start : start + size]}
                found |= await writer.look_together(kinds)
        except (Refused, NoAnswer):
            self._looks_apart = _LOOKS_APART
        return found


async def look(writer: Writer, target: Target) -> None:
    """An inspection also finds what kind of point it is, and its unit and states."""
    try:
        if target.needs_inspection:
            target.needs_inspection = False
            note_look(target, await writer.look(target.slot))
            await _read_scale(writer, target)
        elif target.is_commandable:
            note_look(target, await writer.look(target.slot))
        else:
            note_look(target, await writer.look_at_plain(target.slot))
    except Refused as refusal:
        target.note_miss(str(refusal))
        if "unknown-object" in refusal.reason:
            target.note_absence()
        if target.factor is None:
            raise
    except BaseException:
        target.needs_inspection = True
        raise
    target.needs_inspection |= target.unfitness is not None


def note_look(target: Target, holding: Holding) -> None:
    """A controller says nothing of a write that it has lost, or that a higher priority hides."""
    was_hidden_by, misses = target.hidden_by, target.misses
    target.note_look(holding)
    if target.misses > misses and not target.problem:
        _log.warning(
            "%s has lost %s, and holds %s: correcting it",
            *(target.slot, target.key or "its release", target.held_in_words),
        )
    if target.hidden_by and target.hidden_by != was_hidden_by:
        holder, value = named_priority(target.hidden_by), target.hidden_at
        _log.warning(
            "%s holds the point at %.4g, and so overrides %s in %s",
            holder,
            value,
            target.key,
            target.slot,
        )
    elif was_hidden_by and not target.hidden_by:
        _log.info("%s in %s is no longer overridden", target.key, target.slot)


async def _read_scale(writer: Writer, target: Target) -> None:
    if target.key == "health":
        target.most = max(await writer.states(target.slot) or math.inf, FEWEST_STATES)
    if target.air_unit:
        target.unit = target.point_unit or await writer.unit(target.slot)
        target.factor = airflow_factor(target.air_unit, target.unit)
    else:
        target.factor = 1.0
