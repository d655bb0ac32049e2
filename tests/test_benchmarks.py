"""The benchmarks are run by hand. These tests keep their imports and their cost functions true."""

import ast
import runpy

import numpy as np
import pytest

import demand_models
import inputs
import instances
import plain_scorer
from black_box import exact_objective
from job_shops import JobShop
from random_networks import random_plan
from rkodist.middlemile import read_network
from rkodist.middlemile.io import plan_csv
from support import ROOT, SHARED, needs_shared

# The keys put the items in the order 2, 0, 1.
KEYS = np.array([[0.5, 0.9, 0.1]])


def test_every_script_finds_what_it_imports():
    for script in (ROOT / "benchmarks").glob("*.py"):
        imports = [node for node in ast.parse(script.read_text()).body if isinstance(node, ast.ImportFrom)]
        exec(compile(ast.Module(imports, []), script, "exec"), {})


@pytest.mark.parametrize(
    ("name", "text", "cost"),
    [
        (
            "eil76.tsp",
            "EDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 2.5 0\n3 0 6\nEOF\n",
            3 + 7 + 6,
        ),
        ("nug20.dat", "3\n\n0 2 0\n0 0 1\n0 0 0\n\n0 5 7\n5 0 9\n7 9 0\n", 2 * 7 + 1 * 5),
        ("ta001.fsp", "jobs, machines:\n3 2 99 0 0\ntimes:\n1 9 2\n3 1 4\n", 2 + 1 + 9 + 1),
        ("scp41.txt", "3 3\n10 20 40\n2 1 2\n2 2 3\n1 3\n", 10 + 40),
        ("ft10", "# three jobs, 1 machine\n3 1\n0 4\n0 5\n0 6\n", 15),
    ],
)
def test_each_kind_of_instance_is_read(tmp_path, name, text, cost):
    (tmp_path / name).write_text(text)
    n_keys, costs, _ = instances.load(name.partition(".")[0], tmp_path)
    assert (n_keys, costs(KEYS).tolist()) == (3, [cost])


def test_a_job_waits_for_its_machine_and_its_starts_give_the_keys_back():
    shop, keys = JobShop.parse("2 2\n0 3 1 2\n1 4 0 1"), np.array([0.1, 0.3, 0.2, 0.4])
    assert shop.starts_of(keys).tolist() == [0, 4, 0, 4]
    assert shop.starts_of(shop.keys_of([0, 4, 0, 4])).tolist() == [0, 4, 0, 4]
    assert shop.makespans(keys[None]).tolist() == [6]


@needs_shared
def test_the_costs_equal_those_with_which_the_peers_were_measured(monkeypatch):
    monkeypatch.syspath_prepend(SHARED)
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    from jobshop import Shop

    load, rng = runpy.run_path(str(SHARED / "classic.py"))["load"], np.random.default_rng(0)
    for name, (read, _) in instances.PUBLIC.items():
        n_keys, cost, best = instances.load(name, SHARED / "public")
        keys = rng.random((3, n_keys))
        if read is instances.job_shop:
            ours, theirs = instances.load_job_shop(name, SHARED / "public"), Shop.read(name)
            assert ours.mean_makespans(keys) == pytest.approx(theirs.mean_makespans(keys))
            assert cost(keys).tolist() == theirs.makespans(keys).tolist()
        else:
            _, their_cost, their_best = load(name)
            assert (cost(keys).tolist(), best) == (their_cost(keys).tolist(), their_best)


def test_the_black_box_gives_the_true_objective(tmp_path):
    folder, plan = inputs.network_folder("eu-366"), tmp_path / "plan.csv"
    blind = inputs.without_demand("eu-366")
    network = read_network(blind)
    plan.write_text(plan_csv(network, random_plan(network, 1)))
    expected = plain_scorer.objective(plain_scorer.read_network(folder), plain_scorer.read_plan(plan))
    assert exact_objective(demand_models.Plain, blind, plan) == pytest.approx(expected, abs=1e-12)


def test_a_clone_alone_has_stand_ins_and_transit_times(tmp_path, monkeypatch):
    monkeypatch.setattr(inputs, "SHARED", tmp_path)
    assert [inputs.or_stand_in(name) for name in ("eu-16", "india")] == ["eu-16", "generated-220"]
    with pytest.raises(SystemExit, match="generated-220"):
        inputs.network_folder("india")
    network = read_network(inputs.network_folder("generated-12"), inputs.delays("generated-12"))
    assert network.transit_times and network.warnings == ()
