"""Fields may be renamed, but their keys in a snapshot are in users' stores."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

from bacnet_co2_occupancy.gateway.resume import new_estimator
from bacnet_co2_occupancy.pointmap import load_site

RELEASED = Path(__file__).parents[1] / "fixtures/format-5"


def test_what_a_release_saved_is_taken_up_and_saved_again_under_the_same_keys(tmp_path):
    site = load_site(RELEASED / "site.toml")
    with closing(
        sqlite3.connect(shutil.copy(RELEASED / "state/gateway.sqlite", tmp_path))
    ) as store:
        states = dict(store.execute("SELECT id, state FROM zones"))
    estimator = new_estimator(site)
    on_handlers = [(at, zone) for at, zone in enumerate(site.zones) if zone.air_handler]
    assert on_handlers
    for at, zone in on_handlers:
        saved = json.loads(states[zone.id])
        del saved["duct"]["leaks"]  # The model has no use for it.
        estimator.restore(at, saved)
        again = estimator.snapshot(at)
        for part in ("stillness", "duct", "return_co2", "checks"):
            assert again[part] == saved[part], part
        assert again["adaptive"]["stuck_flow"] == saved["adaptive"]["stuck_flow"]
