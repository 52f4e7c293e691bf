import pytest

from bacnet_co2_occupancy.errors import InputError
from bacnet_co2_occupancy.estimation import ROLES
from bacnet_co2_occupancy.pointmap import Zone, load_site

HEAD = """
[gateway]
address = "192.0.2.10/24"
device_id = 4000

[devices.vav1]
id = 11
address = "2001:5"
"""
ZONE = """
[[zones]]
id = 1
name = "Büro"
volume_m3 = 90
return_co2 = "vav1/analog-input:1"
"""
SITE = HEAD + ZONE
WITH_SHEET = HEAD.replace("[gateway]", '[gateway]\nzone_sheet = "zones.csv"')


@pytest.fixture
def load(tmp_path):
    def load(text, sheet=None, encoding="utf-8"):
        (tmp_path / "site.toml").write_text(text, encoding)
        if sheet is not None:
            (tmp_path / "zones.csv").write_text(sheet, encoding)
        return load_site(tmp_path / "site.toml")

    return load


@pytest.fixture
def refusal(load):
    def refusal(*args, **options):
        with pytest.raises(InputError) as error:
            load(*args, **options)
        return str(error.value)

    return refusal


def test_a_sheet_and_the_defaults_give_scales_and_states(load):
    sheet = (
        "id;name;volume_m3;return_co2 (ppm);return_co2.scale;return_co2.offset;airflow;motion;"
        "motion.on_states\n1;A;90;vav1/ai:1;125;-500,5;vav1/ai:2;vav1/msv:1;2 3\n"
        '2;B;90;vav1/ai:3;;;;vav1/msv:2;"Temp Occ; Occupied"\n3;C;90;vav1/ai:4;;;;vav1/bi:1;0\n'
    )
    a, b, c = load(WITH_SHEET + "[defaults]\nairflow.scale = 0.1", sheet).zones
    assert (a.return_co2.scaled(8), b.return_co2.scaled(8)) == (499.5, 8)
    assert (a.airflow.scale, b.airflow) == (0.1, None)
    assert [z.motion.on_states for z in (a, b, c)] == [(2, 3), ("Temp Occ", "Occupied"), (0,)]


def test_a_list_of_states_is_no_proof_of_a_decimal_comma(load, refusal):
    sheet = (
        'id,name,volume_m3,return_co2,motion,motion.on_states\n1,A,{},vav1/ai:1,vav1/msv:1,"2,3"'
    )
    assert load(WITH_SHEET, sheet.format(1200)).zones[0].motion.on_states == (2, 3)
    assert "thousands" in refusal(WITH_SHEET, sheet.format('"1,200"'))


def test_one_scale_serves_a_whole_profile(load):
    more = 'profile_co2 = { point = "vav1/ai:5; vav1/ai:6", unit = "ppm", scale = 200 }'
    assert [point.scale for point in load(SITE + more).zones[0].profile_co2] == [200, 200]


@pytest.mark.parametrize(
    ("key", "keys", "cause"),
    [
        ("airflow", '"vav1/ai:2", scale = 0', "scale is 0"),
        ("airflow", '"vav1/ai:2", scale = nan', "scale"),
        ("airflow", '"vav1/ai:2", scale = true', "not a number"),
        ("airflow", '"vav1/ai:2", offset = "5 ppm"', "not a number"),
        ("airflow", '"vav1/ai:2", scael = 2', "scale?"),
        ("airflow", '"vav1/msv:2", on_states = [2]', "motion, window, door, fan"),
        ("motion", '"vav1/msv:2", on_states = []', "empty"),
        ("motion", '"vav1/msv:2", on_states = [0, 1]', "no state 0"),
        ("motion", '"vav1/msv:2", on_states = "2.3"', "whole numbers"),
        ("motion", '"vav1/msv:2", on_states = [true]', "whole numbers"),
        ("motion", '"vav1/msv:2", on_states = [2], scale = 2', "remove scale"),
        ("motion", '"vav1/bi:2", on_states = [2]', "two states"),
        ("motion", '"vav1/bi:2", on_states = [0, 1]', "two states"),
        ("motion", '"vav1/av:2", on_states = ["On"]', "give numbers"),
        ("write.count.point", '"vav1/av:2", scale = 10', "point alone"),
    ],
)
def test_nonsense_in_how_to_read_a_point_is_named(refusal, key, keys, cause):
    message = refusal(f"{SITE}{key} = {{ point = {keys} }}")
    assert key in message
    assert cause in message


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_site_and_its_defaults(load, tmp_path, encoding):
    site = load(SITE + 'airflow = { point = "vav1/AI:3", unit = "cfm" }', encoding=encoding)
    (zone,) = site.zones
    assert (site.gateway.period_s, site.gateway.state_dir) == (60, tmp_path / "state")
    assert (site.devices["vav1"].id, site.devices["vav1"].address) == (11, "2001:5")
    assert (zone.name, zone.volume_m3) == ("Büro", 90)
    assert zone.publish == ("count", "occupant_co2", "source_ppm_s", "occupied", "health")
    assert {role: (str(point), point.unit) for role, point in zone.points.items()} == {
        "return_co2": ("vav1/analog-input:1", None),
        "airflow": ("vav1/analog-input:3", "cfm"),
    }
    assert Zone.model_validate(zone.model_dump()) == zone


