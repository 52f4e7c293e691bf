"""A site's outdoor air from counts and readings that are given outright."""

import numpy as np
import pytest

from bacnet_co2_occupancy.control import Ventilation
from bacnet_co2_occupancy.estimation import HANDLER_ROLES, Health
from bacnet_co2_occupancy.estimation.signals import Estimates, HandlerEstimates
from bacnet_co2_occupancy.faults import bits
from bacnet_co2_occupancy.pointmap import load_site
from tests.support.rooms import only

HEAD = """
[gateway]
address = "192.0.2.10/24"
device_id = 4000
[devices.vav]
id = 11
[air_handlers.ahu]
id = 900
outdoor_air = {{ design = 500 {intake} }}
[defaults]
air_handler = "ahu"
outdoor_air = {{ per_person = 2.5, per_area = 0.3, design = 52 {air} }}
"""
ZONE = """
[[zones]]
id = {0}
name = "Room {0}"
volume_m3 = 120
return_co2 = "vav/AI:{0}"
outdoor_air.area = {1}
"""
# 52 L/s supplies 16 people on 40 m². They give off 76.8 mL/s, which is 1,477 ppm of that air.
LIMIT_PPM = 420 + 1477


@pytest.fixture
def floor(tmp_path):
    def floor(areas=(40,), air="", intake="", more=""):
        zones = "".join(ZONE.format(at, area) for at, area in enumerate(areas, 1))
        text = HEAD.format(air=air and f", {air}", intake=intake and f", {intake}") + zones + more
        (tmp_path / "site.toml").write_text(text)
        return Ventilation(load_site(tmp_path / "site.toml"))

    return floor


def step(air, people, *, high=None, ppm=500, box_ls=100, health=Health.OK, unsensed_ls=(), polls=1):
    people = np.array(people, float, ndmin=1)
    zero = np.zeros_like(people)
    keys = dict.fromkeys(Estimates.__slots__, zero) | {"count": people, "occupied": people > 0}
    keys |= {"count_high": zero + (people if high is None else high), "health": zero + health}
    total = np.array([np.nan if np.isnan(people).all() else np.nansum(people)])
    handlers = HandlerEstimates(**dict.fromkeys(HandlerEstimates.__slots__, total))
    readings = only(return_co2=zero + ppm, airflow=3.6 * np.array(box_ls))
    plant = np.full((1, len(HANDLER_ROLES)), np.nan)
    for _ in range(polls):
        result = air.step(
            60,
            readings,
            Estimates(**keys),
            bits(zero + health),
            plant,
            handlers,
            3.6 * np.array(unsensed_ls),
        )
    return result


@pytest.mark.parametrize(
    ("rule", "health", "people"),
    [
        ("", Health.OK, 10),
        ('rule = "least_air"', Health.OK, 6),
        ('rule = "least_air"', Health.SENSOR_SATURATED, 10),
    ],
)
def test_least_air_spares_doubt_only_where_asked_and_healthy(floor, rule, health, people):
    result = step(floor(air=rule), 4, high=10, health=health)
    assert result.zones == pytest.approx([12 + 2.5 * people])


def test_the_intake_supplies_the_whole_of_what_least_air_asks_for(floor):
    result = step(floor(air='rule = "least_air"', intake="efficiency = 1"), 4, high=10)
    assert result.handlers == pytest.approx([12 + 2.5 * 6])


@pytest.mark.parametrize(
    ("keys", "ppm", "flow_ls"),
    [
        ("", LIMIT_PPM - 1, 22),
        ("", 1.05 * LIMIT_PPM, 37),
        ("", 1.1 * LIMIT_PPM + 1, 52),
        ("co2_limit_ppm = 1000", 1025, 29.5),
        ("co2_limit_ppm = 1000, max = 80", 3000, 52),
    ],
)
def test_the_backstop_rises_from_the_limit_to_design_a_tenth_above(floor, keys, ppm, flow_ls):
    result = step(floor(air=keys), 4, ppm=ppm)
    assert result.zones == pytest.approx([flow_ls], abs=0.1)
    assert result.backstopped.tolist() == [flow_ls > 22] * 2


