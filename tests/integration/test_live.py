"""The whole gateway, between a controller and a workstation of another BACnet stack."""

import csv
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from bacnet_co2_occupancy.cli.main import main
from bacnet_co2_occupancy.gateway import Gateway
from bacnet_co2_occupancy.pointmap import load_site
from tests.support.network import free_address
from tests.support.rusty import (
    CELSIUS,
    COUNT,
    HEALTH,
    OCCUPIED,
    PPM,
    analog_value,
    open_controller,
    open_workstation,
)
from tests.support.sites import TEN_PEOPLE, write_site

START = datetime(2026, 3, 2, 9, tzinfo=UTC)


@asynccontextmanager
async def building(folder, inputs=TEN_PEOPLE):
    address = free_address()
    async with (
        open_controller(inputs) as controller,
        Gateway(load_site(write_site(folder, address, controller.address))) as gateway,
        open_workstation(address) as workstation,
    ):
        yield controller, gateway, workstation


async def run_cycles(gateway, cycles):
    for _ in range(cycles):
        await gateway.cycle(
            60, gateway.latest.time + timedelta(minutes=1) if gateway.latest else START
        )


async def health_name(workstation):
    return await workstation.read(HEALTH, "STATE_TEXT", await workstation.read(HEALTH))


async def test_ten_people_are_read_and_a_subscriber_is_told_of_more(tmp_path):
    async with building(tmp_path) as (controller, gateway, workstation):
        await run_cycles(gateway, 1)
        assert await workstation.read(COUNT) == pytest.approx(10, abs=1)
        assert await workstation.read(analog_value(102)) == pytest.approx(888 - 420, abs=30)
        assert await workstation.read(OCCUPIED) == 1
        assert await health_name(workstation) == "ok"

        _, before, _ = await workstation.subscribe(COUNT)
        await controller.set(1, 900)
        await run_cycles(gateway, 1)
        target, after, in_fault = await workstation.told()
        assert (target, in_fault) == (COUNT, False)
        assert after > before
        assert after == await workstation.read(COUNT)


async def test_a_flagged_sensor_faults_the_zone_until_it_is_back(tmp_path):
    async with building(tmp_path) as (controller, gateway, workstation):
        await run_cycles(gateway, 1)
        await controller.take_out_of_service(1)
        await run_cycles(gateway, 4)
        assert await workstation.read(COUNT, "RELIABILITY") == 0
        await run_cycles(gateway, 1)
        assert await workstation.read(COUNT, "RELIABILITY") != 0
        assert await health_name(workstation) == "sensor_fault"

        await controller.take_out_of_service(1, False)
        await run_cycles(gateway, 5)
        assert await health_name(workstation) == "ok"
        assert await workstation.read(COUNT) == pytest.approx(10, abs=1)


async def test_a_temperature_is_not_taken_for_co2(tmp_path):
    inputs = [(888.0, CELSIUS), (420.0, PPM), TEN_PEOPLE[2]]
    async with building(tmp_path, inputs) as (_, gateway, workstation):
        await run_cycles(gateway, 5)
        assert await health_name(workstation) == "wrong_unit"
        assert await workstation.read(COUNT, "RELIABILITY") != 0


async def test_the_gateway_and_replay_give_the_same_counts(tmp_path):
    random = np.random.default_rng(2)
    minutes = np.arange(90)
    # Whole numbers, which BACnet's 32-bit reals carry exactly.
    return_ppm = np.round(700 - 260 * np.cos(minutes / 14) + random.normal(0, 6, 90))
    supply_ppm = np.round(random.normal(420, 3, 90))
    airflow_ls = np.where(minutes < 50, 80.0, 140.0)
    return_ppm[[20, 21, *range(60, 68)]] = np.nan  # A gap to coast over, and one that faults.
    gaps_s = random.choice([30, 60, 60, 120], 90).tolist()

    trend, output = tmp_path / "trend.csv", tmp_path / "counts.csv"
    lines, live, now = ["timestamp,return_co2,supply_co2,airflow"], [], START
    async with building(tmp_path) as (controller, gateway, workstation):
        for gap_s, *values in zip(gaps_s, return_ppm, supply_ppm, airflow_ls, strict=True):
            now += timedelta(seconds=gap_s)
            missing = bool(np.isnan(values[0]))
            await controller.take_out_of_service(1, missing)
            for instance, value in enumerate(values, 1):
                if not np.isnan(value):
                    await controller.set(instance, value)
            await gateway.cycle(gap_s, now)
            sound = await workstation.read(COUNT, "RELIABILITY") == 0
            live.append(await workstation.read(COUNT) if sound else np.nan)
            co2 = "" if missing else values[0]
            lines.append(f"{now.isoformat()},{co2},{values[1]},{values[2] * 3.6}")

    trend.write_text("\n".join(lines))
    assert main(["replay", str(trend), "--output", str(output), "--volume", "120"]) == 0
    with output.open(encoding="utf-8-sig") as rows:
        replayed = [float(row["count"] or "nan") for row in csv.DictReader(rows)]
    assert np.nanmax(live) - np.nanmin(live) > 5
    assert np.isnan(live).any()
    np.testing.assert_allclose(live, replayed, atol=0.006)  # The file's rounding.
