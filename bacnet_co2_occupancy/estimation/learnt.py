"""What the adaptive method knows about a zone: as a report, and as a snapshot to resume from."""

from collections.abc import Iterator, Mapping, Set
from typing import Any

from .adaptive import AdaptiveMethod
from .air import UNRATED_DAMPER_PER_H
from .lanes import at
from .signals import Parameter
from .ventilation import BASE, SHARE


def parameters(method: AdaptiveMethod, index: int) -> Iterator[Parameter]:
    zone, roles = method.zones[index], method.roles[index]
    method.take_up_learning()
    has_flow = bool(roles & {"airflow", "damper"})

    def entry(
        key: str, value: float, learnt: bool, meaning: str, pinned: bool = False
    ) -> Parameter:
        if pinned or getattr(zone, key) is not None:
            return Parameter(key, value, "pinned", meaning)
        return Parameter(key, value, "learnt" if learnt else "assumed", meaning)

    value, pinned, learnt = method.ventilation.status(index, BASE)
    meaning = "air changes an hour" + (" with the airflow off" if has_flow else "")
    yield entry("base_air_changes_per_h", value, learnt, meaning, pinned)
    if has_flow:
        value, pinned, learnt = method.ventilation.status(index, SHARE)
        meaning = "fresh air that reaches the room, over the reported airflow"
        yield entry("airflow_share", value, learnt, meaning, pinned)
    yield entry(
        "offset_ppm",
        at(method.offset_ppm(), index),
        bool(at(method.baseline.learnt, index)),
        "what the empty room reads above "
        + (
            "its supply"
            if "supply_co2" in roles
            else f"{at(method.supply.outdoor_ppm, index):g} ppm"
        ),
    )
    yield entry(
        "person_ppm_s",
        at(method.person_ppm_s(), index),
        bool(at(method.gain.is_learnt, index)),
        "how fast one person raises the room's CO2, in ppm a second",
    )
    yield entry(
        "usual_people",
        at(method.usual_people, index),
        bool(at(method.group.is_learnt, index)),
        "size of the group that the average occupant sits in",
    )
    if "supply_co2" in roles:
        transit_s = at(method.supply.transit_s, index)
        yield entry(
            "supply_coupling",
            at(method.supply.coupling, index),
            method.supply.identifier.transit_s[index] > 0,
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
    "arrivals_per_h": "how often people enter the empty room, an hour",
    "departures_per_h": "how often the occupied room empties, an hour",
    "interval_scale": "width of the 90 % interval, against its usual width",
}


def _setup(method: AdaptiveMethod, index: int) -> dict[str, Any]:
    return {"roles": sorted(method.roles[index])} | {
        key: getattr(method.zones[index], key)
        for key in ("volume_m3", "design_airflow_m3h", "damper_exponent", "ue_ppm", "person_ppm_s")
    }


def snapshot(method: AdaptiveMethod, index: int) -> dict[str, Any]:
    return {name: memory.snapshot(index) for name, memory in method.memories().items()} | {
        "setup": _setup(method, index),
        "filter": [at(lane, index) for lane in method.state.lanes()],
        "ventilation": method.ventilation.snapshot(index),
        "transit": method.supply.identifier.snapshot(index),
    }


def restore(method: AdaptiveMethod, index: int, saved: Mapping[str, Any], moved: Set[str]) -> None:
    """Take back each part that the changes to the zone have left true."""
    was, now = saved["setup"], _setup(method, index)
    changed = {key for key in now if was.get(key) != now[key]} | set(moved)
    changed |= set(was["roles"]) ^ set(now["roles"])
    spoilt_by = {
        "baseline": {"return_co2", "supply_co2", "ue_ppm"},
        "group": {"volume_m3", "person_ppm_s"},
        "gain": {"volume_m3", "occupants"},
        "rhythm": {"return_co2"},
        "motion": {"motion"},
        "flow": {"airflow", "damper", "volume_m3", "design_airflow_m3h", "damper_exponent"},
        "supply": {"supply_co2"},
        # Without its last reading the filter starts afresh, from the next one.
        "sensor": changed,
        "shape": changed,
    }
    for name, memory in method.memories().items():
        if not changed & spoilt_by[name]:
            memory.restore(index, saved[name])
    method.restore_filter(index, saved["filter"])
    if not changed & {"return_co2", "supply_co2"}:
        method.supply.identifier.restore(index, saved["transit"])

    # Decays show the air change rate itself, whatever the volume and the sensor.
    flows_were, flows_now = ({"airflow", "damper"} & set(s["roles"]) for s in (was, now))
    if bool(flows_were) == bool(flows_now):
        method.ventilation.restore(index, saved["ventilation"], BASE)
    if flows_now and not changed & {"airflow", "damper", "damper_exponent"}:
        ratio = _flow_scale(was) / _flow_scale(now)
        method.ventilation.restore(index, saved["ventilation"], SHARE, ratio)


def _flow_scale(setup: Mapping[str, Any]) -> float:
    """The air changes an hour that one unit of the zone's flow reading stands for."""
    if "airflow" in setup["roles"]:
        return float(1 / setup["volume_m3"])
    design_m3h = setup["design_airflow_m3h"]
    return float(design_m3h / setup["volume_m3"]) if design_m3h else UNRATED_DAMPER_PER_H
