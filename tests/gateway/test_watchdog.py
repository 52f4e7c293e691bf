import asyncio
import socket

import pytest

from bacnet_co2_occupancy.gateway.heartbeat import Heartbeat
from bacnet_co2_occupancy.gateway.watchdog import keep_pinging


@pytest.mark.parametrize("prefix", ["", "@"], ids=["file", "abstract"])
async def test_pings_stop_while_cycles_do(tmp_path, monkeypatch, prefix):
    now_s = 0
    path = str(tmp_path / "n")
    monkeypatch.setenv("NOTIFY_SOCKET", prefix + path)
    monkeypatch.setenv("WATCHDOG_USEC", "120000000")
    heartbeat = Heartbeat(600, lambda: now_s)

    async def one_turn():
        pings = asyncio.create_task(keep_pinging(heartbeat))
        await asyncio.sleep(0)
        pings.cancel()
        return systemd.recv(99)

    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("\0" * len(prefix) + path)
        systemd.setblocking(False)
        now_s = 700
        assert await one_turn() == b"WATCHDOG=1"
        now_s = 2000
        with pytest.raises(BlockingIOError):
            await one_turn()
        with heartbeat.beat():
            now_s += 1
        assert await one_turn() == b"WATCHDOG=1"
