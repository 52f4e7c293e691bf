"""`backup`, and the restore that the manual describes."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from bacnet_co2_occupancy.cli.main import main
from bacnet_co2_occupancy.gateway import Gateway
from bacnet_co2_occupancy.gateway.store import backup
from bacnet_co2_occupancy.pointmap import load_site
from tests.support.commandable import WRITE_COUNT, open_commandable, step
from tests.support.network import free_address
from tests.support.sites import write_site


def content(path):
    with closing(sqlite3.connect(path)) as store:
        return [store.execute("PRAGMA user_version").fetchone(), *store.iterdump()]


def back_up(site, output):
    return main(["backup", str(site), "--output", str(output)])


@pytest.fixture
def released(tmp_path):
    """A site with a store of the first format."""
    return shutil.copytree(Path(__file__).parents[1] / "fixtures/format-1", tmp_path / "site")


async def test_a_running_gateway_is_copied_and_resumes_from_the_copy(tmp_path):
    copy, state = tmp_path / "copy.sqlite", tmp_path / "state"
    async with open_commandable() as controller:
        site = write_site(tmp_path, free_address(), controller.address, more=WRITE_COUNT)
        async with Gateway(load_site(site)) as gateway:
            await step(gateway, 3)
            await gateway.store.flush()
            assert back_up(site, copy) == 0
            assert content(copy) == content(state / "gateway.sqlite")
            await step(gateway, 2)
        state.rename(tmp_path / "aside")
        state.mkdir()
        shutil.copy(copy, state / "gateway.sqlite")
        async with Gateway(load_site(site)) as gateway:
            assert (list(gateway.store.states), len(gateway.store.claims)) == ([1], 1)
            await step(gateway)
            assert (await gateway.recent(1, 3600))["return_co2"].tolist() == [888] * 4


def test_writes_get_in_between_its_reads_and_the_copy_is_the_store_at_the_end(
    released, monkeypatch
):
    live, copy, flushes = released / "state/gateway.sqlite", released / "copy", []

    class Interrupted(sqlite3.Connection):
        def executemany(self, *arguments):
            """Whenever the copy is written, a gateway that will not wait appends and prunes."""
            if len(flushes) < 8:
                with closing(connect(live, timeout=0)) as gateway:
                    gateway.executescript("""
                        INSERT INTO cycles SELECT max(id) + 1, max(time_s), max(run_s) FROM cycles;
                        INSERT INTO history (cycle, zone, health) SELECT max(id), 1, 1 FROM cycles;
                        DELETE FROM history WHERE cycle < (SELECT min(id) + 3 FROM cycles);
                        DELETE FROM cycles WHERE id < (SELECT min(id) + 3 FROM cycles);
                        UPDATE zones SET time_s = time_s + 1;
                    """)
                flushes.append(1)
            return super().executemany(*arguments)

    connect = sqlite3.connect
    monkeypatch.setattr(backup, "_ROWS_AT_ONCE", 8)
    monkeypatch.setattr(sqlite3, "connect", lambda *a, **k: connect(*a, **k, factory=Interrupted))
    assert back_up(released / "site.toml", copy) == 0
    assert len(flushes) == 8
    assert content(copy) == content(live)


@pytest.mark.parametrize(
    "name", ["state/gateway.sqlite", "state/gateway.sqlite-journal", "link", "site.toml", "no/x"]
)
def test_it_never_writes_over_what_the_gateway_needs(released, name):
    (released / "link").hardlink_to(released / "state/gateway.sqlite")
    before = {path: path.read_bytes() for path in released.rglob("*") if path.is_file()}
    assert back_up(released / "site.toml", released / name) == 2
    assert {path: path.read_bytes() for path in released.rglob("*") if path.is_file()} == before


def test_a_damaged_or_missing_store_leaves_the_last_backup_alone(released, tmp_path, capsys):
    live, copy = released / "state/gateway.sqlite", tmp_path / "copy"
    copy.write_text("last night's")
    live.write_bytes(live.read_bytes()[:-8192] + b"\xff" * 8192)
    assert back_up(released / "site.toml", copy) == 1
    assert "damaged" in capsys.readouterr().err
    live.unlink()
    assert back_up(released / "site.toml", copy) == 1
    assert [path.read_text() for path in tmp_path.iterdir() if path.is_file()] == ["last night's"]
