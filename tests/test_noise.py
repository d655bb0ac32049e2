import math

import numpy as np
import pytest

from rkodist import Integer, Real, Space, minimize


def bowl(keys):
    return 20 * ((keys - 0.3) ** 2).sum(axis=-1)


def noisy(function, seed=0, deviation=1.0):
    rng = np.random.default_rng(seed)

    def drawn(point):
        exact = function(point)
        return exact + deviation * rng.normal(size=np.shape(exact))

    return drawn


@pytest.mark.parametrize("stops_early", [False, True])
def test_the_cost_is_unbiased_and_its_standard_error_is_right(stops_early):
    """On flat ground all of a lead is luck. The luckiest of 300 draws would be 2.9 too good."""
    options = {"callback": lambda result: result.evaluations > 200} if stops_early else {}
    results = [
        minimize(noisy(lambda _: 0.0, seed), 2, noisy=True, max_evaluations=300, seed=seed, **options)
        for seed in range(20)
    ]
    scores = np.array([result.cost / result.standard_error for result in results])
    assert abs(scores.mean()) < 3 / math.sqrt(20)
    assert 0.55 < scores.std() < 1.8
    assert stops_early or max(result.standard_error for result in results) < 0.4


def test_the_choice_is_by_the_mean_and_nothing_is_skipped():
    rng, calls = np.random.default_rng(0), []

    def cost(values):
        calls.append(values)
        return rng.normal(0, 0.1) if values["arm"] == 2 else rng.normal(1, 1)

    result = minimize(cost, Space(arm=Integer(0, 5)), noisy=True, max_evaluations=600)
    assert result.solution == {"arm": 2} and abs(result.cost) < 0.05
    assert result.evaluations == len(calls) == 600 and result.stop_reason == "max_evaluations"


@pytest.mark.parametrize("budget", [{"max_evaluations": 4000}, {"time_limit": 600, "max_evaluations": 4000}])
def test_the_search_gets_below_the_noise(budget):
    result = minimize(noisy(bowl), 3, batched=True, noisy=True, **budget)
    assert bowl(result.keys) < 1 and abs(result.cost - bowl(result.keys)) < 5 * result.standard_error < 1


def test_a_lucky_draw_does_not_reach_the_target():
    result = minimize(noisy(lambda _: 0.0), 2, noisy=True, target=-1, max_evaluations=1000)
    assert result.stop_reason == "max_evaluations"


def test_a_function_without_noise_has_no_error():
    result = minimize(bowl, 3, noisy=True, max_evaluations=500)
    assert (result.cost, result.standard_error) == (bowl(result.keys), 0)


@pytest.mark.parametrize("evaluations", [1, 2, 3, 5, 9])
def test_a_tiny_budget_is_kept(evaluations):
    result = minimize(noisy(bowl), 3, noisy=True, max_evaluations=evaluations)
    assert result.evaluations == evaluations and result.standard_error > 0
    assert evaluations > 1 or result.standard_error == math.inf


def test_a_resume_is_not_refused_and_keeps_the_draws(tmp_path):
    def run(cost, evaluations):
        return minimize(cost, 2, noisy=True, max_evaluations=evaluations, run_dir=tmp_path)

    first = run(noisy(lambda _: 0.0), 500)
    second = run(lambda _: 0.5, 1)  # the same draw each time is what a changed function would give
    assert second.evaluations == 501
    assert (second.cost, second.standard_error) == pytest.approx((first.cost, first.standard_error), abs=0.02)


def test_noise_and_constraints_go_together():
    cost = noisy(lambda values: 10 * values["x"].sum(), deviation=0.3)
    space = Space(x=Real(0, 1, length=2))
    result = minimize(cost, space, constraints=lambda v: 0.7 - v["x"], noisy=True, max_evaluations=2000)
    assert result.feasible and result.solution["x"].min() >= 0.7
    assert abs(result.cost - 10 * result.solution["x"].sum()) < 4 * result.standard_error
    assert result.cost < 14.6


def test_a_draw_that_fails_is_left_out_of_the_mean():
    rng = np.random.default_rng(0)
    cost = noisy(lambda keys: bowl(keys) if rng.random() > 0.1 else 1 / 0)
    result = minimize(cost, 2, noisy=True, max_evaluations=1000, on_error="infeasible")
    assert result.errors > 50 and abs(result.cost - bowl(result.keys)) < 4 * result.standard_error < 1
