"""A gateway on the mock building, for the benchmarks that try its endurance."""

import asyncio
import socket
import subprocess
import sys
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager, suppress
from pathlib import Path

from mock_bacnet import Building, DeviceSpec, ZoneSpec
from tests.support.network import free_address

ROLES = ("return_co2", "supply_co2", "airflow", "motion")
DAY_S = 86_400
ROUTES = ("/", "/devices", "/zones/1", "/status.json", "/metrics")


def rooms(count: int) -> list[DeviceSpec]:
    """Controllers of one conference room each."""
    return [DeviceSpec(1000 + n, f"vav{n}", (ZoneSpec(f"Room {n}"),)) for n in range(1, count + 1)]


def write_site(folder: Path, building: Building, **gateway_keys: float) -> Path:
    """Every zone writes its count back to its controller."""
    lines = [
        "[gateway]",
        f'address = "{free_address()}"',
        f'status_page = "{free_address(socket.SOCK_STREAM)}"',
        "device_id = 389001",
        *(f"{key} = {value}" for key, value in gateway_keys.items()),
    ]
    for zone_id, (name, device) in enumerate(building.devices.items(), 1):
        (room,) = device.spec.zones
        lines += [
            f'[devices.{name}]\nid = {device.spec.device_id}\naddress = "{device.address}"',
            f'[[zones]]\nid = {zone_id}\nname = "{room.name}"\nvolume_m3 = {room.volume_m3}',
            *(f'{role} = "{name}/{device.object_id(role)}"' for role in ROLES),
            f'write.count = "{name}/{device.object_id("count_command")}"',
        ]
    path = folder / "site.toml"
    path.write_text("\n".join(lines), encoding="utf-8")
    return path


@asynccontextmanager
async def running(
    site: Path,
    *flags: str,
    errors: int = subprocess.DEVNULL,
    env: Mapping[str, str] | None = None,
    wrapper: Sequence[str] = (),
) -> AsyncIterator[asyncio.subprocess.Process]:
    """`run` in a process of its own, which is killed if it outlives the block."""
    command = (*wrapper, sys.executable, "-m", "bacnet_co2_occupancy", "run", site, *flags)
    process = await asyncio.create_subprocess_exec(*command, stderr=errors, env=env)
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            process.kill()
        await process.wait()


async def fetch(address: str, route: str) -> bytes:
    """The body of one of the status page's routes. Raises OSError where it is not served."""
    host, port = address.split(":")
    reader, writer = await asyncio.open_connection(host, port)
    try:
        writer.write(f"GET {route} HTTP/1.1\r\nHost: {address}\r\n\r\n".encode())
        return (await reader.read()).partition(b"\r\n\r\n")[2]
    finally:
        writer.close()
