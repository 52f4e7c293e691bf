"""Each zone's and air handler's row of outdoor air, from what is known of its supply."""

from collections.abc import Collection

import numpy as np

from ...control.request import design_people
from ...estimation.signals import Array
from ...pointmap import Member
from .air import supplied_m3h
from .period import SLOT_H
from .saving import Needs, Plant, Saving, Supply, figures, needs_of, saved
from .subject import Record, Subject, air_keys


def savings(subject: Subject, left_out: Collection[int]) -> list[Saving]:
    """The air handlers, and then the zones. Only those that have rates and a count are here."""
    site = subject.site
    open_share = subject.period.open_h / SLOT_H
    outdoor_k = subject.fields(len(subject.rooms) + len(subject.handlers))["outdoor_k"]
    keys = {each.name: each for each in site.air_handlers} if site else {}
    controlled = {each.name for each in site.members if _gives_air(each)} if site else set()
    plants = {
        name: Plant(keys.get(name), subject.fields(at), open_share)
        for at, name in enumerate(subject.handlers, len(subject.rooms))
    }
    counted = set()
    for at in subject.handler_of:
        record, plant = subject.record(at), plants[subject.rooms[at].air_handler or ""]
        plant.in_use = np.maximum(plant.in_use, record.used)
        if at in left_out or not (air := air_keys(record.room)):
            plant.is_whole = False
            continue
        people, box = record.fields["people"], _supply(record, open_share)
        needs = needs_of(air, people, record.fields["people_high"])
        plant.add(air, design_people(air, record.room.seats), people, needs, box)
        counted |= {record.room.air_handler} if record.has_people else set()
    unknown = np.full(len(open_share), np.nan)
    for zone in site.unsensed if site else ():
        air = zone.outdoor_air
        needs = needs_of(air, unknown, unknown)
        # Its airflow is not stored. It is taken to get enough, and not to be the neediest.
        plants[zone.air_handler].add(
            air, 0, unknown, needs, Supply(unknown, 2 * needs.design, True)
        )

    def row(name: str, needs: Needs, supply: Supply, in_use: Array, takes_in: bool) -> list[Saving]:
        # When a fan stops for the night, CO2 lingers, and the count with it.
        found = figures(name, needs, supply, in_use * np.maximum(supply.on, open_share))
        if found is None:
            return []
        if not takes_in:  # No meter tells how much of a box's air is outdoor air.
            return [found._replace(basis="estimated")]
        return [saved(found, needs, supply, outdoor_k, is_controlled=name in controlled)]

    rows = []
    for name, plant in plants.items():
        if plant.is_whole and name in counted:
            rows += row(name, plant.needs(), plant.supply(), plant.in_use, takes_in=True)
    shares = {name: (plant.supply().on, plant.unused_share()) for name, plant in plants.items()}
    for at, room in enumerate(subject.rooms):
        if at in left_out or not (air := air_keys(room)):
            continue
        record = subject.record(at)
        people, supply = record.fields["people"], _supply(record, open_share)
        on, share = shares.get(room.air_handler or "", (supply.on, 1.0))
        mean_m3h = np.where(np.isnan(people), np.nan, share * supply.mean_m3h)
        supply = Supply(on, mean_m3h, supply.is_metered)
        needs = needs_of(air, people, record.fields["people_high"])
        rows += row(room.name, needs, supply, record.used, takes_in=not room.air_handler)
    return rows


def _gives_air(member: Member) -> bool:
    return bool(member.write.outdoor_air) or "outdoor_air" in member.publish


def _supply(record: Record, open_share: Array) -> Supply:
    """A zone's own: by its meter, or else by the air changes that its count rests on."""
    metered_m3h, flow_m3h = record.fields["airflow"], supplied_m3h(record, None)
    on = np.where(np.isnan(flow_m3h), open_share, flow_m3h > 0)
    if np.isnan(metered_m3h).all():
        return Supply(on, record.aired_m3h, False)
    return Supply(on, metered_m3h, True)
