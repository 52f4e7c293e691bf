import asyncio
import re
import signal
import socket
import sys
from asyncio.subprocess import PIPE

import pytest
from rusty_bacnet import BACnetClient, ObjectIdentifier, ObjectType, PropertyIdentifier

from bacnet_co2_occupancy.cli.main import main
from tests.support.rusty import LOOPBACK


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
async def test_serves_what_it_prints_until_stopped(stop):
    command = ["-m", "bacnet_co2_occupancy", "mock", "--port", "0", "--speed", "600"]
    mock = await asyncio.create_subprocess_exec(sys.executable, *command, stdout=PIPE, stderr=PIPE)
    client = BACnetClient(**LOOPBACK)
    try:
        async with asyncio.timeout(60), client:
            printed = (await mock.stdout.readuntil(b"Mon 09:30")).decode()
            address = re.search(r"device 1001 at (\S+)", printed)[1]
            co2 = ObjectIdentifier(ObjectType.ANALOG_INPUT, 1)
            readings = set()
            while len(readings) < 2:
                reply = await client.read_property(address, co2, PropertyIdentifier.PRESENT_VALUE)
                readings.add(reply.value)
                await asyncio.sleep(0.05)
            mock.send_signal(stop)
            _, errors = await mock.communicate()
    finally:
        if mock.returncode is None:
            mock.kill()
            await mock.wait()
    assert (mock.returncode, errors) == (0, b"")
    assert all(400 < ppm < 1200 for ppm in readings)


def test_names_a_taken_port(capsys):
    with socket.socket(type=socket.SOCK_DGRAM) as owner:
        owner.bind(("127.0.0.1", 0))
        port = str(owner.getsockname()[1])
        assert main(["mock", "--port", port]) == 2
    assert port in capsys.readouterr().err


@pytest.mark.parametrize(
    "option", ["--speed=0", "--speed=nan", "--speed=1e9", "--port=-1", "--port=65535"]
)
def test_names_an_impossible_option(option, capsys):
    assert main(["mock", option]) == 2
    assert option.split("=")[0] in capsys.readouterr().err
