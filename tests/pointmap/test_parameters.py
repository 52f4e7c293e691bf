import pytest

from bacnet_co2_occupancy.errors import InputError
from bacnet_co2_occupancy.estimation import ZoneSettings
from bacnet_co2_occupancy.pointmap import load_parameters


def test_options_override_a_pasted_zone(tmp_path):
    path = tmp_path / "room.toml"
    path.write_text('id = 1\nreturn_co2 = "a/ai:1"\nvolume_m3 = 50\ndesign_airflow_m3h = 300')
    assert load_parameters(path, volume_m3=80) == ZoneSettings(volume_m3=80, design_airflow_m3h=300)


def test_each_problem_is_laid_at_its_source(tmp_path):
    path = tmp_path / "room.toml"
    path.write_text("a_per_sec = 0.001")
    with pytest.raises(InputError, match=r"--volume: .*-1.*\n.*room.toml: a_per_sec.*a_per_s\?"):
        load_parameters(path, volume_m3=-1)
