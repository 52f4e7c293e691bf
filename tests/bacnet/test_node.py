import re
import socket

import pytest

from bacnet_co2_occupancy.bacnet import Identity, open_node
from bacnet_co2_occupancy.errors import InputError
from tests.support.network import free_address, free_port, open_wire


async def test_a_port_that_another_gateway_holds_is_refused_until_it_closes():
    address = free_address()
    async with open_node(address):
        with pytest.raises(InputError, match=re.escape(address)):
            async with open_node(address):
                pass
    async with open_node(address):
        pass


async def test_an_address_of_no_interface_is_refused():
    # Reserved for documentation. The bind fails, so nothing is sent.
    with pytest.raises(InputError, match=re.escape("203.0.113.9/24")):
        async with open_node("203.0.113.9/24"):
            pass


async def test_a_broadcast_who_is_is_answered():
    port = free_port()
    async with open_node(f"127.0.0.1/8:{port}", Identity(77)):
        with open_wire() as wire:
            wire.send(bytes.fromhex("810b0008 0100 1008"), f"127.255.255.255:{port}")
            i_am, _ = await wire.receive()
    assert bytes.fromhex("1000 c40200004d") in i_am


async def test_a_broadcast_port_that_is_not_shared_is_named():
    port = free_port()
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as holder:
        holder.bind(("127.255.255.255", port))
        with pytest.raises(InputError, match="does not share"):
            async with open_node(f"127.0.0.1/8:{port}"):
                pass
