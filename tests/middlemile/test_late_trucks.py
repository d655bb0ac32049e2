"""Transit times, and the figures of fragility, through solve, resume and check."""

import json
import shutil

import numpy as np
import pytest

import plain_scorer
from random_networks import random_plan
from rkodist import InputError
from rkodist.middlemile import check, read_network, resume, solve
from rkodist.middlemile.generate import generate
from rkodist.middlemile.io import csv_text, plan_csv
from rkodist.middlemile.model.clock import DAY
from rkodist.middlemile.solver.incumbent import KnownDemand
from rkodist.middlemile.solver.problem import MiddleMile
from support import run_command, write_network

QUICK = {"method": "rko", "epochs": 1, "workers": 1}


@pytest.fixture
def folder(tmp_path):
    generate(tmp_path / "network", 12, 1, time_zones=2, delays=True)
    return tmp_path / "network"


@pytest.fixture
def table(folder, tmp_path):
    """The network's transit times, moved out of it."""
    return (folder / "transit_times.csv").rename(tmp_path / "times.csv")


def resumed(run):
    return resume(run, epochs=1, workers=1)


@pytest.mark.parametrize("seed", range(8))
def test_late_coverage_is_the_plain_scorers_for_a_quarter_hour_more(random_network, tmp_path, seed):
    network, plan, table = random_network(seed), tmp_path / "plan.csv", tmp_path / "late.csv"
    plan.write_text(plan_csv(network, random_plan(network, seed)))
    rows = [(*network.end_names(leg), 15 * slots + 15) for leg, slots in enumerate(network.legs.transit)]
    table.write_text(csv_text(["origin", "destination", "minutes"], rows))
    expected = plain_scorer.score(network.source, plan, transit_times=table)
    plain, late = check(network, plan), check(network, plan, transit_times=table)
    assert plain.late_coverage == pytest.approx(expected["coverage"], abs=1e-9)
    assert (plain.on_time_coverage, late.on_time_coverage, late.late_coverage) == (None, plain.coverage, None)


@pytest.mark.parametrize("method", ["rko", "baseline"])
def test_pins_and_the_cap_hold_and_every_figure_is_the_expected_one(folder, table, tmp_path, method):
    start = folder / "current_plan.csv"
    start.write_text(start.read_text().replace(",no", ",yes", 4))
    pins = {tuple(line.split(",")[:3]) for line in start.read_text().splitlines()[1:5]}
    options = QUICK | {"method": method, "start": start, "max_changes": 3, "out": tmp_path / "run"}
    solution = solve(read_network(folder), transit_times=table, **options)
    before, after = (check(folder, plan, transit_times=table) for plan in (start, tmp_path / "run/plan.csv"))
    assert pins <= set(solution.plan) and 0 < solution.summary["changed_legs"] <= 3
    assert solution.summary["start"] == before.as_json()
    assert solution.as_json() == after.as_json()
    assert after.objective > before.objective and after.on_time_coverage != after.coverage


def test_a_config_file_names_the_table_relative_to_itself(folder, table, tmp_path):
    (tmp_path / "settings.toml").write_text(f'transit-times = "{table.name}"')
    assert solve(folder, config=tmp_path / "settings.toml", **QUICK).on_time_coverage


@pytest.mark.parametrize("is_own", [True, False])
def test_resume_refuses_a_changed_table_and_goes_on_without_a_moved_one(folder, tmp_path, is_own):
    run, table = tmp_path / "run", folder / "transit_times.csv"
    if not is_own:
        table = shutil.copy(table, tmp_path / "times.csv")
        (folder / "transit_times.csv").write_text("never read")
    table.write_text(text := table.read_text() + "gone,too,5,1\n")
    first = solve(folder, transit_times=None if is_own else table, out=run, **QUICK)
    assert resumed(run).summary["notes"] == []
    table.write_text(text + text.splitlines()[1])
    with pytest.raises(InputError, match=r"transit times in .* has changed"):
        resumed(run)
    moved = table.rename(tmp_path / "moved.csv")
    assert "its own copy" in resumed(run).summary["notes"][0]
    moved.write_text(text)
    network = read_network(folder, moved)
    shutil.rmtree(folder)
    last = resumed(run)
    assert last.as_json() == check(network, run / "plan.csv").as_json()
    assert last.summary["warnings"] == first.summary["warnings"] != []


