from pathlib import Path

import pytest

from bacnet_co2_occupancy.estimation.uses import USES
from bacnet_co2_occupancy.pointmap import AirHandler, Device, Gateway, Zone
from bacnet_co2_occupancy.pointmap.outputs import AirWrite, Intake, OutdoorAir
from bacnet_co2_occupancy.pointmap.points import QUALIFIERS

DOCS = Path(__file__).parents[2] / "docs"
SECTIONS = (Gateway, Device, AirHandler, Zone, OutdoorAir, Intake, AirWrite)


@pytest.mark.parametrize(
    "keys", [*(section.model_fields for section in SECTIONS), QUALIFIERS, USES]
)
def test_every_key_is_in_the_reference(keys):
    reference = (DOCS / "site-file.md").read_text("utf-8")
    assert [key for key in keys if f"`{key}`" not in reference] == []