def test_a_spike_opens_nothing_and_a_fall_is_eased(floor):
    air = floor(air="co2_limit_ppm = 1000")
    flows_ls = [step(air, 4, ppm=ppm).zones[0] for ppm in (600, 600, 4000, 600, 600)]
    assert flows_ls == pytest.approx([22] * 5)
    assert step(air, 4, ppm=1200, polls=2).zones == pytest.approx([52])
    assert 40 < step(air, 4, ppm=600, polls=2).zones[0] < 50
    assert not step(air, 4, ppm=600, polls=30).backstopped.any()


@pytest.mark.parametrize("doubt", [{"health": Health.VOLUME_IMPLAUSIBLE}, {"box_ls": 0}])
def test_a_count_in_doubt_is_topped_up_in_proportion_to_the_co2(floor, doubt):
    assert step(floor(), 4, ppm=(420 + LIMIT_PPM) / 2, **doubt).zones == pytest.approx(
        [37], abs=0.1
    )


@pytest.mark.parametrize(("people", "intake_ls"), [((2, 2, 1), 45.27), ((3, 2, 1), 48.69)])
def test_the_intake_matches_a_published_example(floor, people, intake_ls):
    """LBNL's Modelica Buildings library gives these for ASHRAE Guideline 36's sums, in the
    reference results of G36_PR1.AHUs.MultiZone.VAV.SetPoints.OutdoorAirFlow's validation.
    """
    result = step(floor((40, 35, 30)), people, box_ls=(100, 120, 90))
    assert result.handlers == pytest.approx([intake_ls], abs=0.01)


@pytest.mark.parametrize("seed", range(10))
def test_the_intake_is_the_least_that_leaves_no_zone_short(floor, seed):
    random = np.random.default_rng(seed)
    people, box_ls = random.integers(0, 12, 5), random.uniform(70, 200, 5)
    (intake_ls,) = step(floor([40] * 5, "effectiveness = 0.8"), people, box_ls=box_ls).handlers
    used_ls, outdoor, unused = 2.5 * people + 12, intake_ls / box_ls.sum(), 0.0
    # The share of the supply that no one has used yet, followed round and round the ducts.
    for _ in range(2000):
        unused = outdoor + (1 - outdoor) * (unused - used_ls.sum() / box_ls.sum())
    assert min(0.8 * unused * box_ls / used_ls) == pytest.approx(1)


def test_zones_with_no_sensor_or_no_count_take_their_design_air(floor):
    more = '[[zones]]\nid = 9\nname = "Hall"\noutdoor_air = { area = 50, design = 30 }'
    air = floor((40, 40), intake="efficiency = 0.8", more=more)
    assert step(air, (4, np.nan), unsensed_ls=[np.nan]).handlers == pytest.approx([104 / 0.8])
    assert step(air, (np.nan, np.nan), unsensed_ls=[np.nan]).handlers == [500]


def test_the_intake_keeps_its_least_flow(floor):
    assert step(floor(intake="min = 100"), 0).handlers == [100]


def test_one_full_room_among_ten_gets_its_air_through_an_unread_box(floor):
    people = [16] + [0] * 9
    result = step(floor([40] * 10, intake="max = 900"), people, box_ls=[np.nan] * 10)
    used_ls = 52 + 9 * 12
    # ASHRAE 62.1's simplified procedure, with a tenth of the design population present.
    assert result.handlers == pytest.approx([used_ls / (0.88 * 0.1 + 0.22)])


@pytest.mark.parametrize("seed", range(20))
def test_unread_boxes_that_follow_the_guide_leave_no_zone_short(floor, seed):
    random = np.random.default_rng(seed)
    people = random.choice([0, 0, 3, 16], 5)
    needed_ls = 2.5 * people + 12
    box_ls = needed_ls * random.choice([1.5, 2, 10], 5)
    read_ls = np.where(random.random(5) < random.choice([0.5, 1]), np.nan, box_ls)
    (intake_ls,) = step(floor([40] * 5, intake="max = 5000"), people, box_ls=read_ls).handlers
    outdoor, unused = min(intake_ls / box_ls.sum(), 1), 0.0
    for _ in range(2000):
        unused = outdoor + (1 - outdoor) * (unused - needed_ls.sum() / box_ls.sum())
    assert min(unused * box_ls / needed_ls) >= 1 - 1e-9
