import csv
import random
import re
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from bacnet_co2_occupancy.cli.main import main
from bacnet_co2_occupancy.estimation import HANDLER_ROLES, ROLES, Estimator, ZoneSettings

START = datetime(2025, 6, 2, 9, tzinfo=UTC)
ROWS = 24
SHEET = (
    "id,name,volume_m3,seats,air_handler,remark\n1,Lab,120,12,ahu1,x\n2,Lab East,300,,ahu1,\n"
    "3,Store,60,,,\n"
)
SERIES = {
    "Lab return_co2": [500 + 15 * row for row in range(ROWS)],
    "Lab airflow": [400 + row for row in range(ROWS)],
    "Lab East return_co2": [900 - 7 * row for row in range(ROWS)],
    "Store return_co2": [450 + row % 3 for row in range(ROWS)],
    "ahu1 fan": [int(row < 20) for row in range(ROWS)],
    "ahu1 supply_co2": [460 + row for row in range(ROWS)],
}


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("zones.csv").write_text(SHEET)


def stamp(row, late_s=0):
    return (START + timedelta(minutes=5 * row, seconds=late_s)).isoformat()


def write(path, header, rows):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    with Path(path).open("w", newline="") as file:
        csv.writer(file).writerows([header, *rows])


def write_wide(series=SERIES, path="trend.csv", rows=range(ROWS)):
    cells = ([stamp(row), *(values[row] for values in series.values())] for row in rows)
    write(path, ["timestamp", *series], cells)


def replay(*options, trend="trend.csv"):
    assert main(["replay", trend, "--zones", "zones.csv", "--output", "out.csv", *options]) == 0
    return list(csv.DictReader(Path("out.csv").read_text().splitlines()))


def counts(rows):
    return [(row["zone"], row["count"], row["health"]) for row in rows]


@pytest.fixture
def expected(capsys):
    write_wide()
    rows = replay()
    Path("trend.csv").unlink()
    capsys.readouterr()
    return rows


def test_it_is_the_estimators_own_step(expected):
    zones = {
        "Lab": ZoneSettings(volume_m3=120, seats=12, air_handler="ahu1"),
        "Lab East": ZoneSettings(volume_m3=300, air_handler="ahu1"),
        "Store": ZoneSettings(volume_m3=60),
    }
    roles = [{"return_co2", "airflow"}, {"return_co2"}, {"return_co2"}]
    estimator = Estimator(list(zones.values()), roles, {"ahu1": {"fan", "supply_co2"}})

    def readings(names, roles, row):
        none = [np.nan] * ROWS
        return np.array([[SERIES.get(f"{n} {role}", none)[row] for role in roles] for n in names])

    stepped = [
        estimator.step(
            300 * bool(row),
            readings(zones, ROLES, row),
            None,
            readings(["ahu1"], HANDLER_ROLES, row),
        ).count
        for row in range(ROWS)
    ]
    order = [(stamp(row), name) for row in range(ROWS) for name in zones]
    assert [(row["timestamp"], row["zone"]) for row in expected] == order
    assert [float(row["count"]) for row in expected] == pytest.approx(np.ravel(stepped), abs=1e-4)


def test_a_long_export_in_any_order(expected):
    rows = [
        [name, stamp(row), values[row]] for name, values in SERIES.items() for row in range(ROWS)
    ]
    random.Random(1).shuffle(rows)
    write("trend.csv", ["Point", "Time", "Value"], rows)
    assert replay() == expected


def test_a_folder_of_points_and_periods(expected, capsys):
    *points, (last, values) = SERIES.items()
    for name, each in points:
        write(f"in/{name}.csv", ["Time", "Value"], zip(map(stamp, range(ROWS)), each, strict=True))
    write_wide({last: values}, "in/plant/late.csv", range(10, ROWS))
    write_wide({last: values}, "in/plant/early.csv", range(12))
    Path("in/notes.txt").write_text("Exported for the second floor")
    assert replay(trend="in") == expected
    assert "passed over: in/notes.txt" in capsys.readouterr().out


def test_a_folder_with_a_file_for_each_zone(expected):
    for owner in ("Lab", "Lab East", "Store", "ahu1"):
        own = {use.split()[-1]: v for use, v in SERIES.items() if use.rpartition(" ")[0] == owner}
        write_wide(own, f"in/{owner}.csv")
    assert replay(trend="in") == expected


def test_points_logged_seconds_apart_share_a_step(expected):
    rows = [
        [name, stamp(row, late_s=3 * at - 15), values[row]]
        for at, (name, values) in enumerate(SERIES.items())
        for row in range(ROWS)
    ]
    write("trend.csv", ["Point", "Time", "Value"], rows)
    assert replay() == expected


def test_a_fan_logged_on_change_holds(expected):
    write_wide(SERIES | {"ahu1 fan": ["On", *[""] * 19, "Off", *[""] * 3]})
    assert replay() == expected


def test_later_rows_change_no_earlier_count():
    chance = random.Random(2)
    rows = sorted(
        [stamp(row, chance.randrange(280)), name, values[row]]
        for name, values in SERIES.items()
        for row in range(ROWS)
    )
    write("trend.csv", ["Time", "Point", "Value"], rows)
    whole = replay()
    write("trend.csv", ["Time", "Point", "Value"], rows[:70])
    # The last round was cut short, so it alone may differ.
    early = replay()[:-3]
    assert len(early) > 30
    assert early == whole[: len(early)]


