import os

import pytest

from bacnet_co2_occupancy.errors import InputError
from bacnet_co2_occupancy.tables import replacing, write_atomically


def test_interruption_leaves_the_old_file_alone(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), write_atomically(path) as file:
        file.write("new")
        raise KeyboardInterrupt
    assert [entry.read_text() for entry in tmp_path.iterdir()] == ["old"]


def test_link_is_followed_unless_it_leads_to_an_input(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.write_text("old")
    target.chmod(0o640)
    link.symlink_to(target)
    with pytest.raises(InputError, match="input"), write_atomically(link, [target]):
        pass
    with write_atomically(link) as file:
        file.write("new")
    assert (target.read_text(), target.stat().st_mode & 0o777) == ("new", 0o640)


def test_pipe_is_written_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with os.fdopen(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)) as reader:
        with write_atomically(tmp_path / "pipe") as file:
            file.write("new")
        assert reader.read() == "new"


def test_the_folder_is_synced_once_the_file_has_its_name(tmp_path, monkeypatch):
    path, synced = tmp_path / "copy.sqlite", []

    def note(descriptor):
        synced.append((os.path.samestat(os.fstat(descriptor), tmp_path.stat()), path.exists()))

    monkeypatch.setattr(os, "fsync", note)
    with replacing(path):
        pass
    assert synced == [(False, False), (True, True)]
