"""Marks the tests that `make quick` leaves out."""

import pytest

# They start processes or a browser, simulate days, or wait out real timeouts.
SLOW = (
    "integration/*",
    "bacnet/test_field_controllers.py",
    "bacnet/test_finding.py",
    "cli/test_calibrate.py",
    "cli/test_check.py",
    "cli/test_demo.py",
    "cli/test_discover.py",
    "cli/test_mock.py",
    "cli/test_replay_identify.py",
    "cli/test_replay_report.py",
    "cli/test_trend_logs.py",
    "cli/test_update.py",
    "estimation/test_air_handlers.py",
    "estimation/test_contradictions.py",
    "estimation/test_far_offsets.py",
    "estimation/test_hindsight.py",
    "estimation/test_identification.py",
    "estimation/test_learning.py",
    "estimation/test_properties.py",
    "estimation/test_rhythm.py",
    "estimation/test_ventilation.py",
    "gateway/status/test_browser.py",
    "gateway/status/test_building.py",
    "gateway/status/test_imports.py",
    "gateway/store/test_rescue.py",
    "gateway/store/test_summaries.py",
    "gateway/test_alarms.py",
    "gateway/test_mishaps.py",
    "gateway/test_reconciliation.py",
    "gateway/test_reload.py",
    "mock_bacnet/test_examples.py",
    "model/test_identifiers.py",
    "report/test_replay.py",
    "tables/test_reader.py",
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    slow = {path for path in {item.path for item in items} if any(map(path.match, SLOW))}
    for item in items:
        if item.path in slow:
            item.add_marker(pytest.mark.slow)
