"""Solves with sorters, a cap on cost and a service level."""

import csv
import json

import numpy as np
import pytest
from middlemile.scoring import plain_verdict

import plain_scorer
from random_networks import random_plan
from rkodist import InputError
from rkodist.middlemile import check, read_network, resume, solve
from rkodist.middlemile.generate import generate
from rkodist.middlemile.model.loads import transport_cost
from rkodist.middlemile.model.side_constraints import SideConstraints
from rkodist.middlemile.solver.problem import MiddleMile
from support import assert_agrees, run_command, write_network

QUICK = {"method": "rko", "epochs": 1, "workers": 1}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    generate(made := tmp_path_factory.mktemp("freight"), 14, 1, delays=True, time_zones=2, freight=True)
    return made


@pytest.fixture
def star(tmp_path):
    """Stations with 10 to 40 percent of the orders. The largest needs two vehicles, and is the farthest."""
    return write_network(
        tmp_path / "star",
        nodes="node,kind,cutoff\nW,warehouse,\n" + "\n".join(f"{name},station,11:00" for name in "ABCD"),
        legs="origin,destination,transit_minutes,vehicle_capacity,vehicle_cost\n"
        "W,A,60,30,10\nW,B,60,30,10\nW,C,60,30,10\nW,D,60,30,25",
        paths="route,volume\nW>A,10\nW>B,20\nW>C,30\nW>D,40",
    )


@pytest.mark.parametrize("method", ["rko", "baseline", "cp"])
def test_the_money_goes_where_it_covers_most(star, method):
    solution = solve(star, max_cost=50, **QUICK | {"method": method})
    assert (solution.coverage[3], solution.transport_cost) == (pytest.approx(0.6), 30)
    assert solve(star, max_cost=80, **QUICK | {"method": method}).coverage[3] == pytest.approx(1)


def test_a_cap_that_leaves_volume_unserved_says_so_first_and_serve_all_forbids_it(star, tmp_path):
    options = "--max-cost", 50, "--method", "baseline", "--workers", 1
    said = run_command("solve", star, "--out", tmp_path / "run", *options).stdout
    assert said.startswith("Under --max-cost, 40 packages a day have no truck (40.00% of the volume).")
    with pytest.raises(InputError, match="needed for --serve-all cost at least 80"):
        solve(star, max_cost=79.9, serve_all=True, **QUICK)
    for wrong in 0, -1, "much", float("inf"), True:
        with pytest.raises(InputError, match="max_cost is"):
            solve(star, max_cost=wrong, **QUICK)


@pytest.mark.parametrize("seed", range(8))
def test_any_keys_walk_to_a_feasible_plan_within_the_cost(random_network, seed):
    network, rng = random_network(seed, 4, seed % 2 == 1, True), np.random.default_rng(seed)
    pinned = MiddleMile.of(network).repair(random_plan(network, seed))
    cap = transport_cost(network, pinned) / 2
    pinned[2:] = False
    cap += transport_cost(network, pinned)
    problem, memory = MiddleMile.of(network, constraints=SideConstraints(pinned=pinned, max_cost=cap)), {}
    keys = rng.random(problem.n_keys)
    assert transport_cost(network, problem.decode(keys)) > cap
    for temperature in (*problem.temperatures, 0.0):
        walked = problem.walk(keys, 3000, temperature, rng, None, memory)
        keys, plan = walked.keys, problem.decode(walked.keys)
        verdict = plain_verdict(network, plan)
        assert verdict["feasible"] and verdict["transport_cost"] <= cap and not (pinned & ~plan).any()
        assert problem.cost(keys[None])[0] == pytest.approx(walked.cost) == -verdict["objective"]


def test_serve_all_holds_at_the_cost_of_one_truck_a_leg(folder):
    cost = check(folder, folder / "current_plan.csv").transport_cost
    solution = solve(folder, max_cost=cost, serve_all=True, **QUICK)
    assert (solution.empty_legs, solution.transport_cost) == (0, cost)


