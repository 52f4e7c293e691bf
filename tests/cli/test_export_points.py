import csv
import json
from typing import get_args

import pytest
import rdflib
from rdflib import RDF, RDFS, Graph, Literal, URIRef

from bacnet_co2_occupancy.cli import export_points
from bacnet_co2_occupancy.cli.main import main
from bacnet_co2_occupancy.estimation import Health
from bacnet_co2_occupancy.pointmap.outputs import PublishKey

NAMES = ["=1+1", "<script>", 'a"; b> .\\ Süd', "#4 Lab"]
KEYS = get_args(PublishKey)
OBJECT_ID = URIRef("http://data.ashrae.org/bacnet/2020#object-identifier")


@pytest.fixture
def site(tmp_path):
    text = f"""
        gateway = {{ address = "127.0.0.1", device_id = 77, name = "+gateway" }}
        devices.vav.id = 1
        [defaults]
        method = "paper"
        return_co2 = "vav/ai:1"
        publish = {json.dumps(KEYS)}
        outdoor_air = {{ unit = "cfm", per_person = 5, per_area = 0, design = 200 }}
    """
    for number, name in enumerate(NAMES, 1):
        text += f"[[zones]]\nid = {number}\nname = {json.dumps(name)}\n"
    (tmp_path / "site.toml").write_text(text)
    return tmp_path / "site.toml"


def export(site, name):
    return main(["export-points", str(site), "--output", str(site.with_name(name))])


def rows_of(path):
    return list(csv.reader(path.read_text("utf-8-sig").splitlines(), delimiter=";"))


def test_ede_has_every_object_with_the_standards_codes(site):
    assert export(site, "gateway.csv") == 0
    rows = rows_of(site.with_name("gateway.csv"))
    assert not [cell for row in rows for cell in row if cell.startswith(tuple("=+-@"))]
    start = next(at for at, row in enumerate(rows) if row[0] == "# keyname")
    listed = [dict(zip(rows[start], row, strict=True)) for row in rows[start + 1 :]]
    assert not [row for row in listed if row["# keyname"].startswith("#")]
    objects = {(row["object-type"], row["object-instance"]): row for row in listed}
    assert len(objects) == 1 + len(NAMES) * len(KEYS)
    assert {row["device obj.-instance"] for row in listed} == {"77"}
    assert objects["8", "77"]["object-name"] == "'+gateway"
    assert objects["2", "201"]["object-name"] == "<script> count"
    assert [objects["2", n]["unit-code"] for n in ("201", "202", "205")] == ["95", "96", "84"]
    texts = {row[0]: row[1:] for row in rows_of(site.with_name("gateway_StateTexts.csv"))}
    assert texts[objects["19", "301"]["state-text-reference"]] == [each.label for each in Health]
    assert texts[objects["5", "301"]["state-text-reference"]] == ["unoccupied", "occupied"]


def test_brick_ties_each_object_to_its_zone_and_keeps_names_as_text(site):
    assert export(site, "gateway.ttl") == 0
    brick = rdflib.BRICK  # Not at module level, where pytest's probing of it warns.
    graph = Graph().parse(site.with_name("gateway.ttl"))
    zones = {str(graph.value(z, RDFS.label)): z for z in graph.subjects(RDF.type, brick.HVAC_Zone)}
    assert sorted(zones) == sorted(NAMES)
    points = list(graph.objects(zones["<script>"], brick.hasPoint))
    assert len(points) == len(KEYS)
    reference = graph.value(None, OBJECT_ID, Literal("analog-value,201"))
    (count,) = graph.subjects(None, reference)
    assert count in points
    # rdflib lists the classes of Brick 1.2, and this one came with 1.3.
    assert graph.value(count, RDF.type).endswith("#Occupancy_Count_Sensor")
    assert all(graph.value(each, RDF.type) in dir(brick) for each in points if each != count)


def test_brick_without_its_library_says_what_to_install(site, monkeypatch, capsys):
    monkeypatch.setattr(export_points, "find_spec", lambda _: None)
    assert export(site, "gateway.ttl") == 2
    assert "rdflib" in capsys.readouterr().err


def test_an_unknown_ending_is_refused(site):
    assert export(site, "gateway.xlsx") == 2
    assert not site.with_name("gateway.xlsx").exists()


def test_an_air_handler_has_its_objects_and_feeds_its_zones(site):
    site.write_text(site.read_text() + 'air_handler = "=ahu"\n[air_handlers."=ahu"]\nid = 900\n')
    assert (export(site, "gateway.csv"), export(site, "gateway.ttl")) == (0, 0)
    assert [row[2:5] for row in rows_of(site.with_name("gateway.csv"))[-2:]] == [
        ["'=ahu count", "2", "90001"],
        ["'=ahu health", "19", "90001"],
    ]
    brick, graph = rdflib.BRICK, Graph().parse(site.with_name("gateway.ttl"))
    (handler,) = graph.subjects(RDF.type, brick.Air_Handling_Unit)
    assert len(list(graph.objects(handler, brick.hasPoint))) == 2
    assert [str(graph.value(z, RDFS.label)) for z in graph.objects(handler, brick.feeds)] == NAMES[
        3:
    ]
