"""`--update` adds to a site that a user has worked on, and changes nothing of that work."""

from pathlib import Path

import openpyxl
import pytest

from bacnet_co2_occupancy.cli.main import main
from bacnet_co2_occupancy.pointmap import load_site
from mock_bacnet import Building, Quirk, floor, office
from tests.support.commissioning import command, fill_in_volumes, sheet_rows
from tests.support.network import free_address

SITE = """# Checked by the commissioning firm.
[gateway]
address = "127.0.0.1:47808"
device_id = 9
zone_sheet = "{sheet}"
[defaults]
volume_m3 = 100
[devices.mine]  # renamed
id = 1001
"""
SHEET = """Level 2
id;Name;volume (m³);return_co2;airflow (cfm);# remark
7;Büro;80,5;mine/AI:1;mine/AI:2;"two
lines"
3;Store;50;mine/AI:9;;
# end of list
"""
POINTS = [
    (1001, "Room 101 CO2", 1, 96),
    (1001, "Room 101 Airflow", 2, 84),
    (1002, "=Room 102 CO2", 1, 96),
    (1002, "=Room 102 Airflow", 2, 87),
    (1002, "=Room 102 Damper Position", 3, 98),
]


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def update(points=POINTS, *more):
    rows = [
        f"{name};{device};{name};0;{instance};{unit}" for device, name, instance, unit in points
    ]
    header = "# keyname;device obj.-instance;object-name;object-type;object-instance;unit-code"
    Path("list.csv").write_text("\n".join([header, *rows]))
    return main(["import-points", "list.csv", "--update", "site.toml", *more])


def write(encoding="utf-8", sheet="zones.csv", more=""):
    Path("site.toml").write_text(SITE.format(sheet=sheet) + more)
    Path("zones.csv").write_bytes(SHEET.encode(encoding))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16"])
def test_every_byte_stays_and_the_new_zone_gets_a_new_id(capsys, encoding):
    write(encoding)
    before = load_site(Path("site.toml")).zones
    assert update() == 0
    assert "gone: mine/analog-input:9, the return_co2 of Store" in capsys.readouterr().out
    *old, new = load_site(Path("site.toml")).zones
    assert old == before
    assert (new.id, new.name, new.airflow.unit) == (8, "=Room 102", "liters-per-second")
    assert Path("site.toml").read_text().startswith(SITE.format(sheet="zones.csv"))
    lines = Path("zones.csv").read_bytes().decode(encoding).splitlines(keepends=True)
    assert lines.pop(5).startswith('"8";"\'=Room 102";"";')
    assert "".join(lines) == SHEET.replace("remark", "remark;damper;airflow.unit")

    files = [Path(name).read_bytes() for name in ("site.toml", "zones.csv")]
    assert update() == 0
    assert [Path(name).read_bytes() for name in ("site.toml", "zones.csv")] == files


def test_a_workbook_is_left_alone_and_the_site_file_takes_the_zone():
    write(sheet="zones.xlsx")
    book = openpyxl.Workbook()
    for row in (["id", "name", "return_co2"], [1, "Room 101", "mine/AI:1"]):
        book.active.append(row)
    book.save("zones.xlsx")
    before = Path("zones.xlsx").read_bytes()
    assert update() == 0
    assert Path("zones.xlsx").read_bytes() == before
    assert {z.id: z.name for z in load_site(Path("site.toml")).zones} == {
        1: "Room 101",
        2: "=Room 102",
    }


@pytest.mark.parametrize(
    ("points", "more", "said"),
    [
        (POINTS, "# no room: device1002/analog-input:1", "No zone is new"),
        ([*POINTS[:2], (1001, "Store CO2", 10, 96)], "", "Store seems to be mine/analog-input:10"),
        ([(1001, "Room 101 CO2", 5, 96), POINTS[1]], "", "Büro could also have return_co2"),
    ],
)
def test_a_room_is_not_added_twice_or_against_the_users_word(capsys, points, more, said):
    write(more=more)
    assert update(points) == 0
    assert said in capsys.readouterr().out
    assert Path("zones.csv").read_bytes() == SHEET.encode()


def test_a_mistake_or_a_clash_of_options_stops_it(capsys):
    write()
    assert update(POINTS, "--force") == 2
    Path("zones.csv").write_bytes(broken := SHEET.replace("mine/AI:1", "mien/AI:1").encode())
    assert update() == 2
    assert "Büro" in capsys.readouterr().err
    assert Path("zones.csv").read_bytes() == broken


async def test_discover_keeps_the_ids_while_a_controller_is_offline(capsys):
    async with Building([*office(), *floor(2)]) as building:
        addresses = [device.address for device in building.devices.values()]
        quick = "--timeout", 0.5, "--device"
        assert await command("discover", "--address", free_address(), *quick, *addresses[:3]) == 0
        fill_in_volumes(Path("zones.csv"), [120, 540, 240])
        before = sheet_rows(Path("zones.csv"))
        building.devices["vav1"].behaviour.quirks.add(Quirk.DEAD)
        capsys.readouterr()
        assert await command("discover", "--update", "site.toml", *quick[:2]) == 1
        said = capsys.readouterr().out
        assert "as they were: vav1" in said and "gone" not in said
        assert await command("discover", "--update", "site.toml", *quick, *addresses[1:]) == 0
    rows = sheet_rows(Path("zones.csv"))
    assert [{key: row[key] for key in before[0]} for row in rows[:3]] == before
    fill_in_volumes(Path("zones.csv"), [100] * 6)
    site = load_site(Path("site.toml"))
    assert [zone.id for zone in site.zones] == [1, 2, 3, 4, 5, 6]
    assert [zone.air_handler for zone in site.zones[4:]] == [site.air_handlers[0].name] * 2
