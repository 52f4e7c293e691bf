"""Follows the walk through steps 3 and 4 of docs/guide.md, with free ports in place of its own."""

import asyncio
import re
import shlex
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pytest
from rusty_bacnet import BacnetError, ObjectIdentifier, ObjectType

from mock_bacnet import Building, LogSpec
from mock_bacnet.example import FIRST_PORT, whole_example
from tests.support.commissioning import command, fill_in_volumes, sheet_rows
from tests.support.network import PATIENCE_S, free_address, until
from tests.support.rusty import COUNT, analog_value, open_workstation

GUIDE = Path(__file__).parents[2] / "docs" / "guide.md"
HEALTHS = [ObjectIdentifier(ObjectType.MULTI_STATE_VALUE, n) for n in (101, 201, 301, 401)]


async def test_discover_fill_in_check_and_run_give_healthy_counts(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    walk = "\n".join(GUIDE.read_text("utf-8").split("\n## ")[3:5]).replace("\\\n", " ")
    volumes_m3 = dict(re.findall(r"^ *\| (.+?) \| (\d+) \|$", walk, re.MULTILINE))
    # Well into a morning meeting, so that the first room's CO2 has risen.
    specs = [replace(spec, logs=LogSpec()) for spec in whole_example()]
    async with Building(specs, start_s=7.75 * 3600) as building:
        for _ in range(24):
            building.advance(300)
        own = free_address()
        addresses = dict(enumerate([d.address for d in building.devices.values()], FIRST_PORT))
        walk = re.sub(r"127.0.0.1:(\d+)", lambda m: addresses.get(int(m[1]), own), walk)
        commands = map(shlex.split, re.findall(r"^ *co2-occupancy (.*)", walk, re.M))
        _, discover, check, trend_logs, prime, run, update, _, reload = commands

        assert await command(*discover) == 0
        assert await command(*check) == 2
        assert "zones.csv, row 2 ('Conference 3.14'): volume_m3" in capsys.readouterr().err
        sheet = tmp_path / "zones.csv"
        fill_in_volumes(sheet, [volumes_m3[row["name"]] for row in sheet_rows(sheet)])
        assert [await command(*each) for each in (check, trend_logs, prime)] == [0, 0, 0]
        assert "Primed 4 zones" in capsys.readouterr().out

        gateway = await asyncio.create_subprocess_exec(
            sys.executable, "-m", "bacnet_co2_occupancy", *run
        )
        try:
            async with open_workstation(own, apdu_timeout_ms=200) as workstation:

                async def all_are_healthy():
                    with suppress(BacnetError):
                        return [await workstation.read(each) for each in HEALTHS] == [1] * 4

                await until(all_are_healthy)
                people = building.true_counts()["Conference 3.14"]
                assert people > 0
                assert await workstation.read(COUNT) == pytest.approx(people, rel=0.5)

                assert await command(*update) == 0
                fill_in_volumes(sheet, [volumes_m3[row["name"]] for row in sheet_rows(sheet)])
                assert [await command(*each) for each in (check, reload)] == [0, 0]
                assert await workstation.read(analog_value(90101), "OBJECT_NAME") == "AHU-1 count"
                assert await all_are_healthy()
        finally:
            gateway.terminate()
            await asyncio.wait_for(gateway.wait(), PATIENCE_S)
