"""The cap on trucks, and what a truck buys."""

import itertools

import numpy as np
import pytest

from random_networks import random_plan
from rkodist import InputError
from rkodist.middlemile import check, read_network, resume, solve
from rkodist.middlemile.generate import generate
from rkodist.middlemile.io import read_plan
from rkodist.middlemile.model.rules import violations
from rkodist.middlemile.model.side_constraints import SideConstraints
from rkodist.middlemile.solver.problem import MiddleMile
from rkodist.middlemile.solver.trucks import coverage_by_trucks

QUICK = {"method": "rko", "epochs": 1, "workers": 1}


@pytest.fixture
def folder(tmp_path):
    generate(tmp_path / "network", 12, 1)
    return tmp_path / "network"


@pytest.fixture
def star(tmp_path):
    """One warehouse, and stations that take 10, 20, 30 and 40 percent of the orders."""
    stations = list(enumerate("ABCD", 1))
    tables = {
        "nodes": ["node,kind,cutoff", "W,warehouse,", *(f"{name},station,11:00" for _, name in stations)],
        "legs": ["origin,destination,transit_minutes", *(f"W,{name},60" for _, name in stations)],
        "paths": ["route,volume", *(f"W>{name},{volume}" for volume, name in stations)],
    }
    for name, rows in tables.items():
        (tmp_path / f"{name}.csv").write_text("\n".join(rows))
    return tmp_path


@pytest.mark.parametrize("method", ["rko", "baseline", "cp"])
def test_the_trucks_go_to_the_largest_stations(star, method):
    solution = solve(star, max_trucks=2, **QUICK | {"method": method})
    assert solution.coverage[3] == pytest.approx(0.7)
    assert (solution.trucks, solution.summary["max_trucks"]) == (2, 2)


def test_each_truck_buys_its_stations_share(star):
    problem = MiddleMile.of(read_network(star))
    plan = np.zeros((4, 96), bool)
    plan[1:, 40] = True
    rows = coverage_by_trucks(problem, plan, max_trucks=3)
    assert [row.trucks for row in rows] == [2, 3, 4]
    assert [row.coverage[3] for row in rows] == pytest.approx([0.7, 0.9, 1.0])
    assert [row.trucks for row in coverage_by_trucks(problem, plan)] == [2, 3]


@pytest.mark.parametrize(("seed", "delays"), list(itertools.product(range(4), [False, True])))
def test_any_keys_walk_to_a_feasible_plan_within_the_cap(random_network, seed, delays):
    network, rng = random_network(seed, 4, delays), np.random.default_rng(seed)
    pinned = MiddleMile.of(network).repair(random_plan(network, seed))
    pinned[3:] = False
    cap = int(pinned.sum()) + network.n_legs // 3
    problem, memory = MiddleMile.of(network, constraints=SideConstraints(pinned=pinned, max_trucks=cap)), {}
    keys = rng.random(problem.n_keys)
    assert problem.decode(keys).sum() > cap
    for temperature in (*problem.temperatures, 0.0):
        walked = problem.walk(keys, 5000, temperature, rng, None, memory)
        keys, plan = walked.keys, problem.decode(walked.keys)
        assert problem.constraints.are_met_by(network, plan)
        assert not violations(network, plan)
        assert problem.cost(keys[None])[0] == pytest.approx(walked.cost)


def test_the_cap_holds_beside_the_other_constraints_and_on_resume(folder, tmp_path):
    network, start, run = read_network(folder), folder / "current_plan.csv", tmp_path / "run"
    cap = network.n_legs - 3
    solution = solve(folder, start=start, max_changes=5, max_trucks=cap, out=run, **QUICK)
    assert any(f"the cap is {cap}" in note for note in solution.summary["notes"])
    assert resume(run, epochs=1, workers=1).summary["changed_legs"] <= 5
    assert check(folder, run / "plan.csv").trucks <= cap
    solve(folder, serve_all=True, max_trucks=network.n_legs, out=run, force=True, **QUICK)
    assert (read_plan(run / "plan.csv", network).sum(axis=1) == 1).all()


def test_a_cap_that_cannot_be_met_names_what_is_in_the_way(folder):
    n_legs = read_network(folder).n_legs
    with pytest.raises(InputError, match=f"{n_legs} trucks are needed for --serve-all"):
        solve(folder, serve_all=True, max_trucks=n_legs - 1, **QUICK)
    with pytest.raises(InputError, match="within --max-changes 2"):
        solve(folder, start=folder / "current_plan.csv", max_changes=2, max_trucks=n_legs - 3, **QUICK)
    with pytest.raises(InputError, match="max_trucks"):
        solve(folder, max_trucks=0, **QUICK)
