from pathlib import Path

import pytest

from bacnet_co2_occupancy.estimation import Health
from bacnet_co2_occupancy.pointmap import AirHandler, Device, Gateway, Zone
from bacnet_co2_occupancy.pointmap.outputs import AirWrite, OutdoorAir
from bacnet_co2_occupancy.pointmap.points import QUALIFIERS

DOCS = Path(__file__).parents[2] / "docs"
SECTIONS = (Gateway, Device, AirHandler, Zone, OutdoorAir, AirWrite)


@pytest.mark.parametrize("keys", [*(section.model_fields for section in SECTIONS), QUALIFIERS])
def test_every_key_is_in_the_reference(keys):
    reference = (DOCS / "site-file.md").read_text("utf-8")
    assert [key for key in keys if f"`{key}`" not in reference] == []


@pytest.mark.parametrize("state", list(Health)[1:], ids=lambda state: state.label)
def test_every_health_state_has_its_number_and_its_cure(state):
    assert f"| {state.value} | `{state.label}` |" in (DOCS / "bacnet-objects.md").read_text("utf-8")
    assert f"### `{state.label}`" in (DOCS / "troubleshooting.md").read_text("utf-8")
