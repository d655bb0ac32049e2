import numpy as np
import pytest

from rkodist.middlemile.explain.connections import connections, onward_names
from rkodist.middlemile.explain.study import Study
from rkodist.middlemile.model.loads import truck_loads
from rkodist.middlemile.model.plan import changed_legs


@pytest.fixture
def opened(open_report):
    return lambda run: open_report(run.folder)


def column(page, section, heading):
    """The cells under a heading, in the section's first table that has it."""
    table = page.locator(f"#{section} table", has=page.locator(f"th :text-is('{heading}')")).first
    number = table.locator("th").all_text_contents().index(heading) + 1
    return table.locator(f"td:nth-child({number})").all_text_contents()


def numbers(cells):
    return [float(cell.replace("\N{MINUS SIGN}", "-").replace(",", "").rstrip("%")) for cell in cells]


def test_it_leads_with_the_decision_and_ends_with_the_search(solved, opened):
    page, summary = opened(solved), solved.summary
    shown = [section.get_attribute("id") for section in page.locator("section:visible").all()]
    assert shown[:4] == ["decision", "changes", "losers", "trucks"] and shown[-1] == "progress"
    rise = (
        f"Next-day coverage rises from {summary['start']['coverage'][1]:.2%} to {summary['coverage'][1]:.2%}"
    )
    assert page.inner_text("#headline").startswith(
        f"Under --max-trucks, {summary['unserved_volume']:,.0f} packages"
    )
    assert f"{rise}, with {summary['changed_legs']} changed legs" in page.inner_text("#headline")
    assert "The objective is what the search maximizes" in page.inner_text("#decision")
    late = [summary[key][1] - summary["start"][key][1] for key in ("coverage", "late_coverage")]
    gains = page.locator("#fragility table").first.locator("td:last-child").all_text_contents()
    assert numbers(gains) == pytest.approx(np.multiply(late, 10_000), abs=0.051)


def test_every_gain_names_its_measure(solved, opened):
    headings = opened(solved).locator("section:not(#decision) th").all_text_contents()
    gains = [heading.lower() for heading in headings if "bps" in heading]
    assert len(gains) > 10 and all(("next day" in gain) != ("objective" in gain) for gain in gains)


def test_changes_have_their_worth_and_their_steps(solved, opened):
    page, changes, steps = opened(solved), solved.comparison.changes, solved.comparison.steps
    best = sorted((change.worth.objective * 10_000 for change in changes), reverse=True)[:10]
    assert numbers(column(page, "worth", "Worth: objective, bps")) == pytest.approx(best, abs=0.006)
    running = [step.running_gain.next_day * 10_000 for step in steps[:8]]
    assert numbers(column(page, "steps", "Next day so far, bps")) == pytest.approx(running, abs=0.051)
    page.locator("#steps td button").nth(1).click()
    assert set(column(page, "worth", "To")) == {change.destination for change in changes if change.step == 2}


def test_the_worst_losers_come_first(solved, opened):
    page, stations, paths = opened(solved), solved.comparison.losing_stations, solved.comparison.losing_paths
    assert paths and column(page, "losers", "Path") == [path.name for path in paths[:6]]
    assert stations and column(page, "losers", "Station") == [station.name for station in stations[:6]]
    change = [-path.next_day_lost for path in paths[:6]]
    assert numbers(column(page, "losers", "Next-day packages a day")) == pytest.approx(change, abs=0.06)


def test_a_fall_in_next_day_coverage_is_said_at_the_top(reported, opened):
    scores = {"objective": 2.0, "coverage": [0, 0.6, 0.7, 0.7], "trucks": 9, "feasible": True}
    page = opened(reported(evaluator={}, coverage=[0, 0.5, 1, 1], start=scores))
    assert "falls from 60.00% to 50.00%" in page.inner_text("#headline")
    assert "although the objective rises" in page.inner_text("#notices")


def test_coverage_is_shown_against_fewer_and_more_trucks(solved, opened):
    page, own = opened(solved), solved.summary["trucks"]
    trucks, gains = column(page, "trucks", "Trucks a day"), numbers(column(page, "trucks", "Objective, bps"))
    assert (
        trucks[gains.index(0)] == f"this plan: {own}" and gains == sorted(gains) and gains[0] < 0 < gains[-1]
    )