@pytest.mark.parametrize("is_valid", [True, False])
def test_a_run_that_began_without_the_table_goes_on_and_says_so(folder, table, tmp_path, is_valid):
    solve(folder, out=tmp_path / "run", **QUICK)
    (folder / "transit_times.csv").write_text(table.read_text() if is_valid else "lane,hours\nA,1")
    solution = resumed(tmp_path / "run")
    assert "began without transit_times" in solution.summary["notes"][0]
    assert solution.on_time_coverage is None and solution.late_coverage[1] < solution.coverage[1]


def test_a_black_box_is_refused_with_the_table_and_has_no_fragility_without(folder, table, tmp_path):
    (tmp_path / "box.py").write_text(
        "def box(rows): return [[0.01] * 4] * len(set(rows['query'].to_pylist()))"
    )
    options = QUICK | {"evaluator": f"{tmp_path}/box.py:box", "max_queries": 50, "out": tmp_path / "run"}
    with pytest.raises(InputError, match="leave out --transit-times"):
        solve(folder, transit_times=table, **options)
    assert not (tmp_path / "run").exists()
    assert solve(folder, **options).late_coverage is None
    assert "not known with a black box" in run_command("status", tmp_path / "run").stdout


def test_check_shows_late_trucks_and_the_remedy(folder, table):
    plan = folder / "current_plan.csv"
    words = run_command("check", folder, plan).stdout
    assert f"15 minutes late, next-day coverage is {check(folder, plan).late_coverage[1]:.2%}" in words
    assert "rkodist transit-times" in words
    printed = json.loads(run_command("check", folder, plan, "--transit-times", table, "--json").stdout)
    assert printed["on_time_coverage"] == list(check(folder, plan).coverage)
    assert printed["warnings"] == [] and "late_coverage" not in printed


def test_solve_and_compare_label_expected_and_on_time_figures(folder, table, tmp_path):
    options = "--transit-times", table, "--workers", 1
    more = "--method", "baseline", "--start", folder / "current_plan.csv", "--out", tmp_path / "run"
    lines = run_command("solve", folder, *options, *more, "--epochs", 1).stdout.splitlines()
    summary = json.loads((tmp_path / "run/summary.json").read_text())
    for name, plan in ("start", summary["start"]), ("best", summary):
        [row] = [row for row, line in enumerate(lines) if f"{name}, expected" in line]
        assert f"{plan['coverage'][1]:.2%}" in lines[row]
        assert "on time" in lines[row + 1] and f"{plan['on_time_coverage'][1]:.2%}" in lines[row + 1]
    assert "1D if on time" in run_command("compare", folder, *options, "--methods", "baseline").stdout


@pytest.mark.parametrize("cutoff", ["24:00", "23:45"])
def test_the_bound_holds_where_a_truck_may_take_no_time(tmp_path, cutoff):
    folder = write_network(
        tmp_path,
        nodes=f"node,kind,cutoff\nW,warehouse,\nA,station,{cutoff}",
        legs="origin,destination,transit_minutes\nW,A,15",
        paths="route,volume\nW>A,1",
        transit_times="origin,destination,minutes\nW,A,0",
    )
    network = read_network(folder)
    plans = np.eye(DAY, dtype=bool)[:, None]
    scorer = KnownDemand(MiddleMile.of(network))
    assert scorer.bound() >= max(map(sum, scorer.coverages(list(plans)))) - 1e-12
