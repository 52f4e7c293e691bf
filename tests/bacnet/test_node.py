import re

import pytest

from bacnet_co2_occupancy.bacnet import open_node
from bacnet_co2_occupancy.errors import InputError
from tests.support.network import free_address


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
