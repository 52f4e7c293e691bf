"""Zones that share a method, stepped together: screen, count, and judge health."""

import math
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import learnt
from .adaptive import AdaptiveMethod
from .lanes import Lane, Memory, ops_for, setting
from .paper import PaperMethod
from .screening import Co2Screen, MotionScreen, SupplyScreen, within
from .settings import ZoneSettings
from .signals import ROLES, Counted, Health, Parameter, Screened

_MOST_AIR_CHANGES_PER_H = 100.0
_SHUT_PER_H, _SHUT_PERCENT = 0.5, 10.0
# `occupied` turns on and off at different counts, each held for a while, so it cannot chatter.
_ON_PEOPLE, _ON_AFTER_S, _OFF_PEOPLE, _OFF_AFTER_S = 0.75, 240.0, 0.25, 900.0


@dataclass
class _Status(Memory):
    """Polls since each signal was last believed, and the state of `occupied`."""

    return_missed: Lane = 0.0
    supply_missed: Lane = 0.0
    flow_missed: Lane = 0.0
    motion_missed: Lane = 0.0
    cause: Lane = Health.NO_DATA.value
    occupied: Lane = math.nan
    contrary_s: Lane = 0.0


class Group:
    def __init__(self, zones: Sequence[ZoneSettings], roles: Sequence[Set[str]]) -> None:
        xp = self._xp = ops_for(len(zones))
        self._method: AdaptiveMethod | PaperMethod
        if zones[0].method == "paper":
            self._method = PaperMethod(zones)
            roles = [each & {"supply_co2"} for each in roles]
        else:
            self._method = AdaptiveMethod(zones, roles)
        self._patience = setting(xp, zones, "fault_after_cycles")
        self._volume_m3 = setting(xp, zones, "volume_m3", 1.0)
        self._offset_ppm = setting(xp, zones, "offset_ppm", 0.0)
        self._has = {role: xp.lane([role in each for each in roles]) > 0 for role in ROLES}
        self._used = frozenset().union(*roles)
        self._nan = xp.lane([math.nan] * len(zones))
        self._return, self._supply, self._status = Co2Screen(), Co2Screen(), _Status()
        self._motion, self._supply_level = MotionScreen(), SupplyScreen()
        self._memories: dict[str, Memory] = {
            "return_co2": self._return,
            "supply_co2": self._supply,
            "supply_level": self._supply_level,
            "motion": self._motion,
            "status": self._status,
        }
        for memory in self._memories.values():
            memory.spread(xp, len(zones))
        # A saved count is not published until a reading shows that the sensor still works.
        self._has_read = self._patience < 0

    @property
    def method(self) -> AdaptiveMethod | PaperMethod:
        return self._method

    def step(self, elapsed_s: float, readings: Sequence[Lane], causes: Lane) -> list[Lane]:
        """The lanes of Estimates."""
        xp, status, patience = self._xp, self._status, self._patience
        seen = self._screen(elapsed_s, readings, causes)
        counted = self._count(elapsed_s, seen)

        health = xp.where(self._motion_lost(), Health.MOTION_LOST.value, Health.OK.value)
        health = xp.where(seen.supply_lost, Health.SUPPLY_LOST.value, health)
        health = xp.where(seen.flow_lost, Health.AIRFLOW_LOST.value, health)
        health = xp.where(counted.running & self._has_read, health, Health.STARTING.value)
        # However few the polls, a filter that has coasted for hours knows nothing.
        failed = (status.return_missed >= patience) | (self._has_read & (counted.running ^ True))
        health = xp.where(failed, status.cause, health)
        well = counted.running & self._has_read & (failed ^ True)
        blank = xp.where(well, 0.0, math.nan)
        occupied = self._occupied(elapsed_s, counted, seen.motion, well)
        return [*(value + blank for value in counted[1:]), occupied, health]

    def _screen(self, elapsed_s: float, readings: Sequence[Lane], causes: Lane) -> Screened:
        xp, status, has = self._xp, self._status, self._has
        return_ppm, supply_ppm, airflow, damper, motion, occupants = readings

        def mapped(role: str, value: Lane, lowest: Lane, highest: Lane) -> Lane:
            if role not in self._used:
                return self._nan
            return xp.where(has[role], within(xp, value, lowest, highest), math.nan)

        # Flow sensors read a little under zero with the fan off.
        airflow = mapped(
            "airflow", airflow, -self._volume_m3, _MOST_AIR_CHANGES_PER_H * self._volume_m3
        )
        damper = mapped("damper", damper, -5.0, 110.0)
        motion = mapped("motion", motion, 0.0, 1e6)
        occupants = mapped("occupants", occupants, 0.0, 1e4)
        supply_ppm = mapped("supply_co2", supply_ppm, 0.0, math.inf)
        if "supply_co2" in self._used:
            supply_ppm = self._supply.plausible(xp, elapsed_s, supply_ppm, self._patience).ppm
        if "motion" in self._used:
            motion = self._motion.live(xp, elapsed_s, motion, self._return.at_floor(return_ppm))
        return_ppm, jumped, cause = self._return.live(
            xp, elapsed_s, return_ppm, motion, self._patience
        )

        refuted = False
        if "supply_co2" in self._used and isinstance(self._method, AdaptiveMethod):
            # A room whose air is shut off need not follow its supply.
            aired = ((airflow < _SHUT_PER_H * self._volume_m3) | (damper < _SHUT_PERCENT)) ^ True
            room_ppm = return_ppm - xp.least(self._offset_ppm, 0.0)
            wrong, refuted = self._supply_level.judge(
                xp, elapsed_s, supply_ppm, room_ppm, self._return.floor_ppm, aired
            )
            supply_ppm = xp.where(wrong, math.nan, supply_ppm)

        missed = return_ppm != return_ppm
        self._has_read = self._has_read | (missed ^ True)
        status.cause = xp.where(cause > 0, cause, causes)
        status.return_missed = (status.return_missed + 1) * missed
        status.supply_missed = (status.supply_missed + 1) * (supply_ppm != supply_ppm)
        status.motion_missed = (status.motion_missed + 1) * (motion != motion)
        flow = xp.where(has["airflow"], airflow, damper)
        status.flow_missed = (status.flow_missed + 1) * (flow != flow)
        return Screened(
            *(return_ppm, supply_ppm, airflow, damper, motion, occupants, jumped),
            supply_lost=has["supply_co2"] & (status.supply_missed >= self._patience),
            flow_lost=(has["airflow"] | has["damper"]) & (status.flow_missed >= self._patience),
            supply_refuted=refuted,
        )

    def _count(self, elapsed_s: float, seen: Screened) -> Counted:
        if isinstance(self._method, AdaptiveMethod):
            return self._method.step(elapsed_s, seen)
        printed = self._method.step(elapsed_s, *np.atleast_1d(seen.return_co2, seen.supply_co2))
        values = [self._xp.lane(getattr(printed, name)) for name in printed.__slots__]
        return Counted(values[0] == values[0], *values)

    def _motion_lost(self) -> Lane:
        if not isinstance(self._method, AdaptiveMethod):
            return False
        silent = self._status.motion_missed >= self._patience
        return self._has["motion"] & (silent | self._method.motion.is_dead)

    def _occupied(self, elapsed_s: float, counted: Counted, motion: Lane, well: Lane) -> Lane:
        xp, status = self._xp, self._status
        on, off = (
            counted.people >= _ON_PEOPLE,
            (counted.people < _OFF_PEOPLE) & ((motion > 0) ^ True),
        )
        was = xp.known(status.occupied, on) > 0
        status.contrary_s = (status.contrary_s + elapsed_s) * xp.where(was, off, on)
        sure = (counted.people_low >= 0.5) | (motion > 0)
        waited = status.contrary_s >= xp.where(was, _OFF_AFTER_S, _ON_AFTER_S)
        # A motion sensor that has seen no one for a quarter of an hour needs no second wait.
        now = sure | ((was ^ waited) & (counted.people_high > 0))
        status.contrary_s = status.contrary_s * (now == was)
        status.occupied = xp.where(well, 1.0 * now, math.nan)
        return now & well

    def parameters(self, index: int) -> list[Parameter]:
        if isinstance(self._method, PaperMethod):
            return self._method.parameters(index)
        return list(learnt.parameters(self._method, index))

    def snapshot(self, index: int) -> dict[str, Any]:
        saved: dict[str, Any] = {
            name: part.snapshot(index) for name, part in self._memories.items()
        }
        if isinstance(self._method, PaperMethod):
            return saved | {"paper": self._method.snapshot(index)}
        return saved | {"adaptive": learnt.snapshot(self._method, index)}

    def restore(self, index: int, saved: Mapping[str, Any], moved: Set[str]) -> None:
        for name, memory in self._memories.items():
            # What is not named after one role depends on several.
            if not (name in moved if name in ROLES else moved):
                memory.restore(index, saved.get(name, {}))
        if isinstance(self._method, AdaptiveMethod):
            if "adaptive" in saved:
                learnt.restore(self._method, index, saved["adaptive"], moved)
        elif "paper" in saved and not moved:
            self._method.restore(index, saved["paper"])
