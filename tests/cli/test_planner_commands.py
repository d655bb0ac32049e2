import json
import re
import shutil

import pytest
import typer
from typer.testing import CliRunner

from rkodist.cli.planner_commands import explain, generate, report
from rkodist.errors import InputError
from rkodist.middlemile import check, solve
from rkodist.storage.folder import RunFolder
from support import write_network

app = typer.Typer()
for command in explain, generate, report:
    app.command()(command)


def output(*arguments):
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.output


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("planner")
    output("generate", folder / "network")
    start = folder / "network" / "current_plan.csv"
    return folder / "run", solve(
        folder / "network", out=folder / "run", start=start, method="rko", workers=1, epochs=3
    )


def test_the_default_network_solves_well(solved):
    _, solution = solved
    assert solution.feasible and solution.unserved_share < 0.01
    assert solution.coverage[1] > solution.summary["start"]["coverage"][1] + 0.3


def test_a_report_is_rebuilt_while_the_run_is_going(solved, tmp_path):
    run = shutil.copytree(solved[0], tmp_path / "run", ignore=shutil.ignore_patterns("*.html", "*.xlsx"))
    with RunFolder(run).claimed():
        output("report", run)
    assert '"running":true' in (run / "report.html").read_text("utf-8")
    assert (run / "timetable.xlsx").is_file()
    for name in "history.parquet", "summary.json":
        (run / name).write_text("damaged")
    output("report", run)
    (run / "plan.csv").unlink()
    with pytest.raises(InputError, match=r"no plan\.csv yet"):
        output("report", run)


@pytest.mark.parametrize("command", ["report", "explain"])
def test_a_folder_that_is_no_run_is_refused(tmp_path, command):
    with pytest.raises(InputError, match="holds no run"):
        output(command, tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_run_is_explained(solved):
    run, solution = solved
    assert f"Next-day coverage is {solution.coverage[1]:.2%}" in output("explain", run)
    assert "Waits for it" in output("explain", run, "DS01")
    with pytest.raises(InputError, match="Did you mean 'DS01'"):
        output("explain", run, "ds01")
    with pytest.raises(InputError, match="Leave out --plan"):
        output("explain", run, "--plan", run / "plan.csv")


@pytest.mark.parametrize("delays", [False, True])
def test_a_warehouse_a_sort_center_and_a_leg_are_explained(tmp_path, delays):
    write_network(
        tmp_path,
        nodes="node,kind,processing_minutes,cutoff,outbound_per_slot\nW,warehouse,,,\nC,sort_center,180,,1\n"
        "S,station,,08:00,\nT,station,,08:00,\nidle,sort_center,,,",
        legs="origin,destination,transit_minutes\nW,C,720\nC,S,480\nC,T,480",
        paths="route,volume\nW>C>S,1\nW>C>T,99",
        plan="origin,destination,departure\nW,C,09:00\nC,S,23:00\nC,T,00:00",
        **({"transit_times": "origin,destination,minutes,share\nW,C,720,3\nW,C,780,1"} if delays else {}),
    )
    given = "explain", tmp_path, "--plan", tmp_path / "plan.csv"
    center, warehouse, leg = (output(*given, subject) for subject in ("C", "W", "C>S"))
    assert "C: sort center, 3 h of processing, 3 legs" in center and "W: warehouse" in warehouse
    assert re.search(r"outbound +all day +1 truck a slot +00:00-00:15 23:00-23:15 +2", center)
    assert "carries 100 orders a day" in warehouse and "carries 1 order a day" in leg
    assert "Leg C>S: 8 h of driving, 1 truck a day of at most 1" in leg
    for text in center, leg:
        assert "Blocked: the outbound dock of C is full at 00:00" in text
    for text in center, warehouse, output(*given, "W>C"):
        assert bool(re.search(r"C +21:00 from W +00:00 to T +0 min +25\.0%", text)) == delays
    assert "No path leads through it" in output(*given, "idle")


@pytest.mark.parametrize("name", ["[bold]", "=1+1", "<img src=x onerror=alert(1) x="])
def test_a_plan_is_explained_on_its_network_and_names_stay_text(tmp_path, name):
    write_network(
        tmp_path,
        nodes=f"node,kind,cutoff\nW,warehouse,\n{name},station,08:00\nalone,station,08:00",
        legs=f"origin,destination,transit_minutes\nW,{name},720",
        paths=f"route,volume\nW>{name},10",
        plan=f"origin,destination,departure\nW,{name},20:15",
    )
    given = "explain", tmp_path, "--plan", tmp_path / "plan.csv"
    for subject in name, f"W>{name}":
        assert f"W>{name} at 20:00 instead of 20:15" in output(*given, subject)
    assert name in output(*given)
    assert "No path leads to it" in output(*given, "alone")


def test_a_run_is_explained_and_reported_by_other_transit_times(solved, tmp_path):
    run, network = shutil.copytree(solved[0], tmp_path / "run"), solved[0].parent / "network"
    output("generate", tmp_path / "late", "--delays")
    table = tmp_path / "late" / "transit_times.csv"
    verdict, start = (
        check(network, plan, transit_times=table) for plan in (run / "plan.csv", network / "current_plan.csv")
    )
    for given in [run], [network, "--plan", run / "plan.csv"]:
        text = output("explain", *given, "--transit-times", table)
        assert f"Expected next-day coverage is {verdict.coverage[1]:.2%}" in text
        assert f"it would be {solved[1].coverage[1]:.2%}" in text and "connections that cost the most" in text
    output("report", run, "--transit-times", table)
    data = json.loads(
        re.search('application/json">(.*)</script>', (run / "report.html").read_text("utf-8"))[1]
    )
    summary = data["summary"]
    assert (summary["objective"], summary["start"]["objective"]) == (verdict.objective, start.objective)
    assert "late_coverage" not in summary and "changes_would_buy" not in summary
    assert "transit_times.csv" in data["caveats"][0]


def test_a_run_keeps_its_transit_times_for_explanations(tmp_path):
    write_network(
        tmp_path / "network",
        nodes="node,kind,cutoff\nW,warehouse,\nS,station,08:00",
        legs="origin,destination,transit_minutes\nW,S,720",
        paths="route,volume\nW>S,10",
        transit_times="origin,destination,minutes,share\nW,S,720,99\nW,S,1200,1",
    )
    solve(tmp_path / "network", out=tmp_path / "run", method="baseline", workers=1)
    text = output("explain", tmp_path / "run", "S")
    assert "Expected next-day coverage is 82.5%" in text
    assert re.search(r"W>S +- +20:00 +08:00 day 1 +08:00 day 1 +0 min +1\.0%", text)
