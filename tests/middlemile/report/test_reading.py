"""The report as a planner reads it: on paper, by its links and searches, with a keyboard, and on a phone."""

import io
import re
from itertools import pairwise
from types import SimpleNamespace

import pypdf
import pytest

from rkodist.middlemile import solve
from rkodist.middlemile.explain.wording import caps_note
from rkodist.middlemile.generate import generate
from rkodist.middlemile.model.objective import path_coverage
from rkodist.middlemile.report.files import read_run
from support import SHARED


def long_name(found):
    """As long as real ones, and each station's name is a part of another's."""
    kind, number = found[1], int(found[2])
    if kind == "DS":
        return f"Jaipur{'' if number == 1 else f'_Sitapura_{number}_DC'} (Rajasthan)"
    return f"Gurgaon_Bilaspur_{kind}{number}_HB (Andhra Pradesh)"


@pytest.fixture(scope="module", params=["generated", "india"])
def run(request, tmp_path_factory):
    """A run with 25 changes: on real lanes, and on a network with time zones and long names."""
    folder = tmp_path_factory.mktemp("reading")
    network = SHARED / "networks/india"
    options = {"method": "rko", "epochs": 1, "workers": 1, "max_changes": 25}
    if request.param == "generated":
        options["weights"] = "0,0,1,0"  # so that some stations lose on the next day
        generate(network := folder / "network", 40, 1, tight_docks=True, time_zones=3)
        for file in network.iterdir():
            file.write_text(re.sub(r"(WH|SC|DS)(\d+)", long_name, file.read_text()))
    elif not network.is_dir():
        pytest.skip("../shared is absent")
    solution = solve(network, out=folder / "run", start=network / "current_plan.csv", **options)
    return SimpleNamespace(folder=folder / "run", solution=solution, **read_run(folder / "run")._asdict())


@pytest.fixture
def page(run, open_report):
    return open_report(run.folder)


def printed(page):
    """The text of each sheet of a real PDF, without its spaces and line breaks."""
    return ["".join(sheet.extract_text().split()) for sheet in pypdf.PdfReader(io.BytesIO(page.pdf())).pages]


