"""One zone's snapshot, and what of it a changed zone may resume from."""

from collections.abc import Mapping, Set

from ..memory import Json, Memory
from ..settings import ZoneSettings
from ..signals import OPENING_ROLES, SENSOR_ROLES
from .air import UNRATED_DAMPER_PER_H
from .released import upgraded
from .stages import Stages

_WHO = ("occupant_age", "activity_met", "altitude_m")
_SETUP = (
    *_WHO,
    "volume_m3",
    "design_airflow_m3h",
    "damper_exponent",
    "ue_ppm",
    "person_ppm_s",
    "air_handler",
    "offset_ppm",
    "seats",
    "usual_people",
    "base_air_changes_per_h",
    "airflow_share",
    "a_per_s",
)
# Another sensor may be in another room, and all that is learnt comes from the sensor.
_SENSOR = {"return_co2"}
_LEVEL = _SENSOR | {"supply_co2", "ue_ppm", "air_handler", *SENSOR_ROLES}
_FLOW = {"airflow", "damper", "damper_exponent"}
_SPOILT_BY = {
    "baseline": _LEVEL,
    "watch": _LEVEL,
    "leap": _LEVEL,
    "offset_steps": _LEVEL | {"offset_ppm"},
    "gain": _SENSOR | {"volume_m3", "occupants"},
    "stuck_flow": _SENSOR | {"airflow", "damper", "volume_m3", "air_handler"},
    "flow_scale": _LEVEL | {"airflow", "volume_m3"},
    "motion": _SENSOR | {"motion"},
    "flow": _FLOW | {"volume_m3", "design_airflow_m3h"},
    "supply": {"supply_co2"},
    "transit": _SENSOR | {"supply_co2"},
    "group": _SENSOR | {"volume_m3", "person_ppm_s", *_WHO},
    "schedule": _SENSOR,
    "unsteadiness": _SENSOR | {"air_handler"},
    # Decays show the air change rate itself, whatever the volume.
    "base_air_changes_per_h": _SENSOR | {"flow", *OPENING_ROLES},
    "airflow_share": _SENSOR | _FLOW | {"flow", "window", "fan"},
    **{role: _SENSOR | {role} for role in OPENING_ROLES},
}
"""The changes that make each part of a snapshot untrue. Any change spoils the other parts."""


def _memories(stages: Stages) -> dict[str, Memory]:
    """By their names in a snapshot."""
    return {
        "baseline": stages.learning.offset.baseline,
        "watch": stages.learning.offset.watch,
        "leap": stages.learning.offset.leap,
        "offset_steps": stages.learning.offset.steps,
        "gain": stages.learning.gain,
        "stuck_flow": stages.airflow_check.stuck,
        "flow_scale": stages.airflow_check.scale,
        "motion": stages.motion.memory,
        "sensor": stages.sensor.memory,
        "shape": stages.corrections.memory,
        "flow": stages.air.flow.memory,
        "supply": stages.air.supply.memory,
    }


def _setup(zone: ZoneSettings, roles: Set[str]) -> dict[str, Json]:
    return {"roles": sorted(roles)} | {key: getattr(zone, key) for key in _SETUP}


def snapshot(stages: Stages, index: int, zone: ZoneSettings, roles: Set[str]) -> dict[str, Json]:
    return {name: memory.snapshot(index) for name, memory in _memories(stages).items()} | {
        "setup": _setup(zone, roles),
        "model": stages.model.snapshot(index),
        "transit": stages.air.supply.identifier.snapshot(index),
    }


def restore(
    stages: Stages,
    index: int,
    zone: ZoneSettings,
    roles: Set[str],
    saved: Mapping[str, Json],
    moved: Set[str],
) -> None:
    """Take back each part that the changes to the zone have left true."""
    saved = upgraded(saved)
    was, now = saved["setup"], _setup(zone, roles)
    changed = {key for key in now if was.get(key) != now[key]} | set(moved)
    # What head counts in a trend have taught still holds where no more come.
    changed |= (set(was["roles"]) ^ set(now["roles"])) - {"occupants"}
    # Without a flow of its own, a zone on an air handler has its fan's.
    if _has_flow(was) != _has_flow(now):
        changed.add("flow")

    def kept(parts: Mapping[str, Json]) -> dict[str, Json]:
        return {
            name: part
            for name, part in parts.items()
            if not changed & _SPOILT_BY.get(name, changed)
        }

    parts, model = kept(saved), kept(saved["model"])
    model["ventilation"] = kept(saved["model"]["ventilation"])
    if "filter" not in model:
        # Without its last reading the filter starts afresh, from the next one.
        parts["sensor"] = {k: v for k, v in parts.get("sensor", {}).items() if k != "since_s"}
    for name, memory in _memories(stages).items():
        memory.restore(index, parts.get(name, {}))
    if "transit" in parts:
        stages.air.supply.restore_transit(index, parts["transit"])
    stages.model.restore(index, model, _flow_scale(was) / _flow_scale(now))
    stages.learning.mark_stale()


def _has_flow(setup: Mapping[str, Json]) -> bool:
    return bool({"airflow", "damper"} & set(setup["roles"]) or setup.get("air_handler"))


def _flow_scale(setup: Mapping[str, Json]) -> float:
    """The air changes an hour that one unit of the zone's flow reading stands for."""
    if "airflow" in setup["roles"]:
        return float(1 / setup["volume_m3"])
    design_m3h = setup["design_airflow_m3h"] if "damper" in setup["roles"] else None
    return float(design_m3h / setup["volume_m3"]) if design_m3h else UNRATED_DAMPER_PER_H