def test_every_role_can_be_mapped(load):
    points = "".join(f'{role} = "vav1/av:{n}"\n' for n, role in enumerate(ROLES[1:]))
    assert tuple(load(SITE + points).zones[0].points) == ROLES


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("volume_m3", "volume", ["Büro", "volume:", "volume_m3?"]),
        ("volume_m3 = 90", "", ["Büro", "volume_m3"]),
        ("= 90", "= -4", ["Büro", "volume_m3", "-4"]),
        ("= 90", "= nan", ["volume_m3", "nan"]),
        ("= 90", "= true", ["volume_m3", "true"]),
        ("= 90", "= 90,5", ["line 13", "90,5"]),
        ("id = 1\n", "id = 41943\n", ["41943", "41942"]),
        ("id = 1\n", "id = [1]\n", ["id", "whole"]),
        ('"Büro"', "314", ["name", "quotes"]),
        ('"Büro"', '" "', ["name", "empty"]),
        ("vav1/", "vav2/", ["return_co2", "vav2", "vav1?"]),
        ("analog-input:1", "analog-imput:1", ["analog-input?"]),
        ("analog-input:1", "binary-input:1", ["return_co2", "binary-input"]),
        ("input:1", "input:4194303", ["4194303"]),
        ("vav1/analog-input:1", "7", ["device/type:instance"]),
        ("= 90", '= 90\nairflow = { point = "vav1/ai:2", unit = "ppm" }', ["airflow", "cfm"]),
        ("= 90", '= 90\nairflow = { point = "vav1/ai:2", units = "cfm" }', ["unit?"]),
        ("= 90", '= 90\nairflow.unit = "cfm"', ["airflow", "missing"]),
        ("= 90", '= 90\nsupply_co2 = "vav1/ai:1"', ["supply_co2", "return_co2"]),
        ("= 90", '= 90\npublish = ["cuont"]', ["publish", "count?"]),
        ("= 90", '= 90\nmethod = "Paper"', ["method", "paper?"]),
        ("[[zones]]", "[zones]", ["[[zones]]"]),
        ("[[zones]]", "[[zone]]", ["zones?"]),
        ("[gateway]", "[[gateway]]", ["single brackets"]),
        ("[devices.vav1]", "[devices]", ["[devices.NAME]"]),
        ("device_id = 4000", "", ["[gateway]", "device_id", "missing"]),
        ("= 4000", "= 11", ["[devices.vav1]", "[gateway]"]),
        ("= 4000", "= 4000\nperiod_s = 0.5", ["period_s", "at least 1"]),
        ("= 4000", '= 4000\nzone_sheet = "gone.csv"', ["zone_sheet", "gone.csv"]),
        ("192.0.2.10/24", "0.0.0.0", ["[gateway]", "0.0.0.0"]),
        ("192.0.2.10/24", "192.0.2.0/24", ["192.0.2.0/24"]),
        ("192.0.2.10/24", "localhost", ["localhost"]),
        ("192.0.2.10/24", "192.0.2.10:70000", ["70000"]),
        ("2001:5", "2001:255", ["[devices.vav1]", "255"]),
        ("2001:5", "65535:5", ["65535"]),
        ("2001:5", "192.0.2.300", ["192.0.2.300"]),
        ("2001:5", "192.0.2.10:47808", ["same address"]),
    ],
)
def test_mistake_is_named(refusal, old, new, words):
    message = refusal(SITE.replace(old, new))
    assert [word for word in ["site.toml", *words] if word not in message] == []


def test_one_mistake_does_not_hide_another(refusal):
    second = ZONE.replace("Büro", "büro").replace("vav1", "ahu") + "volum = 3"
    _, *lines = refusal(SITE + second).splitlines()
    assert sorted(line.split(": ")[1] for line in lines) == ["id", "name", "return_co2", "volum"]
    assert all("no. 2" in line for line in lines)


def test_mistake_in_defaults_is_said_once(refusal):
    second = ZONE.replace("id = 1", "id = 2").replace("Büro", "Hall")
    (line,) = refusal(SITE + second + "[defaults]\nfault_after_cycles = 0").splitlines()
    assert "[defaults]: fault_after_cycles" in line


