"""Changing the site of a running gateway."""

import csv
import gc
import stat

import pytest
from rusty_bacnet import BacnetProtocolError

from bacnet_co2_occupancy.errors import OccupancyError
from bacnet_co2_occupancy.faults import Health
from bacnet_co2_occupancy.gateway.heartbeat import Heartbeat
from bacnet_co2_occupancy.gateway.status import StatusPage
from benchmarks.rig import running
from mock_bacnet import Failure
from tests.support.commissioning import command
from tests.support.edited_site import boxes, open_edited
from tests.support.network import until
from tests.support.reports import by_zone, tables
from tests.support.rusty import COUNT, HEALTH, analog_value, device
from tests.support.status import get

AIR = {"use": "conference", "floor_m2": 40, "seats": 16}


def held(site, name, zone=0):
    slots = site.building.devices[name].object("count_command", zone).priorityArray
    return slots[15].real


def write_counts(site):
    for keys in site.zones.values():
        name, instance = keys["return_co2"].split("/analog-input:")
        keys["write.count"] = f"{name}/analog-value:{instance}"


async def test_an_unchanged_zone_goes_on_as_its_twin_that_was_never_reloaded(tmp_path):
    results = []
    for reloads in (False, True):
        (folder := tmp_path / str(reloads)).mkdir()
        async with open_edited(folder, boxes(3), 8.8 * 3600) as site:
            site.zones[2] |= AIR | {"publish": ["count", "outdoor_air"]}
            await site.start()
            await site.cycles(30)
            if reloads:
                site.zones[3]["volume_m3"] = 200
                site.zones[4] = site.zones.pop(1) | {"name": "Other"}
                said = await site.reload()
                assert "Added: Other. Changed: Room 1.2. Removed: Room 1.0." in said
            # Even with no reading to show that the sensor still works.
            site.building.devices["vav1"].fail(Failure.NAN, zone=1)
            seen = []
            for _ in range(10):
                estimates, at = await site.cycles(), list(site.zones).index(2)
                seen += [estimates.count[at], site.gateway.latest.outdoor_air[at]]
                site.building.devices["vav1"].fail(None, zone=1)
            results.append(seen)
    assert results[1] == pytest.approx(results[0], rel=0.02)


async def test_writes_and_subscriptions_stay_and_what_is_removed_is_released(tmp_path):
    async with open_edited(tmp_path, boxes(2, 1)) as site:
        write_counts(site)
        await site.start()
        await site.cycles(3)
        await until(lambda: held(site, "vav1", 1) and held(site, "vav2"))
        _, count, _ = await site.station.subscribe(COUNT)
        await site.station.subscribe(analog_value(301))
        revision = await site.station.read(device(389001), "DATABASE_REVISION")
        before, requests = held(site, "vav1"), site.building.devices["vav1"].behaviour.requests
        writes = requests["WriteProperty"]

        del site.zones[3], site.devices["vav2"], site.zones[2]["write.count"]
        await site.reload()
        await until(lambda: held(site, "vav1", 1) is None and held(site, "vav2") is None)
        assert (held(site, "vav1"), requests["WriteProperty"]) == (before, writes + 1)
        assert await site.station.read(COUNT) == count
        assert await site.station.read(COUNT, "RELIABILITY") == 0
        assert await site.station.read(device(389001), "DATABASE_REVISION") != revision
        target, _, in_fault = await site.station.told()
        assert (target, in_fault) == (analog_value(301), True)
        with pytest.raises(BacnetProtocolError):
            await site.station.read(analog_value(301))

        site.building.devices["vav1"].fail(Failure.FAULT_FLAG)
        await site.cycles(3)
        assert (await site.station.told())[0] == COUNT


async def test_a_key_that_needs_a_restart_is_named_and_nothing_changes(tmp_path):
    async with open_edited(tmp_path, boxes(2)) as site:
        await site.start()
        site.own = "period_s = 30\nvendor_id = 5"
        del site.zones[2]
        with pytest.raises(OccupancyError, match=r"period_s, vendor_id .* needs a restart"):
            await site.reload()
        assert len((await site.cycles()).count) == 2


async def test_a_zone_that_comes_back_has_what_it_learnt_but_not_its_old_count(tmp_path):
    async with open_edited(tmp_path, boxes(2), 0) as site:
        await site.start()
        assert (await site.cycles(144 + 58, 600)).count[1] > 4
        learnt, keys = site.gateway.parameters(1), site.zones.pop(2)
        await site.reload()
        await site.cycles(15, 3600)
        await site.stop()
        await site.start()
        await site.cycles()
        site.zones[2] = keys
        await site.reload()
        known = {p.key for p in site.gateway.parameters(1) if p.status == "learnt"}
        assert known >= {p.key for p in learnt if p.status == "learnt"} != set()
        estimates = await site.cycles()
        assert (estimates.health[1], round(estimates.count[1])) == (Health.OK, 0)


