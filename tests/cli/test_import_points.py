import csv
import io

import openpyxl
import pytest

from bacnet_co2_occupancy.cli.main import main
from bacnet_co2_occupancy.pointmap import load_site
from tests.support.commissioning import fill_in_volumes, sheet_rows

EDE = """\
#Engineering data;;;;;;
PROJECT_NAME;Schule;;;;;
VERSION_OF_LAYOUT;2.2;;;;;
#mandatory;mandatory;mandatory;mandatory;mandatory;optional;optional
# keyname;device obj.-instance;object-name;object-type;object-instance;description;unit-code
Regler;20;Regler Süd;8;20;;
Büro 1 CO2;20;CO2;0;7;;96
Büro 2 CO2;20;CO2;0;8;;96
Büro 2 Volumenstrom;20;Büro 2 Volumenstrom;0;9;;135
Büro 2 CO2 Sollwert;20;Büro 2 CO2 Sollwert;2;1;;96
# a remark;;;;;;
Own;20;Büro 2 CO2 Block;300;1;;
"""
VOLTTRON = """\
Point Name,Volttron Point Name,Units,BACnet Object Type,Property,Writable,Index,Notes
Hall.Temp,Temp,degreesCelsius,analogInput,presentValue,FALSE,4,
Hall.CO2,CO2,degreesCelsius,analogInput,presentValue,FALSE,5,
Hall.Airflow,Airflow,litersPerSecond,analogInput,highLimit,FALSE,6,
"""
ROWS = list(csv.reader(io.StringIO(EDE), delimiter=";"))


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def imported(tmp_path, content, *options):
    data = content.encode() if isinstance(content, str) else content
    (tmp_path / "list").write_bytes(data)
    return main(["import-points", "list", *options])


def workbook():
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in ROWS:
        book.active.append([int(cell) if cell.isdigit() else cell for cell in row])
    book.save(data)
    return data.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        EDE,
        EDE.encode("utf-16"),
        EDE.encode("cp1252"),
        ",,,\n" + EDE.replace(";", ","),
        EDE.replace("device obj.-instance", "Device-Obj-Instance").replace(";96", ";ppm"),
        EDE.replace(";0;", ";Analog Input;"),
        workbook(),
    ],
    ids=["utf-8", "utf-16", "cp1252", "commas", "spellings", "type names", "xlsx"],
)
def test_an_ede_file_becomes_a_site_once_volumes_are_filled_in(tmp_path, content):
    assert imported(tmp_path, content, "--address", "127.0.0.1") == 0
    fill_in_volumes(tmp_path / "zones.csv", [50, 60])
    site = load_site(tmp_path / "site.toml")
    assert {key: device.id for key, device in site.devices.items()} == {"regler-sud": 20}
    assert {z.name: {role: p.instance for role, p in z.points.items()} for z in site.zones} == {
        "Büro 1": {"return_co2": 7},
        "Büro 2": {"return_co2": 8, "airflow": 9},
    }


def test_a_draft_asks_about_warm_ceiling_air_and_the_answer_raises_design_air(tmp_path, capsys):
    assert imported(tmp_path, EDE, "--address", "127.0.0.1") == 0
    assert "warm air from the ceiling" in capsys.readouterr().out
    fill_in_volumes(tmp_path / "zones.csv", [50, 60])
    path = tmp_path / "site.toml"
    room = 'use = "conference"\nfloor_m2 = 40\nseats = 16\npublish = ["outdoor_air"]\n'
    answered = path.read_text().replace("# outdoor_air.effectiveness", "outdoor_air.effectiveness")
    path.write_text(answered)
    assert load_site(path).zones[0].outdoor_air is None
    path.write_text(answered.replace("[defaults]\n", f"[defaults]\n{room}"))
    assert load_site(path).zones[0].outdoor_air.design == pytest.approx(52 / 0.8)


def test_a_registry_offers_a_mislabelled_sensor_and_marks_what_it_lacks(tmp_path, capsys):
    assert imported(tmp_path, VOLTTRON) == 0
    (row,) = sheet_rows(tmp_path / "zones.csv")
    assert (row["return_co2"], row["airflow"]) == ("device/analog-input:5", "")
    assert row["return_co2.unit"] == ""
    assert "degreesCelsius" in row["# to do"]
    assert "degreesCelsius" in capsys.readouterr().out
    assert main(["check", "site.toml", "--offline"]) == 2
    message = capsys.readouterr().err
    for place in ("[gateway]: address", "[devices.device]: id", "row 2 ('Hall'): volume_m3"):
        assert place in message


