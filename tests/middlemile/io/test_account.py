"""Nothing is dropped in silence, and a user can map or silence their own names."""

import json
import os

import pytest
from middlemile.io.samples import (
    PLAN,
    TABLES,
    assert_same,
    edited,
    refusal,
    warning_of,
    with_column,
    write_folder,
    write_workbook,
)

from rkodist import InputError
from rkodist.middlemile import check, read_network, resume, solve
from rkodist.middlemile.io import as_network
from support import run_command

CLOSURES = "node,hours\nNA,02:00-03:00\n"
TIMES = "origin,destination,minutes\nKöln,NA,80\nNA,007,610\nKöln,DS2,1500\n"
QUICK = {"method": "baseline", "workers": 1, "time_limit": 1}


def test_what_was_read_and_what_was_not(tmp_path):
    legs = with_column(TABLES["legs"], "km", "7")
    write_folder(tmp_path, legs=legs, closures=CLOSURES, today=PLAN)
    (tmp_path / "about.txt").write_text("Made on Monday, by us.\nAsk Kim, or Lee.")
    network = read_network(tmp_path)
    read, columns, unread = network.account.lines()
    assert read.startswith("Read nodes.csv (4 rows); legs.csv (3 rows); paths.csv (2 rows)")
    assert columns == "Columns not read in legs.csv: 'km'."
    assert unread == "Not read: about.txt, closures.csv, today.csv."
    assert [text.partition(",")[0] for text in network.warnings] == ["closures.csv: not read"]


def test_sheets_that_are_not_read(tmp_path):
    sheets = TABLES | {"Closures": CLOSURES, "Cover": "Our network", "plan": PLAN}
    network = read_network(write_workbook(tmp_path / "a.xlsx", sheets))
    assert network.account.unread == tuple(
        f"a.xlsx, sheet '{name}'" for name in ("Closures", "Cover", "plan")
    )
    assert warning_of(tmp_path / "a.xlsx").startswith("a.xlsx, sheet 'Closures': not read")


def test_a_table_under_another_name_is_known_by_its_columns(tmp_path):
    write_folder(tmp_path, delays=TIMES)
    assert "delays.csv: not read. If it is the table transit_times" in warning_of(tmp_path)
    network = read_network(tmp_path, tmp_path / "delays.csv")
    assert (network.warnings, network.account.unread) == ((), ())


def test_replaced_transit_times_take_their_warnings_with_them(tmp_path):
    network = read_network(write_folder(tmp_path / "network", transit_times=TIMES + "NA,DS2,5\n"))
    assert "has no leg" in network.warnings[0]
    (tmp_path / "other.csv").write_text(TIMES, encoding="utf-8")
    network = as_network(network, tmp_path / "other.csv")
    assert (network.warnings, network.account.unread) == ((), ("transit_times.csv",))
    assert network.account.sources[-1].place == "other.csv"


@pytest.mark.parametrize(
    ("table", "heading", "cells", "assumed"),
    [
        ("nodes", "Time Zone", ["Europe/Berlin", "Europe/London"], "all nodes are taken to be on one clock"),
        ("nodes", "handling (min)", ["20"], "only processing_minutes"),
        ("nodes", "cutoff_saturday", ["", "", "06:00"], "only the column cutoff"),
        ("nodes", "Active", ["yes", "no"], "every row counts"),
        ("legs", "operating days", ["Mo-Fr"], "on every day"),
        ("legs", "buffer_minutes", ["30"], "just its transit_minutes"),
        ("legs", "", ["30"], "has no heading"),
        ("inventory", "quantity", ["5", "0"], "even one with none"),
        ("demand", "date", ["2025-01-01", "2025-01-02"], "one day"),
        ("transit_times", "probability", ["0.2"], "every row is equally likely"),
        ("plan", "Locked", ["x"], "no truck is pinned"),
        ("plan", "Sat", ["x"], "on every day"),
        ("plan", "trucks", ["2"], "a row is one truck"),
        ("plan", "AM/PM", ["PM"], "24-hour clock"),
    ],
)
def test_a_column_that_changes_the_meaning(tmp_path, table, heading, cells, assumed):
    tables = TABLES | {"plan": PLAN, "transit_times": TIMES}
    write_folder(tmp_path, **tables | {table: with_column(tables[table], heading, *cells)})
    (warning,) = check(tmp_path, tmp_path / "plan.csv").warnings
    assert warning.startswith(f"{table}.csv, column") and assumed in warning


@pytest.mark.parametrize(
    ("heading", "cell"), [("carrier", "Acme"), ("days", "daily"), ("weekday", ""), ("status", "OK")]
)
def test_a_harmless_column_is_only_named(tmp_path, heading, cell):
    network = read_network(write_folder(tmp_path, legs=with_column(TABLES["legs"], heading, cell)))
    assert (network.warnings, network.account.sources[1].unread_columns) == ((), [heading])


