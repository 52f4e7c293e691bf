import pytest

from bacnet_co2_occupancy.bacnet import ObjectId, open_client
from tests.support import bare


@pytest.mark.parametrize(
    ("encoded", "text"),
    [
        ("01 03a4 89ef8b63 31", "会議1"),
        ("01 0352 42 81 726f", "Büro"),
        ("01 fffe 42 81 726f", "B\ufffdro"),
        ("04 0042 00fc", "Bü"),
        ("05 42 fc 726f", "Büro"),
    ],
    ids=["code page 932", "code page 850", "unknown code page", "UCS-2", "ISO 8859-1"],
)
async def test_a_name_is_read_in_its_character_set(encoded, text):
    octets = bytes.fromhex(encoded)
    objects = {(bare.ANALOG_INPUT, 1): {bare.NAME: bytes([0x75, len(octets)]) + octets}}
    async with bare.open_bare(objects) as controller, open_client("127.0.0.1:0") as client:
        name = await client.read(controller.address, ObjectId("analog-input", 1), "object-name")
    assert name == text
