"""Prometheus's text format. A value that is not known has no sample."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from ...bacnet import DeviceState
from ...pointmap import Member, Site
from .facts import Facts, HandlerFacts, Service, ZoneFacts
from .words import STATES

MEDIA_TYPE = "text/plain; version=0.0.4"

_PREFIX = "co2_occupancy"
_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})
# Not "count", which Prometheus keeps for histograms.
_OF_ZONES = {
    "people": ("count", "Estimated number of people"),
    "people_low": ("count_low", "Lower end of the 90 % interval"),
    "people_high": ("count_high", "Upper end of the 90 % interval"),
    "occupied": ("occupied", "1 while anyone is in the zone"),
    "in_fault": ("in_fault", "1 while the zone has no count"),
    "held": ("held", "1 while the count is carried on without a reading"),
}
_OF_HANDLERS = {
    "people": ("count", "Estimated number of people in its zones"),
    "in_fault": ("in_fault", "1 while none of its zones has a count"),
    "supply_co2_ppm": ("supply_in_use", "Supply CO2 in use, measured or inferred"),
    "outdoor_air_ratio": ("outdoor_share", "Outdoor air's share of the supply"),
}
_AIRFLOWS = {"zone": ["airflow"], "air_handler": ["supply_airflow", "outdoor_airflow"]}


def metrics(
    site: Site,
    service: Service,
    zones: Sequence[ZoneFacts],
    handlers: Sequence[HandlerFacts],
    devices: Sequence[DeviceState],
) -> str:
    return "".join(
        chain(
            _of_service(service),
            _of_zones(zones),
            _of_air("zone", site.zones, zones),
            _of_handlers(handlers),
            _of_air("air_handler", site.air_handlers, handlers),
            _of_devices(devices),
        )
    )


def _labels(kind: str, number: int, name: str) -> str:
    return f'{{{kind}="{number}",name="{name.translate(_ESCAPES)}"}}'


def _of_service(service: Service) -> Iterator[str]:
    for name, meaning, value in (
        ("running", "1 while cycles end on schedule", service.state == "running"),
        ("cycles_total", "Cycles since the start", service.cycles),
        ("last_cycle_age_seconds", "Time since a cycle ended", service.last_cycle_age_s),
        ("last_cycle_duration_seconds", "Time that it took", service.last_cycle_duration_s),
        ("store_ok", "0 while state and history cannot be saved", service.store_problem is None),
    ):
        yield _family(name, meaning, [""], [value])


def _of_zones(zones: Sequence[ZoneFacts]) -> Iterator[str]:
    labels = [_labels("zone", zone.id, zone.name) for zone in zones]
    for name, (key, meaning) in _OF_ZONES.items():
        yield _family(f"zone_{name}", meaning, labels, (getattr(zone, key) for zone in zones))
    healths = (STATES.get(zone.health) for zone in zones)
    yield _family("zone_health", "State of the zone's health object; 1 is ok", labels, healths)
    ppms = (zone.readings["return_co2"] for zone in zones)
    yield _family("zone_co2_ppm", "Return CO2 as it was read", labels, ppms)
    hidden = {
        f'{label[:-1]},key="{each["key"]}"}}': each["priority"]
        for label, zone in zip(labels, zones, strict=True)
        for each in zone.overrides
    }
    meaning = "The higher priority that hides a write, while one does"
    yield _family("zone_override_priority", meaning, list(hidden), hidden.values())


def _of_handlers(handlers: Sequence[HandlerFacts]) -> Iterator[str]:
    labels = [_labels("air_handler", each.id, each.name) for each in handlers]
    for name, (key, meaning) in _OF_HANDLERS.items():
        yield _family(f"air_handler_{name}", meaning, labels, (getattr(h, key) for h in handlers))
    healths = (STATES.get(each.health) for each in handlers)
    yield _family("air_handler_health", "State of its health object; 1 is ok", labels, healths)


def _of_air(kind: str, members: Sequence[Member], now: Sequence[Facts]) -> Iterator[str]:
    """In one unit, though each request is served in its own."""
    labels = [_labels(kind, each.id, each.name) for each in now]
    requests = (
        air.m3h_per_unit * each.outdoor_air if air and each.outdoor_air is not None else None
        for air, each in zip((member.outdoor_air for member in members), now, strict=True)
    )
    yield _family(f"{kind}_outdoor_air_request_m3h", "Outdoor air asked for", labels, requests)
    for role in _AIRFLOWS[kind]:
        flows = (each.readings.get(role) for each in now)
        yield _family(f"{kind}_{role}_m3h", "The airflow as it was read", labels, flows)


def _of_devices(devices: Sequence[DeviceState]) -> Iterator[str]:
    labels = [_labels("device", each.device_id, each.name) for each in devices]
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
