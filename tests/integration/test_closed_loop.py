"""The gateway commanding VAV boxes over BACnet/IP, so that its estimate feeds on itself."""

import numpy as np
import pytest

from bacnet_co2_occupancy.estimation import Health
from bacnet_co2_occupancy.gateway import Gateway
from benchmarks.control.scores import score
from benchmarks.control.simulation import (
    HIGH_RATES,
    TRACE,
    Loop,
    co2_control,
    open_boxes,
    open_loop,
    run_alone,
    write_site,
)
from mock_bacnet import Failure

HOUR_S = 3600
# 16 seats at 7 L/s and 40 m² at 0.7 L/s. Eight people meet from 09:00 to 10:30, four from 11:00.
CONFERENCE, DESIGN_LS, EMPTY_LS = HIGH_RATES[0], 140, 28


async def test_airflow_follows_a_morning_of_meetings_without_swinging(tmp_path):
    async with open_loop(tmp_path, [CONFERENCE], 7 * HOUR_S) as loop:
        (trace,) = await loop.run(6 * 60)
    by_co2 = score(CONFERENCE, run_alone(CONFERENCE, co2_control(CONFERENCE), 6 * 60, 7 * HOUR_S))
    scores, flow_ls = score(CONFERENCE, trace), trace["flow_ls"]

    assert flow_ls[-15:].mean() < EMPTY_LS + 2 * 7
    assert flow_ls[150:209].min() >= EMPTY_LS + 8 * 7
    assert flow_ls.mean() < 0.7 * DESIGN_LS
    assert scores.under_h < by_co2.under_h
    assert max(scores.delays_min) <= 15
    assert scores.travel_per_h < 0.25
    for settled_ls in (flow_ls[150:209], flow_ls[270:299]):
        assert np.ptp(settled_ls) < 0.15 * DESIGN_LS


@pytest.mark.parametrize("failure", [Failure.ZERO, Failure.FAULT_FLAG, Failure.NAN])
async def test_a_failed_sensor_brings_design_airflow_until_it_is_mended(tmp_path, failure):
    async with open_loop(tmp_path, [CONFERENCE], 7 * HOUR_S) as loop:
        assert (await loop.run(30))["flow_ls"][0, -1] < DESIGN_LS / 2
        loop.building.devices["vav"].fail(failure)
        assert (await loop.run(15))["flow_ls"][0, 7:] == pytest.approx(DESIGN_LS)
        loop.building.devices["vav"].fail(None)
        assert (await loop.run(20))["flow_ls"][0, -1] < DESIGN_LS / 2


async def test_mistakes_starve_a_room_for_less_time_than_co2_control_does(tmp_path):
    room = CONFERENCE.told("", air_rule="least_air")
    rooms = [room.told(" volume", volume_m3=40), room.told(" airflow")]
    async with open_loop(tmp_path, rooms, 8.5 * HOUR_S) as loop:
        loop.building.devices["vav"].fail(Failure.ZERO, "airflow", 1)
        traces = await loop.run(2 * 60)
    by_co2 = score(room, run_alone(room, co2_control(room), 2 * 60, 8.5 * HOUR_S))
    assert all(score(room, trace).under_h < by_co2.under_h for trace in traces)
    assert traces["health"][:, -5].tolist() == [Health.VOLUME_IMPLAUSIBLE, Health.CO2_BACKSTOP]


async def test_the_backstop_holds_a_room_near_its_limit_without_swinging(tmp_path):
    room = CONFERENCE.told("", air_rule="least_air", air_co2_limit_ppm=700)
    async with open_loop(tmp_path, [room], 8.75 * HOUR_S) as loop:
        (trace,) = await loop.run(104)
    settled = trace[-40:]
    assert (settled["health"] == Health.CO2_BACKSTOP).all()
    assert 700 < settled["co2_ppm"].min() < settled["co2_ppm"].max() < 770
    assert np.ptp(settled["flow_ls"]) < 0.1 * DESIGN_LS


async def test_a_stopped_gateway_leaves_the_box_at_design_airflow(tmp_path):
    async with open_boxes([CONFERENCE], 7 * HOUR_S) as building:
        async with Gateway(write_site(tmp_path, [CONFERENCE], building)) as gateway:
            assert (await Loop(building, gateway).run(30))["flow_ls"][0, -1] < DESIGN_LS / 2
        building.advance(90)
        assert building.zones[CONFERENCE.name].airflow_m3h == pytest.approx(3.6 * DESIGN_LS)


def test_scores_of_a_trace_worked_by_hand():
    # Eight people need 84 L/s for 90 minutes. They get it 10 minutes late, then a ±7 L/s wobble.
    trace = np.zeros(100, TRACE)
    trace["people"][10:] = 8
    trace["co2_ppm"][[5, 50, 51, 52]] = 1100
    trace["flow_ls"] = [28] * 20 + [84] * 40 + [91] * 10 + [84] * 10 + [91] * 20
    scores = score(CONFERENCE, trace)
    assert scores.air_m3 == pytest.approx(0.06 * (28 * 20 + 84 * 50 + 91 * 30))
    assert (scores.occupied_h, scores.above_limit_h) == pytest.approx((1.5, 0.05))
    assert (scores.under_h * 60, *scores.delays_min) == pytest.approx((10, 10))
    assert scores.reversals_per_h == pytest.approx(2, rel=0.02)
    assert scores.travel_per_h == pytest.approx(21 / DESIGN_LS, rel=0.02)