@pytest.mark.parametrize("method", ["rko", "baseline", "cp"])
def test_everything_at_once_is_scored_as_the_plain_scorer_does_and_resumes(folder, tmp_path, method):
    start, run = folder / "current_plan.csv", tmp_path / "run"
    before = check(folder, start, service_level=0.9)
    caps = {"start": start, "max_changes": 6, "max_cost": 1.02 * before.transport_cost}
    solve(folder, out=run, service_level=0.9, **caps, **QUICK | {"method": method})
    solution = resume(run, epochs=1, workers=1)
    assert_agrees(solution.as_json(), plain_scorer.score(folder, run / "plan.csv", level=0.9))
    assert solution.objective > before.objective and not solution.summary["optimal"]
    assert solution.transport_cost <= caps["max_cost"] and solution.summary["changed_legs"] <= 6
    assert solution.comparison.steps[-1].running_gain.objective == pytest.approx(
        solution.objective - before.objective
    )
    promised = list(csv.DictReader((run / "promises.csv").read_text().splitlines()))
    assert promised and min(float(row["chance"]) for row in promised) >= 0.9 - 1e-9


def test_the_search_keeps_trucks_apart_at_a_sorter(tmp_path):
    """Each truck takes an hour to sort, so they have to come an hour apart."""
    write_network(
        tmp_path,
        nodes="node,kind,cutoff,sort_rate\nA,warehouse,,\nB,warehouse,,\nC,sort_center,,100\nS,station,13:00,",
        legs="origin,destination,transit_minutes\nA,C,60\nB,C,60\nC,S,60",
        paths="route,volume\nA>C>S,100\nB>C>S,100",
    )
    assert sorted(time for *_, time in solve(tmp_path, **QUICK).plan) == ["09:00", "10:00", "12:00"]


def test_a_black_box_is_asked_about_the_promises_at_the_service_level(tmp_path):
    write_network(
        tmp_path,
        nodes="node,kind,cutoff\nW,warehouse,\nS,station,08:00",
        legs="origin,destination,transit_minutes\nW,S,720",
        paths="route,volume\nW>S,1",
        transit_times="origin,destination,minutes,share\nW,S,720,8\nW,S,840,2",
    )

    def evaluator(table):
        lead = 1440 * table["promise_days"].to_numpy() - table["cutoff_minutes"].to_numpy()
        return np.clip(np.arange(4) - lead[:, None] / 1440, 0, 1)

    solution = solve(tmp_path, evaluator=evaluator, service_level=0.9, **QUICK)
    assert (solution.plan, solution.coverage[1]) == ([("W", "S", "18:00")], 0.75)
    with pytest.raises(InputError, match="--service-level"):
        solve(tmp_path, evaluator=evaluator, **QUICK)


@pytest.mark.parametrize("rate", ["1", "100000"])
def test_a_run_that_began_before_sorters_counted_goes_on_without_them(tmp_path, monkeypatch, rate):
    """Its sort rate may even be one that is refused today."""
    folder, run = tmp_path / "network", tmp_path / "run"
    write_network(
        folder,
        nodes=f"node,kind,cutoff,sort_rate\nW,warehouse,,\nC,sort_center,,{rate}\nS,station,13:00,",
        legs="origin,destination,transit_minutes,vehicle_capacity\nW,C,60,large\nC,S,60,small",
        paths="route,volume\nW>C>S,100",
    )
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr("rkodist.middlemile.io.tables.nodes._sorting", lambda *_: None)
        first = solve(read_network(folder, ignore=["vehicle_capacity"]), out=run, **QUICK)
    manifest = json.loads((run / "run.json").read_text())
    manifest["read_options"]["ignore"] = []
    (run / "run.json").write_text(json.dumps(manifest))
    solution = resume(run, epochs=1, workers=1)
    assert solution.coverage[0] == first.coverage[0] == pytest.approx(44 / 96)
    assert "began without vehicle_capacity and the sort centers' sort_rate" in solution.summary["notes"][0]
