import pytest

from bacnet_co2_occupancy.errors import InputError
from bacnet_co2_occupancy.pointmap import Zone, load_site
from tests.support.sites import write_site

AIR = "outdoor_air = { per_person = 2.5, per_area = 0.3, area = 40, design = 100 }"
HALL = '\n[[zones]]\nid = 2\nname = "Hall"\nvolume_m3 = 50\nreturn_co2 = "vav1/av:7"\n'


def load(folder, more):
    return load_site(write_site(folder, "127.0.0.1:47808", "127.0.0.1:47809", more=more))


@pytest.mark.parametrize(
    ("more", "words"),
    [
        *(
            (f'write.count = {{ point = "vav1/av:1", priority = {n} }}', ["count.priority", str(n)])
            for n in (0, 1, 2, 5, 6, 17)
        ),
        ('write.count = { point = "vav1/av:1", priority = true }', ["priority", "true"]),
        ('write.count = { point = "vav1/av:1", dedband = 1 }', ["deadband?"]),
        ("write.count.priority = 12", ["write.count.point", "missing"]),
        ('write.cuont = "vav1/av:1"', ["count?"]),
        ('write = "vav1/av:1"', ["write", "table"]),
        ('write.count = "vav1/ai:9"', ["write.count", "input"]),
        ('write.count = "vav1/bv:1"', ["count", "binary-value"]),
        ('write.count = "vav2/av:1"', ["write.count", "vav1?"]),
        ('write.occupied = { point = "vav1/bv:1", fault_value = 2 }', ["fault_value"]),
        ('write.health = { point = "vav1/msv:1", fault_value = 1 }', ["fault_value", "no_data"]),
        ('write.heartbeat = { point = "vav1/msv:1", fault_value = 0 }', ["fault_value", "state"]),
        ('write.count = "vav1/av:1"' + HALL + 'write.health = "vav1/AV:1"', ["Hall", "Conference"]),
        ('write.count = "vav1/av:1"\nwrite.heartbeat = "vav1/av:1"', ["count", "heartbeat"]),
        ('write.count = "vav1/av:7"' + HALL, ["write.count", "return_co2", "Hall"]),
        ('publish = ["outdoor_air"]', ["outdoor_air.per_person"]),
        ('write.outdoor_air = "vav1/av:1"', ["outdoor_air.per_person"]),
        (AIR.replace(", design = 100", ""), ["outdoor_air.design", "missing"]),
        (AIR.replace(", area = 40", ""), ["area is missing"]),
        (AIR.replace("= 40", "= 430"), ["per_area", "design"]),
        (AIR.replace("}", ", max = 90 }"), ["max", "design"]),
        (AIR.replace("}", ", min = 101 }"), ["min", "design"]),
        (AIR.replace("}", ', unit = "ppm" }'), ["outdoor_air.unit", "cfm"]),
    ],
)
def test_mistake_is_named(tmp_path, more, words):
    with pytest.raises(InputError) as error:
        load(tmp_path, more)
    assert [word for word in ["site.toml", *words] if word not in str(error.value)] == []


def test_one_point_may_be_written_at_two_priorities(tmp_path):
    second = 'write.count = { point = "vav1/av:1", priority = 9 }'
    zones = load(tmp_path, 'write.count = "vav1/av:1"' + HALL + second).zones
    assert [zone.write.count.priority for zone in zones] == [16, 9]


def test_sheet_columns_over_defaults_that_apply_only_where_used(tmp_path):
    (tmp_path / "zones.csv").write_text(
        "id;name;volume_m3;return_co2;write.outdoor_air.point;write.count;write.count.deadband;"
        "outdoor_air.area;outdoor_air.design\n"
        "2;Hall;50;vav1/ai:9;vav1/av:2;vav1/av:1;0,5;20,5;90\n"
    )
    defaults = "[defaults]\nwrite.count.priority = 10\n"
    defaults += 'outdoor_air = { per_person = 5, per_area = 1, unit = "m³/h" }'
    path = write_site(tmp_path, "127.0.0.1:47808", "127.0.0.1:47809", more=defaults)
    path.write_text(path.read_text().replace("[gateway]", '[gateway]\nzone_sheet = "zones.csv"'))
    plain, hall = load_site(path).zones
    assert (plain.write.mapped, plain.outdoor_air) == ({}, None)
    assert (hall.write.count.priority, hall.write.count.deadband) == (10, 0.5)
    assert str(hall.write.outdoor_air.point) == "vav1/analog-value:2"
    assert (hall.outdoor_air.area, hall.outdoor_air.unit) == (20.5, "cubic-meters-per-hour")
    assert Zone.model_validate(hall.model_dump()) == hall
