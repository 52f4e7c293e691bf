"""What the adaptive method knows about a zone, under the site file's keys."""

from collections.abc import Iterator, Set

from ..per_zone import at
from ..settings import ZoneSettings
from ..signals import Parameter
from .air import UNRATED_DAMPER_PER_H
from .room.ventilation import BASE, GAIN
from .stages import Stages


def parameters(
    stages: Stages, index: int, zone: ZoneSettings, roles: Set[str]
) -> Iterator[Parameter]:
    learning, model, supply = stages.learning, stages.model, stages.air.supply
    for stage in learning, model, supply:
        stage.refresh()
    ducted = zone.air_handler is not None
    has_flow = ducted or bool(roles & {"airflow", "damper"})

    def entry(
        key: str, value: float, learnt: bool, meaning: str, pinned: bool = False
    ) -> Parameter:
        if pinned or getattr(zone, key) is not None:
            return Parameter(key, value, "pinned", meaning)
        return Parameter(key, value, "learnt" if learnt else "assumed", meaning)

    value, pinned, learnt = model.ventilation.status(index, BASE)
    meaning = "usual air changes an hour" + (" with the airflow off" if has_flow else "")
    yield entry("base_air_changes_per_h", value, learnt, meaning, pinned)
    if has_flow:
        value, pinned, learnt = model.ventilation.status(index, GAIN)
        meaning = "the share of the reported airflow that reaches the room as fresh air"
        if not roles & {"airflow", "damper"}:
            meaning = f"the fan's air, as a share of {UNRATED_DAMPER_PER_H:g} air changes an hour"
        yield entry("airflow_share", value, learnt, meaning, pinned)
    supplied = ducted or "supply_co2" in roles
    yield entry(
        "offset_ppm",
        at(learning.offset.ppm(), index),
        bool(at(learning.offset.is_learnt(), index)),
        "what the empty room reads above "
        + ("its supply" if supplied else f"{at(supply.outdoor_ppm, index):g} ppm"),
    )
    yield entry(
        "person_ppm_s",
        at(learning.person_ppm_s, index),
        bool(at(learning.gain.is_learnt, index)),
        "how fast one person raises the room's CO2, in ppm a second",
    )
    yield entry(
        "usual_people",
        at(model.people.usual_people, index),
        bool(at(model.people.usual.is_learnt, index)),
        "size of the group that the average occupant sits in",
    )
    if "supply_co2" in roles:
        transit_s = at(supply.transit_s, index)
        yield entry(
            "supply_coupling",
            at(supply.coupling, index),
            supply.identifier.transit_s[index] > 0,
            "share of a change in supply CO2 that reaches the return",
        )
        if transit_s > 0:
            meaning = f"speed of air from supply to return, negative: {transit_s:.0f} s in transit"
            yield entry("b_per_s", -1 / transit_s, True, meaning)
    for key, meaning in MEANINGS.items():
        if (value := getattr(zone, key)) is not None:
            yield Parameter(key, value, "pinned", meaning)


MEANINGS = {
    "damper_exponent": "airflow follows the damper's opening to this power",
    "sensor_lead_s": "how far the sensor runs ahead of the mixed room air, in seconds",
    "count_exponent": "under 1, draws the count towards the usual group; over 1, away from it",
    "smoothing": "share of the count that is its mean over a quarter of an hour; negative sharpens",
    "busy_hours_lift": "raises the count amid the room's usual hours, and lowers it outside them",
    "late_hours_lift": "raises the count late in the room's usual hours, and lowers it early",
    "arrivals_per_h": "how many times an hour people enter the empty room",
    "departures_per_h": "how many times an hour the occupied room empties",
    "interval_scale": "width of the 90 % interval, against its usual width",
}
