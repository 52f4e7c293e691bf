"""Broadcasts between two network namespaces. test_bad_network.py runs this in a new one.

The peers are bare sockets in a second namespace, joined to the first by two veth pairs.
"""

import ctypes
import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, nullcontext
from datetime import UTC, datetime
from pathlib import Path

import pytest

from bacnet_co2_occupancy.bacnet import Identity, open_node
from bacnet_co2_occupancy.estimation import Health
from bacnet_co2_occupancy.gateway import Gateway
from bacnet_co2_occupancy.pointmap import load_site
from mock_bacnet import Building, DeviceSpec, Quirk
from tests.support import bare
from tests.support.commissioning import command, sheet_rows
from tests.support.network import open_wire, until

# From the range set aside for benchmarks.
GATEWAY, PEER, ROUTER, STRANGER = "198.18.0.10", "198.18.2.20", "198.18.2.21", "198.19.0.20"
ON_THE_WRONG_WIRE = "198.18.2.99"
DIRECTED, LIMITED = "198.18.3.255:47808", "255.255.255.255:47808"
WHO_IS, WHO_HAS = bytes.fromhex("0100 1008"), bytes.fromhex("0100 1007 2c0200004d")
I_AM, I_HAVE = bytes.fromhex("1000 c40200004d"), bytes.fromhex("1001 c40200004d")
_CLONE_NEWNET = 0x40000000


def ip(*commands):
    subprocess.run(["ip", "-batch", "-"], input="\n".join(commands), text=True, check=True)


@pytest.fixture(scope="module")
def field():
    """A thread in the second namespace. A socket stays in the namespace where it was made."""
    if Path("/proc/self/net/route").read_text().count("\n") > 1:
        pytest.exit("this namespace has routes: run it under `unshare --map-root-user --net`")
    with ThreadPoolExecutor(1) as thread:
        assert thread.submit(ctypes.CDLL(None).unshare, _CLONE_NEWNET).result() == 0
        thread.submit(
            ip,
            f"link add name field type veth peer name office netns {os.getpid()}",
            f"link add name far type veth peer name other netns {os.getpid()}",
            *(f"address add {each}/22 dev field" for each in (PEER, ROUTER, STRANGER)),
            f"address add {ON_THE_WRONG_WIRE}/32 dev far",
            "link set field up",
            "link set far up",
        ).result()
        ip(
            "address add 198.19.0.10/22 dev office",
            f"address add {GATEWAY}/22 dev office label office:1",
            "address add 198.19.8.10/24 dev other",
            *(f"link set {name} up" for name in ("office", "other", "lo")),
        )
        # Or the kernel would drop what the gateway is meant to.
        for setting in Path("/proc/sys/net/ipv4/conf").glob("*/rp_filter"):
            setting.write_text("0")
        yield thread


@pytest.fixture
def wire_at(field):
    with ExitStack() as stack:
        yield lambda *place: field.submit(stack.enter_context, open_wire(*place)).result()


def site(folder, device_keys=""):
    (folder / "site.toml").write_text(f"""
        [gateway]\naddress = "{GATEWAY}/22"\ndevice_id = 77\ntimeout_s = 1\nstatus_page = "off"
        [devices.box]\nid = 1001\n{device_keys}
        [[zones]]\nid = 1\nname = "Room"\nvolume_m3 = 100\nreturn_co2 = "box/ai:1"
    """)
    return folder / "site.toml"


def shouting(wire_at, *, routed=False):
    """A controller that answers Who-Is and Who-Is-Router only to 255.255.255.255."""
    sensor = {bare.NAME: bare.text("Room 1 CO2"), bare.PRESENT_VALUE: bare.real(852)}
    own = wire_at(ROUTER if routed else PEER, 47808)
    controller = bare.Bare(own, {(bare.ANALOG_INPUT, 1): sensor}, routed=routed, shout=LIMITED)
    return bare.serving(controller, own, wire_at("198.18.3.255", 47808))


async def answers(wire, npdu, address):
    """The first APDU that a broadcast brings, and any more before the answer to a later read."""
    wire.send(bare.datagram(npdu, is_broadcast=True), address)
    # The read waits, since it goes to another socket, which a busy gateway may serve first.
    heard = [(await wire.receive())[0][6:13]]
    wire.send(bare.datagram(bytes.fromhex("0104 0005010c 0c0200004d 194b")), f"{GATEWAY}:47808")
    while (apdu := (await wire.receive())[0][6:])[0] != 0x30:
        heard.append(apdu[:7])
    return heard


