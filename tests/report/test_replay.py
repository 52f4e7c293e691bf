"""The report, as a real browser shows it."""

from datetime import datetime, timedelta

import pytest
from playwright.sync_api import sync_playwright

from bacnet_co2_occupancy.cli.main import main
from tests.support.chromium import launch_options

HOSTILE = "<script>document.title='run'<script>=1+1"


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """Ten weeks in which ten people meet every Wednesday from 09:00 to 15:00, with one dropout."""
    folder = tmp_path_factory.mktemp("report")
    lines = [f"time,return_co2,supply_co2,airflow,occupants,{HOSTILE}"]
    for step in range(70 * 48):
        moment = datetime(2025, 6, 2) + timedelta(minutes=30 * step)
        people = 10 * (moment.weekday() == 2 and 9 <= moment.hour < 15)
        ppm = 0 if step == 10 else 420 + 43.2 * people + step % 3
        lines.append(f"{moment},{ppm},420,400,{people},1")
    trend = folder / f"{HOSTILE}.csv"
    trend.write_text("\n".join(lines))
    options = ["--output", str(folder / "out.csv"), "--report", str(folder / "out.html")]
    assert main(["replay", str(trend), "--volume", "60", "--timezone", "Asia/Tokyo", *options]) == 0
    return folder / "out.html"


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(**launch_options())


def test_report_needs_no_other_file_and_runs_no_script(report):
    html = report.read_text("utf-8")
    assert not any(words in html for words in ("<script", "src=", "://", "url(", "@import"))


@pytest.mark.parametrize("width", [1280, 360])
def test_report_in_a_browser(browser, report, width):
    page = browser.new_page(viewport={"width": width, "height": 800})
    page.goto(report.as_uri())
    assert page.inner_text("h1") == f"{HOSTILE}.csv"
    assert HOSTILE in page.inner_text("section:last-of-type")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert "Room CO2 is impossible in 1 of 3360 rows" in page.inner_text("section.warn")
    assert "hindsight" not in page.inner_text("h1 + p")
    assert "person_ppm_s" in page.inner_text("main")

    fullest = page.locator(".heat td.strong").evaluate_all("cells => cells.map(c => c.title)")
    assert {f"Wed {hour}" for hour in range(10, 15)} <= {title[:6] for title in fullest}
    assert all("Wed 09" <= title[:6] <= "Wed 15" for title in fullest)

    titles = page.locator("figcaption b:visible")
    assert titles.all_inner_texts() == ["People", "CO2, ppm", "Airflow, m³/h"]
    for drawn in ("count.band", "truth", "co2", "supply", "air"):
        assert page.locator(f".tabs > div:visible path.{drawn}").count() == 1
    page.click("text=Whole period")
    assert titles.first.inner_text() == "People: each day's highest"
    page.close()
