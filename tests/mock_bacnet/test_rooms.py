import math

import pytest

from mock_bacnet.rooms import Load, MixedPhysics, MixedRoom, PaperPhysics, PaperRoom

EMPTY = Load(people=0, supply_ppm=450, airflow_m3h=400)
TEN = Load(people=10, supply_ppm=450, airflow_m3h=400)


@pytest.mark.parametrize(("delivered", "rise_ppm"), [(1, 468), (0.5, 936), (2, 234)])
def test_steady_rise_is_breath_over_true_airflow(delivered, rise_ppm):
    # Ten people breathe out 0.1872 m³/h of CO2, which is 468 ppm of 400 m³/h.
    room = MixedRoom(120, MixedPhysics(delivered, leak_per_h=1e-9), EMPTY)
    room.advance(86_400, TEN)
    assert room.return_ppm == pytest.approx(450 + rise_ppm)


@pytest.mark.parametrize("steps", [1, 7, 900])
def test_one_air_change_leaves_a_share_of_one_over_e(steps):
    room = MixedRoom(120, MixedPhysics(leak_per_h=2 / 3), TEN)  # 4 air changes an hour in all
    for _ in range(steps):
        room.advance(900 / steps, EMPTY)
    assert room.return_ppm == pytest.approx(450 + 390 / math.e)


@pytest.mark.parametrize("time_s", [125, 600, 1801, 20_000])
def test_paper_room_follows_the_solution_along_characteristics(time_s):
    a, transit_s, bx, v = 1e-3, 125, 2e-5, 160
    decayed = (math.exp(-a * (time_s - transit_s)) - math.exp(-a * time_s)) / a
    room = PaperRoom(PaperPhysics(), EMPTY)
    room.advance(time_s, TEN)
    assert room.return_ppm == pytest.approx(450 + bx * v / a * (transit_s - decayed), abs=0.05)


def test_paper_room_mirrors_the_supply_after_the_transit_time():
    room, fresher = PaperRoom(PaperPhysics(), EMPTY), Load(0, 400, 0)
    room.advance(120, fresher)
    assert room.return_ppm == pytest.approx(450)
    room.advance(10, fresher)
    assert room.return_ppm == pytest.approx(500)
