"""Database_Revision across restarts, as another stack reads it."""

import shutil

from bacnet_co2_occupancy.gateway import Gateway
from bacnet_co2_occupancy.pointmap import load_site
from tests.support.network import free_address
from tests.support.rusty import device, open_workstation
from tests.support.sites import DEVICE_ID, write_site

HALL = '[[zones]]\nid = 2\nname = "Hall"\nvolume_m3 = 50\nreturn_co2 = "vav1/ai:4"\n'


async def revision(folder, more=""):
    site = load_site(write_site(folder, free_address(), "127.0.0.1:9", more=more))
    async with Gateway(site), open_workstation(site.gateway.address) as station:
        return await station.read(device(DEVICE_ID), "DATABASE_REVISION")


async def test_it_rises_when_objects_or_names_change_and_only_then(tmp_path):
    changes = [
        "",
        HALL,
        HALL.replace("Hall", "Foyer"),
        HALL.replace("id = 2", "id = 3"),
        HALL + 'publish = ["count"]',
        "[air_handlers.ahu]\nid = 9",
        "",
    ]
    seen = [await revision(tmp_path, more) for more in changes]
    assert seen == sorted(set(seen))
    assert await revision(tmp_path, 'seats = 12\nmotion = "vav1/bi:1"') == seen[-1]


async def test_a_lost_store_does_not_give_other_objects_the_same_number(tmp_path):
    first = await revision(tmp_path)
    shutil.rmtree(tmp_path / "state")
    assert await revision(tmp_path, HALL) != first