async def test_run_answers_each_kind_once_with_no_capabilities(wire_at, tmp_path):
    confined = ["setpriv", "--bounding-set=-all", "--inh-caps=-all", "--no-new-privs"]
    run = [sys.executable, "-m", "bacnet_co2_occupancy", "run", site(tmp_path)]
    with subprocess.Popen([*confined, *run], stderr=subprocess.PIPE) as gateway:
        try:
            assert any(b"serving" in line for line in gateway.stderr)
            assert "CapEff:\t0000000000000000" in Path(f"/proc/{gateway.pid}/status").read_text()
            wire = wire_at(PEER)
            for address in (DIRECTED, LIMITED):
                assert await answers(wire, WHO_IS, address) == [I_AM]
                assert await answers(wire, WHO_HAS, address) == [I_HAVE]
        finally:
            gateway.terminate()


async def test_another_subnet_and_another_interface_are_not_heard(wire_at):
    async with open_node(f"{GATEWAY}/22", Identity(77)) as node:
        heard = []

        async def note(who_is):
            heard.append(str(who_is.pduSource).partition(":")[0])

        node.app.do_WhoIsRequest = note
        with open_wire("255.255.255.255", 47808) as witness:
            for host in (STRANGER, ON_THE_WRONG_WIRE):
                wire_at(host).send(bare.datagram(WHO_IS, is_broadcast=True), LIMITED)
                assert (await witness.receive())[1].startswith(host)
        wire_at(PEER).send(bare.datagram(WHO_IS, is_broadcast=True), LIMITED)
        await until(lambda: PEER in heard)
    assert heard == [PEER]


@pytest.mark.parametrize("routed", [False, True])
async def test_the_gateway_finds_a_device_or_its_router(wire_at, tmp_path, routed):
    path = site(tmp_path, 'address = "2001:5"' * routed)
    async with shouting(wire_at, routed=routed), Gateway(load_site(path)) as gateway:
        assert (await gateway.cycle(60, datetime.now(UTC))).health.tolist() == [Health.OK]
        assert gateway.latest.readings[0, 0] == 852


@pytest.mark.parametrize("beside_the_gateway", [False, True])
async def test_check_and_discover_find_it_too(wire_at, tmp_path, capsys, beside_the_gateway):
    path, draft = site(tmp_path), tmp_path / "draft"
    draft.mkdir()
    holder = Gateway(load_site(path)) if beside_the_gateway else nullcontext()
    async with shouting(wire_at), holder:
        assert await command("check", path) == 0
        assert " 852 " in capsys.readouterr().out
        options = "--address", f"{GATEWAY}/22", "--timeout", 1, "--output", draft / "site.toml"
        assert await command("discover", *options) == 0
    (row,) = sheet_rows(next(draft.glob("*.csv")))
    assert row["return_co2"].endswith("/analog-input:1")


@pytest.mark.parametrize("shared", ["198.18.3.255", "255.255.255.255"])
async def test_all_three_work_beside_a_program_that_shares_by_reuseaddr(wire_at, tmp_path, shared):
    path, draft = site(tmp_path), tmp_path / "draft.toml"
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as neighbour:
        neighbour.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        neighbour.bind((shared, 47808))
        async with shouting(wire_at):
            assert await command("check", path) == 0
            options = "--address", f"{GATEWAY}/22", "--timeout", 1, "--output", draft
            assert await command("discover", *options) == 0
        async with Gateway(load_site(path)):
            assert await answers(wire_at(PEER), WHO_IS, f"{shared}:47808") == [I_AM]
        neighbour.setblocking(False)
        assert neighbour.recv(2048)


async def test_the_gateway_finds_a_device_whose_i_am_comes_from_a_spare_port(wire_at, tmp_path):
    sensor = {(bare.ANALOG_INPUT, 1): {bare.PRESENT_VALUE: bare.real(852)}}
    own, everyone = wire_at(PEER, 47808), wire_at("198.18.3.255", 47808)
    async with (
        bare.serving(bare.Bare(own, dict(sensor)), own),
        bare.serving(bare.Bare(wire_at(PEER), dict(sensor), shout=DIRECTED), everyone),
        Gateway(load_site(site(tmp_path))) as gateway,
    ):
        await gateway.cycle(60, datetime.now(UTC))
        assert (gateway.latest.readings[0, 0], gateway.devices()[0].address) == (852, PEER)


async def test_the_mock_hears_it_and_can_answer_the_same_way(wire_at):
    spec = DeviceSpec(77, host=f"{GATEWAY}/22", port=47808, quirks={Quirk.LIMITED_BROADCASTS})
    listener = wire_at("255.255.255.255", 47808)
    async with Building([spec]):
        wire_at(PEER).send(bare.datagram(WHO_IS, is_broadcast=True), LIMITED)
        heard = [(await listener.receive())[0] for _ in range(2)]
    assert I_AM in heard[1]
