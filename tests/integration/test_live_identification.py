"""points_config/identify.toml through the whole gateway, with noisy sensors."""

import json
import sqlite3
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from rusty_bacnet import ObjectIdentifier, ObjectType

from bacnet_co2_occupancy.gateway import Gateway
from bacnet_co2_occupancy.gateway.heartbeat import Heartbeat
from bacnet_co2_occupancy.gateway.status import StatusPage
from bacnet_co2_occupancy.pointmap import load_site
from mock_bacnet import Building, SensorSpec, office
from tests.mock_bacnet.test_examples import EXAMPLES, on_free_ports
from tests.support.commissioning import command
from tests.support.rusty import open_workstation
from tests.support.status import get

MONDAY = datetime(2026, 3, 2, tzinfo=UTC)
KEYS, TRUTH = ("a_per_s", "b_per_s", "bx_per_s"), [1e-3, -8e-3, 2e-5]


async def served(site):
    async with open_workstation(site.gateway.address) as workstation:
        objects = (ObjectIdentifier(ObjectType.ANALOG_VALUE, n) for n in (407, 408, 409))
        return [await workstation.read(each) for each in objects]


async def test_a_wrong_start_is_corrected_served_drawn_stored_and_resumed(tmp_path):
    *others, lab = office()
    sensor = SensorSpec(lag_s=30, noise_ppm=5)
    lab = replace(lab, zones=(replace(lab.zones[0], return_sensor=sensor, supply_sensor=sensor),))
    async with Building([*others, lab], 7 * 3600) as building:
        path = on_free_ports(EXAMPLES / "identify.toml", tmp_path, building)
        site, heartbeat = load_site(path), Heartbeat(60)

        async def poll(gateway):
            building.advance(60)
            with heartbeat.beat():
                await gateway.cycle(60, MONDAY + timedelta(seconds=building.time_s))

        assert await command("check", str(path)) == 0
        async with Gateway(site) as gateway, StatusPage("127.0.0.1:0", gateway, heartbeat) as page:
            await poll(gateway)
            assert await served(site) == pytest.approx(np.multiply(TRUTH, [2, 0.5, 2]))
            for _ in range(12 * 60):
                await poll(gateway)
            learnt = await served(site)
            assert learnt == pytest.approx(TRUTH, rel=0.1)
            shown = (await get(page.url, "/zones/4")).text
            assert [shown.count(f"{key} × 10") for key in ("rate: a_per_s", *KEYS[1:])] == [2] * 3
            facts = json.loads((await get(page.url, "/zones/4.json")).text)
            assert facts["readings"]["profile_co2_3"] == pytest.approx(450, abs=60)

        async with Gateway(site) as gateway:
            await poll(gateway)
            assert await served(site) == learnt

        history, params, again = (tmp_path / name for name in ("h.csv", "p.toml", "again.csv"))
        assert await command("history", str(path), "--zone=4", f"--output={history}") == 0
        params.write_text(
            'method = "paper"\nidentify = true\na_per_s = 2e-3\nb_per_s = -4e-3\nbx_per_s = 4e-5'
        )
        options = f"--params={params}", f"--output={again}", "--use-counts"
        assert await command("replay", str(history), *options) == 0
        live, replayed = (
            np.genfromtxt(each, delimiter=",", names=True, encoding="utf-8-sig")[:-1]
            for each in (history, again)
        )
        for key in (*KEYS, "count"):
            assert replayed[key] == pytest.approx(live[key], rel=1e-4, abs=1e-4 * (key == "count"))

        # What has expired goes from both tables.
        path.write_text(path.read_text().replace("[gateway]", "[gateway]\nhistory_days = 0.01"))
        async with Gateway(load_site(path)) as gateway:
            await poll(gateway)
    with closing(sqlite3.connect(site.gateway.state_dir / "gateway.sqlite")) as connection:
        assert 0 < connection.execute("SELECT count(*) FROM identification").fetchone()[0] < 20
