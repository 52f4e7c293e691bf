"""Prometheus's text format. A value that is not known has no sample."""

from collections.abc import Iterable, Iterator, Sequence

from ...bacnet import DeviceState
from ...estimation.signals import Health
from .facts import Service, ZoneFacts

MEDIA_TYPE = "text/plain; version=0.0.4"

_PREFIX = "co2_occupancy"
_STATES = {state.label: state.value for state in Health}
_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})
# Not "count", which Prometheus keeps for histograms.
_OF_ZONES = {
    "people": ("count", "Estimated number of people"),
    "people_low": ("count_low", "Lower end of the 90 % interval"),
    "people_high": ("count_high", "Upper end of the 90 % interval"),
    "occupied": ("occupied", "1 while anyone is in the zone"),
    "in_fault": ("in_fault", "1 while the zone has no count"),
}


def metrics(service: Service, zones: Sequence[ZoneFacts], devices: Sequence[DeviceState]) -> str:
    return "".join(_families(service, zones, devices))


def _families(
    service: Service, zones: Sequence[ZoneFacts], devices: Sequence[DeviceState]
) -> Iterator[str]:
    for name, meaning, value in (
        ("running", "1 while cycles end on schedule", service.state == "running"),
        ("cycles_total", "Cycles since the start", service.cycles),
        ("last_cycle_age_seconds", "Time since a cycle ended", service.last_cycle_age_s),
        ("last_cycle_duration_seconds", "Time that it took", service.last_cycle_duration_s),
        ("store_ok", "0 while state and history cannot be saved", service.store_problem is None),
    ):
        yield _family(name, meaning, [""], [value])

    labels = [f'{{zone="{zone.id}",name="{zone.name.translate(_ESCAPES)}"}}' for zone in zones]
    for name, (key, meaning) in _OF_ZONES.items():
        yield _family(f"zone_{name}", meaning, labels, (getattr(zone, key) for zone in zones))
    healths = (_STATES.get(zone.health) for zone in zones)
    yield _family("zone_health", "State of the zone's health object; 1 is ok", labels, healths)
    ppms = (zone.readings["return_co2"] for zone in zones)
    yield _family("zone_co2_ppm", "Return CO2 as it was read", labels, ppms)

    labels = [f'{{device="{d.device_id}",name="{d.name.translate(_ESCAPES)}"}}' for d in devices]
    answers = (each.answering for each in devices)
    yield _family("device_answering", "1 while the controller answers", labels, answers)
    bad = (len(each.bad_points) for each in devices)
    yield _family("device_bad_points", "Mapped points that give no value", labels, bad)
    trips_s = (each.round_trip_s if each.answering else None for each in devices)
    yield _family("device_round_trip_seconds", "Recent time to answer", labels, trips_s)


def _family(name: str, meaning: str, labels: Sequence[str], values: Iterable[float | None]) -> str:
    name = f"{_PREFIX}_{name}"
    kind = "counter" if name.endswith("_total") else "gauge"
    samples = "".join(
        f"{name}{label} {value:.12g}\n"
        for label, value in zip(labels, values, strict=True)
        if value is not None
    )
    return f"# HELP {name} {meaning}\n# TYPE {name} {kind}\n{samples}"
