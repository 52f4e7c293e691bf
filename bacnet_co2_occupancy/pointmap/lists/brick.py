"""The site and the gateway's objects as a Brick model, in Turtle. rdflib is an optional extra."""

from collections.abc import Sequence

from rdflib import BRICK, RDF, RDFS, Graph, Literal, Namespace

from ..models import Site
from .listing import ServedPoint

_BACNET = Namespace("http://data.ashrae.org/bacnet/2020#")
_REF = Namespace("https://brickschema.org/schema/Brick/ref#")
_UNIT = Namespace("http://qudt.org/vocab/unit/")

_OWNERS = {"zone": ("zone", "HVAC_Zone"), "air handler": ("air_handler", "Air_Handling_Unit")}
# Brick has no class for the rest, which are plain points with a description.
_CLASSES = {
    "count": "Occupancy_Count_Sensor",
    "occupant_co2": "CO2_Differential_Sensor",
    "outdoor_air": "Outside_Air_Flow_Setpoint",
    "occupied": "Occupancy_Status",
    "health": "Fault_Status",
}
_UNITS = {
    "parts-per-million": "PPM",
    "per-hour": "PER-HR",
    "per-second": "PER-SEC",
    "liters-per-second": "L-PER-SEC",
    "cubic-meters-per-hour": "M3-PER-HR",
    "cubic-meters-per-second": "M3-PER-SEC",
    "cubic-feet-per-minute": "FT3-PER-MIN",
}


def turtle_text(site: Site, points: Sequence[ServedPoint]) -> str:
    """Identifiers are made of numbers and keys alone: a user's text is only ever a literal."""
    brick, own = Namespace(str(BRICK)), Namespace(f"urn:co2-occupancy:{site.gateway.device_id}#")
    graph = Graph()
    for prefix, space in {"gateway": own, "bacnet": _BACNET, "ref": _REF, "unit": _UNIT}.items():
        graph.bind(prefix, space)
    graph.add((own.device, RDF.type, _BACNET.BACnetDevice))
    graph.add((own.device, RDFS.label, Literal(site.gateway.name)))
    graph.add((own.device, _BACNET["device-instance"], Literal(site.gateway.device_id)))
    owners = {}
    for member in site.members:
        stem, kind = _OWNERS[member.kind]
        owners[member.id] = owner = own[f"{stem}{member.id}"]
        graph.add((owner, RDF.type, brick[kind]))
        graph.add((owner, RDFS.label, Literal(member.name)))
    handlers = {handler.name: owners[handler.id] for handler in site.air_handlers}
    for zone in site.zones:
        if zone.air_handler:
            graph.add((handlers[zone.air_handler], brick.feeds, owners[zone.id]))
    for point in points:
        node = owners[point.zone_id] + f"_{point.key}"
        graph.add((owners[point.zone_id], brick.hasPoint, node))
        graph.add((node, RDF.type, brick[_CLASSES.get(point.key, "Point")]))
        graph.add((node, RDFS.label, Literal(point.name)))
        graph.add((node, RDFS.comment, Literal(point.description)))
        if point.unit in _UNITS:
            graph.add((node, brick.hasUnit, _UNIT[_UNITS[point.unit]]))
        reference = node + "_bacnet"
        identifier = f"{point.object_type},{point.instance}"
        graph.add((node, _REF.hasExternalReference, reference))
        graph.add((reference, RDF.type, _REF.BACnetReference))
        graph.add((reference, _BACNET["object-identifier"], Literal(identifier)))
        graph.add((reference, _BACNET["object-name"], Literal(point.name)))
        graph.add((reference, _BACNET.objectOf, own.device))
    return graph.serialize(format="turtle")