def test_vendors_names_are_matched_and_the_matching_printed(expected, capsys):
    names = [
        "Site/AHU-1/LAB/ZN-CO2 (ppm)",
        "Site/AHU-1/LAB/Air Flow (m3/h)",
        "Site/AHU-1/LAB_EAST/Zone CO2",
        "Store.RmCO2",
        "Site/AHU-01/SF-S",
        "Site/AHU-01/SA CO2",
    ]
    others = ["Site/AHU-1/LAB/CO2 Setpoint", "Site/AHU-1/VAV-9/ZN-CO2", "Site/AHU-1/Return Fan"]
    write_wide(dict(zip(names, SERIES.values(), strict=True)) | dict.fromkeys(others, [900] * ROWS))
    assert replay() == expected
    out = capsys.readouterr().out
    assert f"Lab East: return_co2 from {names[2]!r}" in out
    assert f"ahu1: fan from {names[4]!r}, supply_co2 from {names[5]!r}" in out
    assert f"not used: {', '.join(map(repr, others))}" in out


def test_rivals_are_left_out_until_one_is_chosen(expected, capsys):
    series = dict(SERIES)
    series |= {"Store CO2 1": series.pop("Store return_co2"), "Store CO2 2": [2000] * ROWS}
    write_wide(series)
    assert {row["count"] for row in replay() if row["zone"] == "Store"} == {""}
    assert "'Store CO2 1', 'Store CO2 2' could each be Store" in capsys.readouterr().out
    assert replay("--column", "store return_co2=Store CO2 1") == expected


def test_units_in_headings_are_converted(expected):
    series = dict(SERIES)
    series["Lab airflow (L/s)"] = [m3h / 3.6 for m3h in series.pop("Lab airflow")]
    write_wide(series)
    assert counts(replay()) == counts(expected)


def test_a_zones_name_gives_no_unit(expected):
    Path("zones.csv").write_text(SHEET.replace("Lab", "CFM Lab"))
    write_wide({use.replace("Lab", "CFM Lab"): values for use, values in SERIES.items()})
    assert [row["count"] for row in replay()] == [row["count"] for row in expected]


def test_true_counts_only_score(expected, capsys):
    write_wide(SERIES | {"Store occupants": [30] * ROWS})
    assert replay() == expected
    errors = [30 - float(row["count"]) for row in expected if row["zone"] == "Store"]
    printed = re.search(r"RMSE: ([\d.]+)", capsys.readouterr().out)
    assert float(printed[1]) == pytest.approx(np.sqrt(np.mean(np.square(errors))), abs=0.006)


@pytest.mark.parametrize(
    "name", ["=1+1", 'A, "B"; C', "Data Hall", "Daytime Care", "101", "Büro (Süd)", "Status"]
)
def test_any_name_is_matched_and_stays_text(expected, name):
    write("zones.csv", ["name", "volume_m3"], [[name, 60]])
    write_wide({f"{name} return_co2": SERIES["Store return_co2"]})
    rows = replay()
    assert {row["zone"] for row in rows} == {"'=1+1" if name == "=1+1" else name}
    assert [row["count"] for row in rows] == [row["count"] for row in expected[2::3]]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("trend.csv --zones zones.csv --volume 9", "--volume is for one room"),
        ("trend.csv --site zones.csv", "give a sheet as --zones"),
        (". --volume 9", "add --zones or --site"),
        ("other.csv --zones zones.csv", "no zone's CO2 was found"),
        ("trend.csv --zones zones.csv --column return_co2=x", "say whose it is"),
        ("trend.csv --zones zones.csv --use-counts", "needs head counts"),
        (
            "bad.csv --zones zones.csv",
            "line 3, column 'ahu1 supply_co2': '4 bar' is not a number in ppm",
        ),
        ("trend.csv --zones zones.csv --output zones.csv", "is also an input"),
        ("trend.csv --zones zones.csv --output trend.csv", "is also an input"),
    ],
)
def test_bad_input_is_named_and_changes_no_file(words, message, capsys):
    write_wide()
    write_wide({"Hall return_co2": [500] * ROWS}, "other.csv")
    write_wide(SERIES | {"ahu1 supply_co2": [420, *["4 bar"] * ROWS]}, "bad.csv")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert main(["replay", "--output", "out.csv", *words.split()]) == 2
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_no_file_of_a_folder_is_lost_to_the_output(capsys):
    write_wide(path="in/trend.csv")
    write_wide({"Hall return_co2": [500] * ROWS}, "in/hall.csv")
    words = ["replay", "in", "--zones", "zones.csv", "--output"]
    assert main([*words, "in/hall.csv"]) == 2
    assert "is also an input" in capsys.readouterr().err
    assert [main([*words, "in/out.csv"]) for _ in range(2)] == [0, 0]


@pytest.mark.parametrize("name", ["Lab 50 L/s", "Lab (m3/h)", "Lab cfm"])
def test_a_unit_in_a_zones_name_is_no_unit_of_its_points(expected, name):
    Path("zones.csv").write_text(SHEET.replace("1,Lab,", f"1,{name},"))
    write_wide({re.sub(r"Lab (?!East)", f"{name} ", key): each for key, each in SERIES.items()})
    assert [row[1:] for row in counts(replay())] == [row[1:] for row in counts(expected)]
