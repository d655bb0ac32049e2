from types import SimpleNamespace

import numpy as np
import pytest

import rkodist
from rkodist import Context, Permutation, Real, Space
from rkodist.search.engines import default_engines
from rkodist.search.engines.covariance import CovarianceAdaptation
from rkodist.search.evaluation import Quota
from rkodist.search.island import Island
from rkodist.search.portfolio import Portfolio, keeping_places
from rkodist.search.problem import Point


def shares(portfolio):
    return portfolio.shares(["sa", "cma", "brkga"], ["sa"])


def after_trial(**reached):
    portfolio = Portfolio(early_cost=10)
    portfolio.close_trial(reached, ["sa"], thoroughness=1)
    return portfolio


@pytest.mark.parametrize(
    ("problem", "max_evaluations", "expected"),
    [
        (SimpleNamespace(n_keys=10), None, ["sa", "cma", "brkga"]),
        (SimpleNamespace(n_keys=10), 2000, ["sa", "cma"]),
        (SimpleNamespace(n_keys=10, local_search=None), 2000, ["sa", "cma", "brkga"]),
        (SimpleNamespace(n_keys=10, walk=None), None, ["sa", "brkga"]),
        (Space(order=Permutation(5)), None, ["sa", "brkga"]),
        (Space(order=Permutation(5), rate=Real(0, 1)), None, ["sa", "cma", "brkga"]),
    ],
)
def test_the_default_engines_follow_the_problem_and_the_budget(problem, max_evaluations, expected):
    assert default_engines(problem, max_evaluations) == expected


def test_the_winner_of_the_trial_gets_most_of_the_work():
    assert shares(after_trial(sa=5, cma=20, brkga=20))["sa"] == pytest.approx(0.95)
    assert shares(after_trial(sa=8, cma=20, brkga=5))["brkga"] > 0.6


def test_a_leader_gives_its_work_to_annealing_while_it_gains_nothing():
    portfolio = after_trial(sa=8, cma=20, brkga=5)
    for _ in range(30):
        portfolio.record("brkga", gain=0, work=100)
        portfolio.fade()
    assert shares(portfolio)["sa"] > 0.85
    portfolio.record("brkga", gain=1, work=100)
    assert shares(portfolio)["brkga"] > 0.6


def test_islands_keep_their_engines_where_they_can():
    assert keeping_places(["sa", "sa", "cma"], ["cma", "pso", "sa"]) == ["cma", "sa", "sa"]


@pytest.mark.parametrize(("horizon", "follows"), [(100, True), (100_000, False)])
def test_covariance_adaptation_moves_to_a_migrant_only_when_evaluations_are_few(horizon, follows):
    problem = SimpleNamespace(n_keys=4, cost=lambda keys: ((keys - 0.9) ** 2).sum(axis=1))
    context = Context(problem, np.random.default_rng(0), Quota(horizon=horizon))
    engine, start = CovarianceAdaptation(step_size=0.01), np.full((1, 4), 0.2)
    island = Island(engine.start(context, start, problem.cost(start)))
    island.receive(None, [Point(np.full(4, 0.9), 0.0)])
    for _ in range(2):
        engine.step(context, island.state)
    assert island.state["mean"] == pytest.approx([0.9 if follows else 0.2] * 4, abs=0.05)


def test_the_default_solves_a_rotated_quadratic_of_condition_10000():
    axes = np.linalg.qr(np.random.default_rng(0).normal(size=(20, 20)))[0]

    def cost(keys):
        return (10 * (keys - 0.4) @ axes) ** 2 @ np.geomspace(1, 1e4, 20)

    assert rkodist.minimize(cost, 20, batched=True, max_evaluations=30_000, target=1e-8).cost <= 1e-8


def test_a_run_goes_on_when_a_further_budget_changes_the_default_engines(tmp_path):
    costs = [
        rkodist.minimize(np.sum, 5, max_evaluations=budget, run_dir=tmp_path).cost
        for budget in (50, 2500, 50)
    ]
    assert costs[0] > costs[1] >= costs[2]