def rows(page, section):
    return page.locator(f"#{section} tbody tr").evaluate_all(
        "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    )


def test_printing_gives_the_decision_and_every_truck(run, page):
    sheets = printed(page)
    assert "Next-daycoverage" in sheets[0] and "Timetable" in sheets[0] + sheets[1]
    assert "".join("".join(run.solution.plan[-1]).split()) in sheets[-1]
    assert len(sheets) <= 2 + run.plan.sum() / 20 and "Dockload" not in "".join(sheets)
    assert page.locator("#timetable tbody tr").count() == 25


def test_printing_after_a_search_gives_one_sites_trucks_and_a_box_gives_all(run, page):
    site = run.solution.plan[0][1]
    page.fill("#search", site)
    (text,) = printed(page)[:1]
    assert "Next-daycoverage" not in text and "".join(site.split()) in text
    page.check("#print-all")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert (
        page.locator("#worth tbody tr").count() == run.summary["changed_legs"]
        and not page.locator("main > .unprinted").count()
    )


def test_a_losing_station_shows_its_journeys_and_the_change_that_hurt_it(run, page):
    network, comparison = run.network, run.solution.comparison
    station = comparison.losing_stations[0]
    page.locator("#losing-stations td button").first.click()
    worst = next(
        path for path in comparison.losing_paths if network.path_station[path.index] == station.index
    )
    journey = page.locator(".journey").first
    assert journey.locator("h3").inner_text() == worst.name and "cutoff of day" in journey.inner_text()
    assert journey.locator("th").all_text_contents() == [
        "Truck",
        "Waits for it",
        "Departs",
        "Arrives",
        "Ready",
    ]
    assert journey.locator("tbody tr").count() == worst.name.count(">")
    assert 0 <= journey.bounding_box()["y"] < page.viewport_size["height"] - journey.bounding_box()["height"]
    (leg,) = (
        change.leg
        for change in comparison.changes
        if journey.locator("mark").inner_text().startswith(network.leg_name(change.leg) + ",")
    )
    undone = run.plan.copy()
    undone[leg] = run.start[leg]
    assert (
        path_coverage(network, undone)[worst.index].sum()
        > path_coverage(network, run.plan)[worst.index].sum()
    )


def test_an_outbound_bottleneck_leads_to_the_outbound_chart(page):
    row = page.locator("#bottlenecks tbody tr", has_text="outbound").first
    name = row.locator("button").inner_text()
    row.locator("button").click()
    assert page.inner_text("#dock-day h3").startswith(f"{name}, outbound")


def test_a_search_of_the_docks_tells_the_sides_apart(run, page):
    hub = max(
        (
            run.network.nodes.names[node]
            for node in run.network.legs.destination[run.network.paths.first_leg]
            if node in run.network.legs.origin
        ),
        key=len,
    )
    page.fill("#dock-search", hub)
    assert sorted(row[:2] for row in rows(page, "dock-list")) == [[hub, "inbound"], [hub, "outbound"]]
    name, side = (
        cell.bounding_box()
        for cell in page.locator("#dock-list tbody tr").first.locator("button, td:nth-child(2)").all()
    )
    assert name["x"] + name["width"] <= side["x"]
    page.fill("#dock-search", f"{hub} inbound")
    assert [row[:2] for row in rows(page, "dock-list")] == [[hub, "inbound"]]


def test_a_whole_name_finds_that_node_and_a_path_all_its_legs(run, page):
    name = "Jaipur (Rajasthan)"
    page.fill("#search", name)
    assert len(rows(page, "timetable")) == sum(name in truck[:2] for truck in run.solution.plan) > 0
    route = max(run.network.route_names(list(range(run.network.n_paths))), key=lambda route: route.count(">"))
    page.fill("#search", route)
    stops = route.split(">")
    assert {tuple(row[:2]) for row in rows(page, "timetable")} == set(pairwise(stops))


def test_the_focus_follows_a_link_and_back_returns_to_the_list(page):
    link = page.locator("#station-list td button").first
    name = link.inner_text()
    link.focus()
    page.keyboard.press("Enter")
    page.keyboard.press("Tab")
    assert page.locator("#lanes :focus").count() == 1 and page.locator("#station-list").is_hidden()
    page.go_back()
    page.locator("#station-list").wait_for(timeout=5000)
    assert page.url.endswith("report.html") and page.inner_text(":focus") == name
    page.locator("#bottlenecks td button").first.press("Enter")
    page.keyboard.press("Tab")
    assert page.locator("#dock-search:focus").count() == 1
    page.go_back()
    page.locator("#bottlenecks :focus").wait_for(timeout=5000)
    assert page.input_value("#dock-search") == ""


@pytest.mark.parametrize("width", [390, 1280])
def test_every_figure_is_beside_its_name(page, width):
    page.locator("#losing-stations td button").first.click()
    page.set_viewport_size({"width": width, "height": 800})
    for _ in range(3):
        page.evaluate("new Promise(requestAnimationFrame)")
    overflowing = page.locator(".scroll:visible").evaluate_all(
        """tables => tables.filter(table => table.scrollWidth > table.clientWidth + 1)
        .map(table => table.closest('[id]').id)"""
    )
    assert not overflowing and page.evaluate("document.documentElement.scrollWidth") <= width
    assert width == 390 or not page.locator("#timetable .stacked, #worth .stacked").count()


def test_a_leg_across_time_zones_says_that_the_clock_changes(run, page):
    network = run.network
    for leg in network.leg_lag.argmin(), (network.leg_lag - network.legs.transit).argmax():
        page.fill("#search", network.leg_name(leg))
        hours = (network.leg_lag[leg] - network.legs.transit[leg]) // 4
        mark = f"(clocks {abs(hours)} h {'ahead' if hours > 0 else 'behind'})"
        arrival = rows(page, "timetable")[0][3]
        assert arrival.endswith(mark) if hours else "clocks" not in arrival


def test_the_headline_says_that_the_number_of_trucks_stays(reported, open_report):
    run = reported(trucks=True)
    assert run.summary["trucks"] == run.summary["start"]["trucks"]
    assert f"The number of trucks stays at {run.summary['trucks']} a day." in open_report(
        run.folder
    ).inner_text("#headline")


def test_the_cap_table_has_at_least_what_the_steps_reach(run, page):
    steps, start = run.solution.comparison.steps, run.summary["start"]["objective"]
    for cap in run.summary["changes_would_buy"]:
        within = [
            step for step in steps if sum(each.changes for each in steps[: step.number]) <= cap["changes"]
        ]
        assert cap["objective"] - start >= max(step.running_gain.objective for step in within) - 1e-9
    assert "As many in the steps: next day, bps" in page.inner_text("#changes")
    assert caps_note(run.summary) in page.inner_text("#changes")


def test_a_capped_plan_that_is_behind_the_steps_on_the_next_day_is_explained():
    cap = {"changes": 10, "coverage": [0, 0.2, 0.9, 1], "steps_coverage": [0, 0.3, 0.5, 1]}
    assert "the steps reach 30.00% by the next day" in caps_note({"changes_would_buy": [cap]})
