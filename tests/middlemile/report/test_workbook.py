import zipfile
from xml.etree import ElementTree

import numpy as np
import pytest
from python_calamine import CalamineWorkbook

from rkodist.middlemile.explain.connections import connections
from rkodist.middlemile.explain.study import Study
from rkodist.middlemile.io import read_pinned, read_plan
from rkodist.middlemile.model.coverage import DEFAULT_WEIGHTS
from rkodist.middlemile.model.verdict import judge_on_own_demand
from rkodist.middlemile.report import workbook


def sheet(run, name):
    headings, *rows = (
        CalamineWorkbook.from_path(run.folder / "timetable.xlsx").get_sheet_by_name(name).to_python()
    )
    return [dict(zip(headings, row, strict=True)) for row in rows]


def test_the_first_sheet_reads_back_as_the_plan_with_its_pins(reported):
    run = reported()
    assert (read_plan(run.folder / "timetable.xlsx", run.network) == run.plan).all()
    assert (read_pinned(run.folder / "timetable.xlsx", run.network) == run.pinned).all()


def test_names_stay_text(reported):
    run = reported()
    book = CalamineWorkbook.from_path(run.folder / "timetable.xlsx")
    assert {row[0] for row in book.get_sheet_by_name("stations").to_python()} >= set(run.odd_names)
    assert {row["after"] for row in sheet(run, "changes")} == {"no truck", "00:00 23:45"}
    with zipfile.ZipFile(run.folder / "timetable.xlsx") as archive:
        for part in archive.namelist():
            assert not ElementTree.fromstring(archive.read(part)).findall(".//{*}f")


def test_without_a_start_there_are_no_changes(reported):
    run = reported(with_start=False, evaluator={})
    book = CalamineWorkbook.from_path(run.folder / "timetable.xlsx")
    assert book.sheet_names == ["timetable", "coverage", "stations", "bottlenecks", "notes"]
    assert "A black box scored this plan" in str(sheet(run, "notes"))


@pytest.mark.parametrize(
    ("delays", "cases", "other", "column"),
    [
        (False, ["every truck on time", "every truck 15 minutes late"], "late_coverage", "next_day"),
        (True, ["expected", "every truck on time"], "on_time_coverage", "expected_next_day"),
    ],
)
def test_the_figures_are_those_of_the_verdict(reported, delays, cases, other, column):
    run = reported(delays=delays)
    rows, stations = sheet(run, "coverage"), sheet(run, "stations")
    assert [row["case"] for row in rows] == 2 * cases
    assert [row["by_day_1"] for row in rows[:2]] == pytest.approx(
        [run.summary["coverage"][1], run.summary[other][1]]
    )
    for heading, verdict in (column, run.summary), (f"{column}_at_start", run.summary["start"]):
        mean = np.average([row[heading] for row in stations], weights=[row["orders"] for row in stations])
        assert mean == pytest.approx(verdict["coverage"][1])
    assert ("--transit-times" in str(sheet(run, "notes"))) != delays


def test_connections_are_in_the_local_times_of_the_timetable(reported, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_CONNECTIONS", 100)
    run = reported(delays=True)
    rows, found = sheet(run, "connections"), connections(Study(run.network, run.plan))
    assert [row["objective_bps"] for row in rows] == pytest.approx(found.objective[:100] * 10_000)
    assert f"report.html has all {len(found.leg)}" in str(sheet(run, "notes"))
    trucks = sheet(run, "timetable")
    arrivals, departures = (
        {(truck["origin"], truck["destination"], truck[time]) for truck in trucks}
        for time in ("arrival", "departure")
    )
    assert {(row["from"], row["at"], row["arrives"]) for row in rows} <= arrivals
    onward = {(row["at"], row["to"], row["departs"]) for row in rows if row["to"] != "(cutoff)"}
    assert onward and onward <= departures


def test_the_worth_and_the_steps_are_what_the_plans_score(solved):
    network, changes, steps = solved.network, sheet(solved, "changes"), sheet(solved, "steps")
    leg_of = {network.end_names(leg): leg for leg in range(network.n_legs)}

    def gain_of(made):
        plan, legs = solved.start.copy(), [leg_of[row["origin"], row["destination"]] for row in made]
        plan[legs] = solved.plan[legs]
        verdict, start = judge_on_own_demand(network, plan, DEFAULT_WEIGHTS), solved.summary["start"]
        return 10_000 * np.array(
            [verdict.coverage[1] - start["coverage"][1], verdict.objective - start["objective"]]
        )

    def figures(row, name):
        return pytest.approx([row[f"{name}_next_day_bps"], row[f"{name}_objective_bps"]], abs=1e-6)

    assert len(changes) == solved.summary["changed_legs"]
    for change in changes[:3]:
        assert gain_of(changes) - gain_of(row for row in changes if row is not change) == figures(
            change, "worth"
        )
        assert gain_of([change]) == figures(change, "alone")
    for step in *steps[:3], steps[-1]:
        assert gain_of(row for row in changes if row["step"] <= step["step"]) == figures(step, "running")


def test_the_losers_are_the_stations_that_fall(solved):
    fallen = {
        row["station"]: row["orders"] * (row["next_day_at_start"] - row["next_day"])
        for row in sheet(solved, "stations")
        if row["next_day"] < row["next_day_at_start"] - 1e-9
    }
    lost = {row["station"]: row["next_day_orders_lost"] for row in sheet(solved, "losing_stations")}
    assert fallen and {name: orders for name, orders in lost.items() if orders > 0} == pytest.approx(fallen)
    assert [row["path"] for row in sheet(solved, "losing_paths")] == [
        path.name for path in solved.comparison.losing_paths
    ]


def test_the_plan_is_one_of_the_rows_by_trucks(solved):
    rows = {row["trucks"]: row["objective"] for row in sheet(solved, "coverage_by_trucks")}
    assert len(rows) > 4 and rows[solved.summary["trucks"]] == pytest.approx(solved.summary["objective"])


def test_changed_rows_stand_out(reported):
    with zipfile.ZipFile(reported().folder / "timetable.xlsx") as archive:
        rows, styles = (
            ElementTree.fromstring(archive.read(f"xl/{part}.xml")) for part in ("worksheets/sheet1", "styles")
        )
    fills = [style.get("fillId") for style in styles.find("{*}cellXfs")]
    is_filled = [fills[int(row[0].get("s"))] != "0" for row in rows.findall(".//{*}row")[1:]]
    # The first leg has lost its truck, and the second has two new ones.
    assert np.flatnonzero(is_filled).tolist() == [0, 1, 2]


def test_warnings_have_a_sheet(reported):
    warnings = ["legs.csv: the column 'weekdays' was not read.", "=1+1"]
    assert [row["warning"] for row in sheet(reported(warnings=warnings), "warnings")] == warnings


def test_the_planners_own_columns_come_back_with_their_warning(solved):
    assert {row["carrier"] for row in sheet(solved, "timetable")} == {"=Acme"}
    assert "weekdays" in str(sheet(solved, "warnings"))
    assert (read_plan(solved.folder / "timetable.xlsx", solved.network) == solved.plan).all()
