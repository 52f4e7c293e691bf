import numpy as np
import pytest

from bacnet_co2_occupancy.bacnet import ObjectId, Sample
from bacnet_co2_occupancy.estimation import ROLES, Health
from bacnet_co2_occupancy.gateway.inputs import Inputs
from bacnet_co2_occupancy.pointmap import load_site
from tests.support.sites import write_site

SECOND_ZONE = """
motion = "vav1/binary-input:1"

[[zones]]
id = 2
name = "Office"
volume_m3 = 40
return_co2 = "vav1/analog-input:4"
supply_co2 = "vav1/analog-input:2"
airflow = { point = "vav1/analog-input:3", unit = "cfm" }
motion = "vav1/multi-state-value:1"
"""


@pytest.fixture
def inputs(tmp_path):
    path = write_site(tmp_path, "127.0.0.1:47808", "127.0.0.1:47809", more=SECOND_ZONE)
    return Inputs(load_site(path))


def test_a_shared_point_is_read_once(inputs):
    (device,) = inputs.devices
    assert len(device.objects) == len(set(device.objects)) == 6


def test_the_sites_unit_overrides_the_objects(inputs):
    samples = {ObjectId("analog-input", 3): Sample(100, False, "liters-per-second")}
    readings, _ = inputs.arrange({"vav1": samples})
    assert readings[:, ROLES.index("airflow")] == pytest.approx([360, 169.9], abs=0.01)


def test_motion_comes_from_a_binary_object_and_is_not_guessed_from_states(inputs):
    one = Sample(1, False, None)
    samples = {ObjectId("binary-input", 1): one, ObjectId("multi-state-value", 1): one}
    readings, _ = inputs.arrange({"vav1": samples})
    np.testing.assert_equal(readings[:, ROLES.index("motion")], [1, np.nan])


@pytest.mark.parametrize(
    ("sample", "cause"),
    [
        (None, Health.NO_DATA),
        (Sample(800, True, "parts-per-million"), Health.SENSOR_FAULT),
        (Sample(np.nan, False, "parts-per-million"), Health.SENSOR_FAULT),
        (Sample(800, False, "degrees-celsius"), Health.WRONG_UNIT),
    ],
)
def test_an_unusable_co2_reading_is_missing_and_has_a_cause(inputs, sample, cause):
    readings, causes = inputs.arrange({"vav1": {ObjectId("analog-input", 1): sample}})
    assert np.isnan(readings).all()
    assert causes.tolist() == [cause, Health.NO_DATA]
