"""The fault catalogue, its tables in the manual, and a zone with several faults at once."""

import re
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

from bacnet_co2_occupancy.estimation import Estimator, Health, ZoneSettings
from bacnet_co2_occupancy.faults import GRAVEST_FIRST, Effect, gravest, members
from bacnet_co2_occupancy.findings import KINDS, Finding
from bacnet_co2_occupancy.report.findings import Dated
from tests.support.rooms import only

MANUAL = (Path(__file__).parents[1] / "docs/troubleshooting.md").read_text("utf-8")
RELEASED = (
    "ok starting no_data sensor_fault out_of_range frozen wrong_unit supply_lost airflow_lost "
    "motion_lost write_failed handler_point_lost zones_missing sensor_disagrees sensor_saturated "
    "sensor_offset co2_backstop volume_implausible airflow_contradicted supply_swapped over_seats"
)
COUNTS = {
    Effect.NO_COUNT: "None",
    Effect.CONTRADICTED: "Doubtful",
    Effect.DEGRADED: "Less sure",
    Effect.NONE: "As usual",
}


def rows(start):
    """The cells of the manual's rows that start so, without their links."""
    text = re.sub(r"\[(.*?)\]\(.*?\)", r"\1", MANUAL)
    return [row.split(" | ") for row in re.findall(rf"^\| ({start}.*) \|$", text, re.MULTILINE)]


def test_released_names_keep_their_numbers():
    released = list(enumerate(RELEASED.split(), 1))
    assert [(state.value, state.label) for state in Health][: len(released)] == released


def test_the_manuals_table_of_states_is_the_catalogue():
    assert rows(r"\d+ \| `") == [
        [
            str(e.number),
            f"`{state.label}`",
            e.title,
            COUNTS[e.effect],
            alarm,
            f"{e.meaning}. {e.remedy}.",
        ]
        for state in GRAVEST_FIRST
        for e in [state.entry]
        for alarm in ["Yes" if "zone" in e.alarm_at else "At the handler" if e.alarm_at else "No"]
    ]


def test_the_manual_lists_each_finding_under_its_state():
    listed = [row[:2] for row in rows(r"`\w+` \| `\w+` ")]
    assert listed == [[f"`{name}`", f"`{kind.fault.label}`"] for name, kind in KINDS.items()]


@pytest.mark.parametrize("kind", KINDS)
def test_every_finding_can_be_put_in_words(kind):
    text = Dated(Finding(kind, 300, 20, 0, 2.5), datetime(2026, 3, 2, tzinfo=UTC)).text()
    assert "2026-03-02" in text


def test_no_two_faults_are_equally_grave_and_those_with_no_count_come_first():
    assert len({state.entry.severity for state in Health}) == len(Health)
    assert [h.is_fault for h in GRAVEST_FIRST] == sorted((h.is_fault for h in Health), reverse=True)


def test_a_failed_write_hides_no_contradiction():
    faults = np.array([0, Health.WRITE_FAILED.bit | Health.AIRFLOW_CONTRADICTED.bit])
    assert gravest(faults).tolist() == [Health.OK, Health.AIRFLOW_CONTRADICTED]


@pytest.mark.parametrize("zones", [1, 2])
def test_a_zone_has_all_its_faults_and_its_handler_those_that_bear_on_the_total(zones):
    too_low = ZoneSettings(volume_m3=40, floor_m2=40, air_handler="AHU")
    roles = {"return_co2", "airflow", "motion"}
    estimator = Estimator([too_low] * zones, [roles] * zones, {"AHU": set()})
    for poll in range(10):
        estimates = estimator.step(60, only(return_co2=np.full(zones, 500.0 + poll)))
    *of_zones, of_handler = map(members, estimator.faults().tolist())
    assert set(of_zones) == {(Health.VOLUME_IMPLAUSIBLE, Health.AIRFLOW_LOST, Health.MOTION_LOST)}
    assert of_handler == (Health.VOLUME_IMPLAUSIBLE,)
    assert set(estimates.health) == {Health.VOLUME_IMPLAUSIBLE}
