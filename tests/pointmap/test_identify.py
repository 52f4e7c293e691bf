"""The keys that serve the paper's identifiers, in the site file and in a zone sheet."""

import pytest

from bacnet_co2_occupancy.errors import InputError
from bacnet_co2_occupancy.pointmap import load_site

SITE = """
gateway = { address = "127.0.0.1", device_id = 7, zone_sheet = "zones.csv" }
devices.lab.id = 1
[defaults]
method = "paper"
return_co2 = "lab/ai:1"
supply_co2 = "lab/ai:2"
"""


def zone(folder, keys="", heading="note", cell=""):
    (folder / "site.toml").write_text(SITE + keys)
    (folder / "zones.csv").write_text(f'id,name,{heading}\n1,Lab,"{cell}"\n')
    return load_site(folder / "site.toml").zones[0]


def profile(found):
    return [(role, p.instance, p.unit) for role, p in found.points.items() if "profile" in role]


def test_the_profile_keeps_its_order_and_each_points_unit(tmp_path):
    found = zone(tmp_path, 'profile_co2 = ["lab/ai:9", { point = "lab/ai:8", unit = "ppb" }]')
    assert profile(found) == [("profile_co2_1", 9, None), ("profile_co2_2", 8, "ppb")]


@pytest.mark.parametrize(
    "cell", ["lab/ai:9; lab/ai:8", "lab/ai,9, lab/ai,8", "lab/ai:9\nlab/ai:8;"]
)
@pytest.mark.parametrize(("heading", "unit"), [("profile_co2", None), ("Profile CO2 (ppb)", "ppb")])
def test_a_cell_lists_the_profile(tmp_path, cell, heading, unit):
    found = zone(tmp_path, heading=heading, cell=cell)
    assert profile(found) == [("profile_co2_1", 9, unit), ("profile_co2_2", 8, unit)]


@pytest.mark.parametrize(
    ("cell", "meant"), [("TRUE", True), ("yes", True), ("0", False), ("", False)]
)
def test_a_cell_turns_identify_on(tmp_path, cell, meant):
    assert zone(tmp_path, heading="identify", cell=cell).identify is meant


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ('identify = "perhaps"', "identify: 'perhaps' is neither true nor false"),
        ('profile_co2 = ["lab/ai:8", "lab/ai:8"]', "lab/analog-input:8 is mapped twice"),
        ('profile_co2 = ["lab/ai:8", "lab/ai:1"]', "lab/analog-input:1 is mapped twice"),
        ('profile_co2 = ["lab/ai:8", "lbb/ai:9"]', "profile_co2: unknown device"),
        ('profile_co2 = ["lab/bi:8"]', "holds no ppm"),
        ('profile_co2 = [{ point = "lab/ai:8", unit = "cfm" }]', "does not fit profile_co2"),
        ("profile_co2 = 8", "profile_co2: 8 is not a list"),
        (f"profile_co2 = {[f'lab/ai:{n}' for n in range(3, 20)]}", "give at most 16"),
        ('local_co2 = ["lab/ai:7"]', "is not a point"),
    ],
)
def test_a_mistake_is_named(tmp_path, keys, said):
    with pytest.raises(InputError, match=said):
        zone(tmp_path, keys)


@pytest.mark.parametrize("keys", ["identify = true", 'publish = ["b_per_s"]'])
def test_the_default_method_is_refused_what_it_lacks(tmp_path, keys):
    with pytest.raises(InputError, match='method = "paper"'):
        zone(tmp_path, f"volume_m3 = 50\n{keys}", "method", "adaptive")
