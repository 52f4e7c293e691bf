"""`replay` of a zone that identifies, on the independent grid."""

import csv
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from bacnet_co2_occupancy.cli.main import main
from bacnet_co2_occupancy.estimation import ALL_ROLES
from tests.support.identified_room import (
    AT_TRUTH,
    DAY_S,
    PERSON_PPM_S,
    TRUTH,
    moving,
    noisy,
    record,
    workdays,
)

START = datetime(2026, 3, 2, tzinfo=UTC)
COUNTED = {name: name for name in ("return_co2", "supply_co2", "occupants")}


def replay(folder, rows, poll_s, headings, *options):
    """`headings` gives the role in each column."""
    table = rows[:, [ALL_ROLES.index(role) for role in headings.values()]].round(2)
    with (folder / "trend.csv").open("w", newline="") as file:
        csv.writer(file).writerows(
            [["timestamp", *headings]]
            + [
                [START + timedelta(seconds=poll_s * at), *("" if np.isnan(v) else v for v in row)]
                for at, row in enumerate(table)
            ]
        )
    params, output = folder / "params.toml", folder / "out.csv"
    params.write_text(f'method = "paper"\nidentify = true\nperson_ppm_s = {PERSON_PPM_S}')
    trend = str(folder / "trend.csv")
    if main(["replay", trend, "--params", str(params), "--output", str(output), *options]):
        return None
    return np.genfromtxt(output, delimiter=",", names=True, encoding="utf-8-sig")


def last_values(out):
    return [out[key][-1] for key in AT_TRUTH]


@pytest.fixture(scope="module")
def morning():
    return noisy(record(workdays, moving, DAY_S // 2, 120), 2)


def test_a_day_of_counts_lets_the_next_be_counted_without(tmp_path):
    rows = noisy(record(workdays, moving, 7 * DAY_S // 4, 60), 2)
    counts, times_s = rows[:, ALL_ROLES.index("occupants")], 60 * np.arange(len(rows))
    people, second = counts.copy(), times_s >= DAY_S
    counts[second] = np.nan
    out = replay(tmp_path, rows, 60, COUNTED, "--use-counts")
    assert out.dtype.names[-4:] == ("air_changes", *AT_TRUTH)
    assert [out[key][0] for key in AT_TRUTH] == [1e-3, -8e-3, 2e-5]
    assert last_values(out) == pytest.approx(TRUTH, rel=0.02)
    settled = second & (people > 0) & (times_s % 7200 >= 2700)
    assert settled.sum() > 200
    assert out["count"][settled] == pytest.approx(people[settled], rel=0.05)


def test_counts_teach_nothing_unless_asked_and_the_report_shows_the_course(tmp_path, morning):
    report = tmp_path / "report.html"
    a, b, bx = last_values(replay(tmp_path, morning, 120, COUNTED, "--report", str(report)))
    assert (a, b, bx) == (1e-3, pytest.approx(TRUTH[1], rel=0.05), 2e-5)
    assert "−b_per_s × 10⁴" in report.read_text("utf-8")


@pytest.mark.parametrize(
    ("names", "options"),
    [
        (["Local CO2 (ppm)", "profile_co2_1", "Profile CO2 2", "profile_co2_3 [ppm]"], []),
        (
            ["X", "near", "middle", "far"],
            ["local_co2=X", "profile_co2=near", "profile_co2=middle", "profile_co2=far"],
        ),
    ],
)
def test_the_profile_is_read_by_its_headings_or_as_chosen(tmp_path, morning, names, options):
    headings = COUNTED | dict(zip(names, ALL_ROLES[6:10], strict=True))
    out = replay(tmp_path, morning, 120, headings, *(f"--column={each}" for each in options))
    assert last_values(out)[1:] == pytest.approx(TRUTH[1:], rel=0.05)


def test_a_profile_with_a_point_left_out_is_refused(tmp_path, morning, capsys):
    headings = COUNTED | {role: role for role in ("local_co2", "profile_co2_1", "profile_co2_3")}
    assert replay(tmp_path, morning, 120, headings) is None
    assert "has profile_co2_3 but no profile_co2_2" in capsys.readouterr().err


def test_local_co2_alone_is_the_rooms(tmp_path, morning, capsys):
    assert replay(tmp_path, morning[:9], 120, {"Local CO2": "return_co2"}) is not None
    assert "return_co2: column 'Local CO2'" in capsys.readouterr().out
