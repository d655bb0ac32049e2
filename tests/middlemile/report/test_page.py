import importlib.util
import shutil

import pytest

from rkodist.middlemile.explain.connections import connections, onward_names
from rkodist.middlemile.explain.study import Study
from support import require

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    require(chromium and importlib.util.find_spec("playwright"), "chromium and playwright")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def opened(browser):
    """Opens a report offline, and fails on any request, dialog or error."""
    page, trouble = browser.new_page(offline=True), []
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("console", lambda message: trouble.append(message.text))
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url.endswith("/report.html") or trouble.append(request.url))

    def open_report(run):
        page.goto((run.folder / "report.html").as_uri())
        assert "NaN" not in page.inner_html("main") and "undefined" not in page.inner_html("main")
        return page

    yield open_report
    page.close()
    assert not trouble


def test_every_section_is_drawn(reported, opened):
    run = reported(changes_would_buy=[{"changes": 10, "objective": 2.5, "coverage": [0, 0.6543, 0.9, 1]}])
    page = opened(run)
    assert f"{run.summary['coverage'][1]:.2%}" in page.inner_text("#figures")
    assert "starting plan" in page.inner_text("#coverage")
    assert page.locator("#map circle").count() == 28
    assert page.locator("#progress circle").count() == 4
    assert page.locator("#bottlenecks tbody tr").count() > 0
    assert "2 legs changed" in page.inner_text("#changes") and "65.43%" in page.inner_text("#changes")
    page.click("text=Zoom in on the top")
    page.click("[aria-label='Zoom in']")
    page.fill("#dock-search", "wh1")
    assert "WH1, outbound" in page.inner_text("#dock-day")


def test_names_stay_text_and_can_be_searched(reported, opened):
    run = reported()
    page = opened(run)
    for name in run.odd_names:
        page.fill("#search", f">{name}")
        assert set(page.locator("#timetable td:nth-child(2)").all_inner_texts()) == {name}
    page.locator("#map circle").last.hover(force=True)
    assert "Next day" in page.inner_text("#tip")
    assert page.locator("img").count() == 0


def test_the_timetable_comes_a_page_at_a_time(reported, opened):
    page = opened(reported())
    page.click("#timetable button:text('Next')")
    assert page.locator("#timetable tbody tr").count() == 25
    assert page.inner_text("#timetable .pager").startswith("26")
    page.fill("#search", "nowhere")
    assert "Nothing matches" in page.inner_text("#timetable")


def test_it_needs_no_coordinates_start_or_history(reported, opened):
    page = opened(reported(with_start=False, coordinates=False, history=(), evaluator={}))
    assert "A black box scored this plan" in page.inner_text("#notices")
    assert page.locator("#changes").is_hidden()
    page.locator("#map rect").first.click()
    assert page.input_value("#search").startswith(">")


@pytest.mark.parametrize("delays", [False, True])
def test_a_plan_without_trucks_has_a_report(reported, opened, delays):
    assert "no truck" in opened(reported(trucks=False, delays=delays)).inner_text("#timetable")


def test_progress_under_a_black_box_is_marked_as_that_of_its_stand_in(reported, opened):
    assert "stand-in" in opened(reported(evaluator={})).inner_text("#progress")


def test_without_transit_times_it_shows_what_lateness_costs_and_the_remedy(reported, opened):
    run = reported()
    page = opened(run)
    assert f"15 min late\n{run.summary['late_coverage'][1]:.2%}" in page.inner_text("#figures")
    assert "rkodist transit-times" in page.inner_text("#notices")
    assert page.locator("#connections").is_hidden() and "expected" not in page.inner_text("body").lower()


def test_with_transit_times_it_shows_expected_coverage_and_the_connections(reported, opened):
    run = reported(delays=True)
    page, found = opened(run), connections(Study(run.network, run.plan))
    assert f"Expected next day\n{run.summary['coverage'][1]:.2%}" in page.inner_text("#figures")
    assert f"on time\n{run.summary['on_time_coverage'][1]:.2%}" in page.inner_text("#figures")

    def column(number):
        return page.locator(f"#connections td:nth-child({number})").all_inner_texts()

    assert column(3) == onward_names(run.network, found)[:10]
    assert column(6) == [f"+{cost * 10_000:.2f}" for cost in found.objective[:10]]
    page.select_option("#connection-order", "missed")
    assert column(5)[0] == f"{found.missed.max():.1%}"
    page.fill("#connection-search", run.network.leg_name(found.leg[0]))
    assert run.network.end_names(found.leg[0])[1] in column(1)
    page.fill("#connection-search", name := run.odd_names[0])
    assert name in column(1) and page.locator("img").count() == 0