def test_options_supply_what_a_registry_lacks(tmp_path):
    assert imported(tmp_path, VOLTTRON, "--device-id", "7", "--address", "127.0.0.1") == 0
    fill_in_volumes(tmp_path / "zones.csv", [50])
    assert main(["check", "site.toml", "--offline"]) == 0
    assert load_site(tmp_path / "site.toml").devices["device7"].id == 7


def test_without_a_sensor_it_lists_the_points_and_writes_nothing(tmp_path, capsys):
    assert imported(tmp_path, VOLTTRON.replace("CO2", "Humidity")) == 1
    assert "Hall.Humidity" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["list"]


def test_a_bad_row_is_named_and_the_rest_is_read(tmp_path, capsys):
    assert imported(tmp_path, EDE.replace(";0;7;", ";0;seven;")) == 0
    assert "line 7" in capsys.readouterr().out
    assert len(sheet_rows(tmp_path / "zones.csv")) == 1


@pytest.mark.parametrize("content", ["", "time,co2\n1,2\n", VOLTTRON.splitlines()[0], b"\0\1\2"])
def test_other_files_are_refused(tmp_path, content):
    assert imported(tmp_path, content) == 2


@pytest.mark.parametrize("name", ["site.toml", "zones.csv"])
def test_it_overwrites_only_when_asked(tmp_path, name):
    (tmp_path / name).write_text("mine")
    assert imported(tmp_path, EDE) == 2
    assert {path.name for path in tmp_path.iterdir()} == {"list", name}
    assert (tmp_path / name).read_text() == "mine"
    assert imported(tmp_path, EDE, "--force") == 0
    assert (tmp_path / name).read_text() != "mine"


def test_even_force_spares_the_list_itself(tmp_path):
    (tmp_path / "zones.csv").write_text(VOLTTRON)
    assert main(["import-points", "zones.csv", "--force"]) == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == [VOLTTRON]


@pytest.mark.parametrize("name", ["=1+1", "<script>", "@SUM(A1)", "-2+3"])
def test_a_name_stays_text(tmp_path, name):
    content = EDE.replace("Büro 1", name).replace("Regler Süd", name)
    assert imported(tmp_path, content, "--address", "127.0.0.1") == 0
    cells = [cell for row in sheet_rows(tmp_path / "zones.csv") for cell in row.values()]
    assert not [cell for cell in cells if cell.startswith(tuple("=+-@"))]
    fill_in_volumes(tmp_path / "zones.csv", [50, 60])
    assert load_site(tmp_path / "site.toml").zones[0].name == name


def test_a_misspelt_object_type_is_named(tmp_path, capsys):
    listed = tmp_path / "registry.csv"
    listed.write_text(
        "Point Name,BACnet Object Type,Index\nRoom 1 CO2,analogInput,1\nRoom 2 CO2,analgInput,2\n"
    )
    assert main(["import-points", str(listed), "--output", str(tmp_path / "site.toml")]) == 0
    assert "'analgInput'" in capsys.readouterr().out


def test_air_handlers_are_drafted_and_the_zones_without_one_named(tmp_path, capsys):
    more = [
        "a;30;RLT 1 Zuluft CO2;0;1;;96",
        'b;30;"RLT 1 Zuluftventilator Betrieb\n[x]";3;2;;',
        "c;30;RLT 1 Zuluftventilator Betrieb;3;1;;",
        "d;20;Labor CO2;0;10;RLT 1;96",
    ]
    assert imported(tmp_path, EDE + "\n".join(more), "--address", "127.0.0.1") == 0
    assert "which air handler serves Büro 1, Büro 2\n" in capsys.readouterr().out
    rows = sheet_rows(tmp_path / "zones.csv")
    assert ["air_handler" in row["# to do"] for row in rows] == [True, True, False]
    fill_in_volumes(tmp_path / "zones.csv", [50, 60, 70])
    site = load_site(tmp_path / "site.toml")
    assert [zone.air_handler for zone in site.zones] == [None, None, "RLT 1"]
    assert {role: str(point) for role, point in site.air_handlers[0].points.items()} == {
        "fan": "device30/binary-input:1",
        "supply_co2": "device30/analog-input:1",
    }


def test_a_type_in_full_width_letters_is_read(tmp_path):
    assert imported(tmp_path, VOLTTRON.replace("analogInput", "ＡＩ"), "--device-id", "5") == 0
    assert sheet_rows(tmp_path / "zones.csv")[0]["return_co2"].endswith("/analog-input:5")
