import zipfile
from xml.etree import ElementTree

import numpy as np
import pytest
from python_calamine import CalamineWorkbook

from rkodist.middlemile.explain.connections import connections
from rkodist.middlemile.explain.study import Study
from rkodist.middlemile.io import read_pinned, read_plan
from rkodist.middlemile.report import workbook


def test_the_first_sheet_reads_back_as_the_plan_with_its_pins(reported):
    run = reported()
    assert (read_plan(run.folder / "timetable.xlsx", run.network) == run.plan).all()
    assert (read_pinned(run.folder / "timetable.xlsx", run.network) == run.pinned).all()


def test_names_stay_text(reported):
    run = reported()
    book = CalamineWorkbook.from_path(run.folder / "timetable.xlsx")
    assert book.sheet_names == ["timetable", "coverage", "changes", "stations", "bottlenecks", "notes"]
    assert {row[0] for row in book.get_sheet_by_name("stations").to_python()} >= set(run.odd_names)
    assert book.get_sheet_by_name("changes").to_python()[2][3] == "00:00 23:45"
    with zipfile.ZipFile(run.folder / "timetable.xlsx") as archive:
        for part in archive.namelist():
            assert not ElementTree.fromstring(archive.read(part)).findall(".//{*}f")


def test_without_a_start_there_are_no_changes(reported):
    book = CalamineWorkbook.from_path(reported(with_start=False, evaluator={}).folder / "timetable.xlsx")
    assert "changes" not in book.sheet_names
    assert "black box" in book.get_sheet_by_name("notes").to_python()[-1][0]


def sheet(run, name):
    headings, *rows = (
        CalamineWorkbook.from_path(run.folder / "timetable.xlsx").get_sheet_by_name(name).to_python()
    )
    return [dict(zip(headings, row, strict=True)) for row in rows]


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
    assert ("--transit-times" in sheet(run, "notes")[0]["note"]) != delays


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
