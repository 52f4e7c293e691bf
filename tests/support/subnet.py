"""Run in a new network namespace: a gateway, joined by a veth pair to a mock in a second one.

It prints each zone's health. The site file gives the address of no IP device and of no router.
"""

import asyncio
import subprocess
import sys
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from bacnet_co2_occupancy.estimation import Health
from bacnet_co2_occupancy.gateway import Gateway
from bacnet_co2_occupancy.pointmap import load_site
from mock_bacnet import Building
from tests.support.mock_site import numbered_devices, site_text

# From the range set aside for benchmarks. Only a /22 holds all three.
GATEWAY, CONTROLLER, ROUTER = "198.18.0.10/22", "198.18.2.20/22", "198.18.3.1/22"
SPECS = [
    replace(spec, host=ROUTER if station else CONTROLLER, port=47808, station=station)
    for spec, station in zip(numbered_devices(3), (None, 5, 6), strict=True)
]


def ip(command):
    subprocess.run(["ip", *command.split()], check=True)


async def serve_mock():
    print("isolated", flush=True)
    sys.stdin.readline()
    for address in (CONTROLLER, ROUTER):
        ip(f"address add {address} dev field")
    ip("link set field up")
    async with Building(SPECS, 9.5 * 3600):
        print("serving", flush=True)
        await asyncio.to_thread(sys.stdin.read)


async def count(folder):
    path = folder / "site.toml"
    path.write_text(site_text(SPECS, f'address = "{GATEWAY}"', {"vav3": 'address = "2001:6"'}))
    async with Gateway(load_site(path)) as gateway:
        estimates = await gateway.cycle(60, datetime.now(UTC))
    print(*(Health(state).label for state in estimates.health))


def main(folder):
    command = ["unshare", "--net", sys.executable, "-m", __spec__.name]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as mock:
        mock.stdout.readline()
        ip(f"link add name office type veth peer name field netns {mock.pid}")
        ip(f"address add {GATEWAY} dev office")
        ip("link set office up")
        ip("link set lo up")
        mock.stdin.write(b"\n")
        mock.stdin.flush()
        mock.stdout.readline()
        asyncio.run(count(folder))


if __name__ == "__main__":
    if Path("/proc/self/net/route").read_text().count("\n") > 1:
        sys.exit("this namespace has routes: run it under `unshare --map-root-user --net`")
    main(Path(sys.argv[1])) if sys.argv[1:] else asyncio.run(serve_mock())