def test_data_above_the_header(tmp_path):
    paths = "route,volume\nKöln>DS2,4\n"
    assert (
        "row 1: looks like data"
        in read_network(write_folder(tmp_path, paths="Köln>NA>007,1\n" + paths)).warnings[0]
    )


def own_names(folder):
    lanes = "From,To,Drive,waves,weekday\nKöln,NA,1.25,2,Sat\nNA,007,10\nKöln,DS2,25,1\n"
    nodes = edited("nodes", "processing_minutes", "Dwell-Time")
    return write_folder(folder, **nodes, legs=None, Lanes=lanes, closures=CLOSURES)


CONFIG = """\
method = "baseline"
ignore = ["weekday", "closures.csv"]
[tables]
legs = "lanes"
[columns]
From = "origin"
To = "destination"
Dwell-Time = "processing_minutes"
[columns.legs]
Drive = "transit_hours"
"""


def test_a_config_file_maps_and_silences_and_the_run_remembers_it(tmp_path, sample_network):
    (tmp_path / "own.toml").write_text(CONFIG)
    solution = solve(
        own_names(tmp_path / "network"), config=tmp_path / "own.toml", workers=1, out=tmp_path / "run"
    )
    assert_same(solution._network, sample_network)
    assert solution.warnings == () and solution.summary["input"]["unread"] == []
    assert solution.summary["input"]["tables"][1]["renamed_columns"]["Drive"] == "transit_minutes, from hours"
    assert resume(tmp_path / "run", workers=1).summary["input"] == solution.summary["input"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"Dwell": "procesing_minutes"}}, "Did you mean 'processing_minutes'"),
        ({"columns": {"lanes": {"A": "origin"}}}, "There is no table 'lanes'"),
        ({"columns": {"cutoff": "CPT"}}, "Put your own heading first"),
        ({"columns": ["a"]}, "Give a table of names"),
        ({"tables": {"legs": "Lanes"}}, "there is no file 'Lanes'"),
        ({"ignore": [3]}, "Give a list of names"),
        ({"encoding": "turkish"}, "There is no encoding"),
        ({"encoding": "hex"}, "There is no encoding"),
    ],
)
def test_a_wrong_option(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        read_network(write_folder(tmp_path), **options)


def test_a_missing_column_points_to_the_config_file(tmp_path):
    assert "Its other headings are 'von'. To map them, give --config" in refusal(
        write_folder(tmp_path, **edited("legs", "origin", "von"))
    )


def test_warnings_reach_the_terminal_and_json(tmp_path):
    plan = with_column(PLAN.replace("08:00", "08:05"), "weekday", "Sat")
    write_folder(tmp_path / "network", closures=CLOSURES, plan=plan)
    (tmp_path / "own.toml").write_text("round-departures = true\nweights = [0, 1, 0, 0]")
    done = run_command("check", "network", "network/plan.csv", "--config", "own.toml", "--json", cwd=tmp_path)
    printed = json.loads(done.stdout)
    assert len(printed["warnings"]) == 3 and all(text in done.stderr for text in printed["warnings"])
    assert "plan.csv (4 rows)" in done.stderr and "Not read: closures.csv." in done.stderr
    assert printed["objective"] == printed["coverage"][1]


def test_the_start_plans_warnings_reach_the_summary(tmp_path):
    folder = write_folder(tmp_path / "network", plan=with_column(PLAN, "lock", "x"))
    solve(folder, start=folder / "plan.csv", out=tmp_path / "run", **QUICK)
    (warning,) = json.loads((tmp_path / "run/summary.json").read_text())["warnings"]
    assert "no truck is pinned" in warning
    assert "no truck is pinned" in (tmp_path / "run/report.html").read_text(encoding="utf-8")


def test_an_older_run_resumes_though_its_tables_now_read_differently(tmp_path):
    folder, run = write_folder(tmp_path / "network"), tmp_path / "run"
    objective = solve(folder, out=run, **QUICK).objective
    manifest = json.loads((run / "run.json").read_text())
    del manifest["input"], manifest["read_options"]
    (run / "run.json").write_text(json.dumps(manifest))
    (folder / "demand.csv").write_text(TABLES["demand"] + "007,Total,3\n", encoding="utf-8")
    with pytest.raises(InputError, match="is a total"):
        resume(run, workers=1)
    os.utime(folder / "demand.csv", (0, 0))
    resumed = resume(run, workers=1)
    assert resumed.objective == objective and "reads" in resumed.summary["notes"][0]