async def test_reloads_leave_nothing_behind(tmp_path):
    async def objects_after(reloads):
        for _ in range(reloads):
            site.zones[2]["volume_m3"] += 1
            if site.zones.pop(4, None) is None:
                site.zones[4] = spare
            await site.reload()
            await site.cycles()
        await site.gateway.store.flush()
        gc.collect()
        return len(gc.get_objects())

    async with open_edited(tmp_path, boxes(3, 1)) as site:
        write_counts(site)
        site.more, spare = "[alarms]", site.zones[4]
        site.zones[1]["publish"] = ["count", "health", "head_count"]
        await site.start()
        await site.station.subscribe(COUNT)
        before = await objects_after(6)
        assert await objects_after(40) - before < 40


async def test_the_pages_follow_before_the_next_cycle(tmp_path):
    async with open_edited(tmp_path, boxes(3)) as site:
        later = site.zones.pop(3)
        await site.start()
        heartbeat = Heartbeat(60)
        with heartbeat.beat():
            await site.cycles(3)
        async with StatusPage("127.0.0.1:0", site.gateway, heartbeat) as page:
            before = (await get(page.url, "/zones/2.json")).text
            del site.zones[1]
            site.zones[3] = later | {"window": "vav1/binary-input:1"}
            await site.reload()
            assert (await get(page.url, "/zones/2.json")).text == before
            assert '"starting"' in (await get(page.url, "/zones/3.json")).text
            routes = "/", "/zones", "/zones/3", "/metrics", "/devices", "/zones/1"
            assert [(await get(page.url, x)).status for x in routes] == [200] * 5 + [404]


async def test_an_id_that_is_given_to_another_room_brings_no_history(tmp_path):
    async def rows(site):
        assert await command("history", site.path, "--zone", 1, "--output", tmp_path / "h.csv") == 0
        return len(list(csv.DictReader((tmp_path / "h.csv").read_text().splitlines())))

    async with open_edited(tmp_path, boxes(3), 8 * 3600) as site:
        first, other = site.zones[1], site.zones.pop(3)
        await site.start()
        await site.cycles(12, 600)
        site.zones[1] = first = first | {"name": "Renamed"}
        await site.reload()
        await site.cycles(24, 600)
        assert len(await site.gateway.recent(1, 1e6)) == 36
        site.zones[1] = other
        await site.reload()
        assert await site.station.read(HEALTH) == Health.STARTING
        await site.cycles(12, 600)
        assert len(await site.gateway.recent(1, 1e6)) == 12
        await site.stop()
        assert await rows(site) == 12
        options = "--output", tmp_path / "r.html", "--csv", tmp_path / "t", "--timezone", "UTC"
        assert await command("report", site.path, *options) == 0
        used = by_zone(tables(tmp_path / "t")["use"])
        assert float(used["Room 1.2"]["person_h"]) < 0.6 * float(used["Room 1.1"]["person_h"])
        # The earlier room has lost nothing.
        site.zones[1] = first
        site.write()
        assert await rows(site) == 36


async def test_the_command_reaches_a_running_gateway(tmp_path, capsys):
    (folder := tmp_path / ("long" * 40)).mkdir()
    async with open_edited(folder, boxes(2)) as site:
        site.own, later = "period_s = 1", site.zones.pop(2)
        socket = folder / "state/gateway.socket"
        assert await command("reload", site.write()) == 1
        assert "no gateway is running" in capsys.readouterr().err
        async with running(site.path) as process:
            await until(lambda: socket.exists() and stat.S_IMODE(socket.stat().st_mode) == 0o600)
            site.zones[2] = later | {"volume_m3": "large"}
            assert await command("reload", site.write()) == 2
            assert "volume_m3" in capsys.readouterr().err
            site.zones[2] = later
            (folder / "copy.toml").write_text(site.write().read_text())
            assert await command("reload", folder / "copy.toml") == 2
            assert f"reads {site.path}" in capsys.readouterr().err
            assert await command("reload", site.path) == 0
            assert "Added: Room 1.1." in capsys.readouterr().out
            assert await until(lambda: site.station.read(analog_value(201))) > 1
            site.own = "period_s = 2"
            assert await command("reload", site.write()) == 1
            assert "period_s" in capsys.readouterr().err
            process.terminate()
            assert await process.wait() == 0
        assert not socket.exists()