def test_a_chosen_station_shows_its_lanes_on_the_outlines(solved, opened):
    page, network = opened(solved), solved.network
    assert page.locator("#map .land").bounding_box()["width"] > 0
    assert "Natural Earth" in page.inner_text("#map-legend") and page.locator("#map .lane").count() == 0
    station = network.nodes.names.index(column(page, "station-list", "Station")[0])
    page.locator("#station-list td button").first.click()
    lanes = set(network.paths.legs[network.path_station[network.paths.path_of_entry] == station])
    assert page.locator("#map .lane").count() == len(lanes)
    assert page.locator("#map .lane.changed").count() == len(
        lanes & {*changed_legs(solved.start, solved.plan)}
    )


def test_changed_rows_stand_out(reported, opened):
    run = reported()
    page = opened(run)
    colors = page.locator("#timetable tbody tr").evaluate_all(
        "rows => rows.map(row => getComputedStyle(row).backgroundColor)"
    )
    # The first leg has lost its truck, and the second has two new ones.
    assert [color == colors[0] for color in colors] == [True] * 3 + [False] * 22
    page.fill("#search", "changed")
    assert page.locator("#timetable tbody tr").count() == 3


def test_a_table_sorts_by_value_over_all_its_pages(solved, opened):
    page, network = opened(solved), solved.network
    volumes = sorted(np.rint(truck_loads(network, solved.plan).packages))
    for expected in volumes[::-1], volumes:
        page.click("#timetable th :text('Packages')")
        assert numbers(column(page, "timetable", "Packages")) == expected[:25]


def test_it_tells_what_was_read_and_what_was_assumed(solved, opened):
    page = opened(solved)
    assert "weekdays" in page.inner_text("#warnings")
    assert f"legs.csv ({solved.network.n_legs} rows)" in page.inner_text("#input")


def test_all_warnings_are_there_as_text(reported, opened):
    warnings = [f"legs.csv: the column <b>{number}</b> was not read." for number in range(5)]
    page = opened(reported(warnings=warnings))
    assert page.locator("#warnings li").all_text_contents() == warnings


def test_every_section_is_drawn(reported, opened):
    run = reported(changes_would_buy=[{"changes": 10, "objective": 2.5, "coverage": [0, 0.6543, 0.9, 1]}])
    page = opened(run)
    assert f"{run.summary['coverage'][1]:.2%}" in page.inner_text("#figures")
    assert "starting plan" in page.inner_text("#coverage")
    assert page.locator("#map circle").count() == 28
    assert page.locator("#progress circle").count() == 4
    assert page.locator("#bottlenecks tbody tr").count() > 0
    assert "2 changed legs" in page.inner_text("#headline") and "65.43%" in page.inner_text("#changes")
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
    page.click("text=Its trucks in the timetable")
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
    assert "rkodist transit-times" in page.inner_text("#fragility")
    assert page.locator("#connections").is_hidden() and "expected" not in page.inner_text("body").lower()


def test_with_transit_times_it_shows_expected_coverage_and_the_connections(reported, opened):
    run = reported(delays=True)
    page, found = opened(run), connections(Study(run.network, run.plan))
    assert f"Expected next-day coverage\n{run.summary['coverage'][1]:.2%}" in page.inner_text("#figures")
    assert f"on time\n{run.summary['on_time_coverage'][1]:.2%}" in page.inner_text("#figures")
    assert column(page, "connections", "For") == onward_names(run.network, found)[:10]
    costs = numbers(column(page, "connections", "Objective, bps"))
    assert costs == pytest.approx(found.objective[:10] * 10_000, abs=0.006)
    page.click("#connections th :text('Missed')")
    assert column(page, "connections", "Missed")[0] == f"{found.missed.max():.1%}"
    page.fill("#connection-search", run.network.leg_name(found.leg[0]))
    assert run.network.end_names(found.leg[0])[1] in column(page, "connections", "At")
    page.fill("#connection-search", name := run.odd_names[0])
    assert name in column(page, "connections", "At") and page.locator("img").count() == 0