def test_sheet_over_defaults(load):
    zones = load(
        WITH_SHEET + ZONE + '[defaults]\nvolume_m3 = 50\nairflow.unit = "cfm"',
        "ID;Name;volume_m3;return_co2;airflow.unit;airflow;publish;# notes\n"
        "2;314;72,5;vav1/ai:2;;vav1/ai:3;count, health;by the lift\n"
        ";;;\n"
        "3;Hall;;vav1/ai:4;L/s;vav1/ai:5\n",
    ).zones
    assert [(z.id, z.name, z.volume_m3, z.airflow and z.airflow.unit) for z in zones] == [
        (1, "Büro", 90, None),
        (2, "314", 72.5, "cfm"),
        (3, "Hall", 50, "L/s"),
    ]
    assert zones[1].publish == ("count", "health")


def test_default_points_unit_stays_with_that_point(load):
    defaults = '[defaults]\nairflow = { point = "vav1/ai:8", unit = "cfm" }'
    airflow = load(SITE + 'airflow = "vav1/ai:9"\n' + defaults).zones[0].airflow
    assert (airflow.instance, airflow.unit) == (9, None)


def test_sheet_problems_name_row_or_column(refusal):
    _, column, number, repeat = refusal(
        WITH_SHEET,
        "id,name,volume_m3,return_co2,air_flow\n"
        "1,A,50,vav1/ai:1,vav1/ai:3\n\n"
        '1,B,"1,200",vav1/ai:2,vav1/ai:4\n',
    ).splitlines()
    assert "zones.csv, column 'air_flow'" in column and "airflow?" in column
    assert "zones.csv, row 4" in number and "1,200" in number
    assert "row 4" in repeat and "row 2" in repeat


@pytest.mark.parametrize(
    ("heading", "cell", "key", "value"),
    [
        ("volume (ft³)", "4200", "volume_m3", 118.931),
        ("Volume m3", "120", "volume_m3", 120),
        ("VOLUME [cu. ft.]", "4200", "volume_m3", 118.931),
        ("volume_ft3", "4200", "volume_m3", 118.931),
        ("volume_m3", "4200 ft3", "volume_m3", 118.931),
        ("Volume", "72,5 m³", "volume_m3", 72.5),
        ("design_airflow (cfm)", "350", "design_airflow_m3h", 594.654),
        ("Design airflow, L/s", "165", "design_airflow_m3h", 594),
        ("design_airflow_m3h (m³/h)", "600", "design_airflow_m3h", 600),
        ("design_airflow_m3h", "165L/s", "design_airflow_m3h", 594),
    ],
)
def test_units_in_a_sheets_headings_and_cells(load, heading, cell, key, value):
    sheet = f"id;name;return_co2;{heading}\n1;A;vav1/ai:1;{cell}\n"
    (zone,) = load(WITH_SHEET + "[defaults]\nvolume_m3 = 50", sheet).zones
    assert getattr(zone, key) == pytest.approx(value, abs=1e-3)


def test_a_unit_in_a_roles_heading_is_that_of_its_points(load):
    sheet = (
        "id,name,volume_m3,Return CO2 (ppm),airflow.unit,Airflow (cfm)\n"
        "1,A,50,vav1/ai:1,,vav1/ai:2\n2,B,50,vav1/ai:3,L/s,vav1/ai:4\n3,C,50,vav1/ai:5,,\n"
    )
    zones = load(WITH_SHEET, sheet).zones
    assert [zone.airflow and zone.airflow.unit for zone in zones] == ["cfm", "L/s", None]


@pytest.mark.parametrize(
    ("headings", "cells", "words"),
    [
        ("volume", "120", ["row 2", "'120'", "volume (m³)"]),
        ("volume (m²)", "40", ["column 'volume (m²)'", "ft³"]),
        ("volume_m3", "40 m2", ["row 2", "'m2'", "ft³"]),
        ("volume_m3", "large", ["row 2", "'large'"]),
        ("volume_m3,design airflow (%)", "120,80", ["column", "cfm"]),
        ("volume_m3,airflow (°C)", "120,vav1/ai:2", ["column", "cfm"]),
        ("volume_m3,volume (ft3)", "120,4200", ["volume (ft3)", "twice"]),
    ],
)
def test_a_missing_or_unfit_unit_is_named_once(refusal, headings, cells, words):
    sheet = f"id,name,return_co2,{headings}\n1,A,vav1/ai:1,{cells}\n"
    (message,) = refusal(WITH_SHEET, sheet).splitlines()
    assert all(word in message for word in words), message


def test_a_column_of_remarks_is_passed_over_and_a_guessed_code_page_is_told(load, tmp_path, caplog):
    sheet = "id,name,volume_m3,return_co2,Remarks\n1,Büro,50,vav1/ai:1,by the lift\n"
    (tmp_path / "zones.csv").write_text(sheet, "cp1252")
    assert load(WITH_SHEET).zones[0].name == "Büro"
    assert "zones.csv" in caplog.text and "1252" in caplog.text


def test_a_no_break_space_is_named(refusal):
    assert "no-break space" in refusal(SITE + "fault_after_cycles =\xa05")
