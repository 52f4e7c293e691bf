import asyncio
import io
import json
import math
import os
import re
import subprocess
import sys

import pytest

from bacnet_co2_occupancy.cli import demo, demo_paper, demo_rig
from bacnet_co2_occupancy.cli.demo_view import Sample, View
from bacnet_co2_occupancy.cli.main import main
from tests.support.network import PATIENCE_S, until
from tests.support.status import get


def test_counts_a_day_in_a_pipe_and_leaves_nothing_behind(tmp_path):
    done = subprocess.run(
        [sys.executable, "-m", "bacnet_co2_occupancy", "demo", "--duration", "0"],
        cwd=tmp_path,
        env=os.environ | {"TMPDIR": str(tmp_path), "PYTHONIOENCODING": "ascii"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert list(tmp_path.iterdir()) == []
    assert "\x1b" not in done.stdout
    assert max(map(len, done.stdout.splitlines())) <= 80
    assert re.search(r"^14:\d\d +\d+ +12 +\d+\.\d #+", done.stdout, re.MULTILINE)
    scores = re.findall(r"^\D.* ([\d.]+) +([\d.]+) +(\d+)$", done.stdout, re.MULTILINE)
    assert len(scores) == 7
    for rmse, rmse_of_zero, answered in scores:
        # In the vacant room, answering 0 makes no error.
        assert float(rmse) < (0.5 * float(rmse_of_zero) or 0.2)
        assert int(answered) > 350


async def test_the_status_page_stays_open_and_live_after_the_day(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(demo, "END_S", demo.START_S + 20 * demo.PERIOD_S)
    monkeypatch.setattr(demo_rig, "OPEN_POLL_S", 0.01)
    playing = asyncio.create_task(demo._play(tmp_path / "site.toml", 0, keep_open=True))
    url = (await until(lambda: re.search(r"(http://\S+) until", capsys.readouterr().out)))[1]

    async def has_gone_on():
        return json.loads((await get(url, "/health")).text)["cycles"] > 22

    await until(has_gone_on)
    assert "Open Plan 201" in (await get(url, "/")).text
    playing.cancel()
    await asyncio.wait([playing], timeout=PATIENCE_S)
    assert playing.cancelled()


def test_the_papers_parameters_are_found_from_a_wrong_start(monkeypatch, capsys):
    monkeypatch.setattr(demo_paper, "END_S", 12 * 3600)
    assert main(["demo", "--paper", "--duration", "0"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert max(map(len, lines)) <= 80
    rows = [line.split() for line in lines if re.match(r"\w+ \d\d:\d\d ", line)]
    first, last = ([float(cell) for cell in row[4::3]] for row in (rows[0], rows[-1]))
    assert first == pytest.approx([2e-3, -4e-3, 4e-5])
    assert last == pytest.approx([1e-3, -8e-3, 2e-5], rel=0.05)


def test_error_is_taken_over_the_polls_that_were_answered():
    out = io.StringIO()
    polls = [(7, 4.0), (1, 5.0), (9, math.nan)]
    View({"Hall": 9, "Attic": 1}, out).summary(
        [
            {"Hall": Sample(600, people, estimate), "Attic": Sample(400, 0, math.nan)}
            for people, estimate in polls
        ]
    )
    hall, attic = out.getvalue().splitlines()[-2:]
    assert hall.split() == ["Hall", "3.50", "3.54", "5.00", "2"]
    assert not re.search(r"\d", attic)


@pytest.mark.parametrize(
    ("people", "estimate", "bar"),
    [
        (4, 4.3, "####"),
        (6, 2, "##...."),
        (2, 5, "##+++"),
        (8, 99, "########+"),
        (2, math.nan, ".."),
    ],
)
def test_bar_shows_who_was_missed_or_made_up(people, estimate, bar):
    out = io.StringIO()
    View({"Hall": 8}, out).row("09:00", [Sample(600, people, estimate)])
    assert out.getvalue().split()[-1] == bar


@pytest.mark.parametrize("duration", ["-1", "nan", "inf"])
def test_names_an_impossible_duration(duration, capsys):
    assert main(["demo", f"--duration={duration}"]) == 2
    assert "--duration" in capsys.readouterr().err
