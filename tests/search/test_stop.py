"""The limits hold under every budget. The function moves a clock of the test's own, so nothing is timed."""

import json
import time

import numpy as np
import pytest

from rkodist import minimize


@pytest.fixture
def taking(monkeypatch):
    """Makes a function whose every row takes that many seconds."""
    now = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])

    def slowed(seconds, cost):
        def slow(keys):
            now[0] += seconds * len(np.atleast_2d(keys))
            return cost(keys)

        return slow

    return slowed


@pytest.mark.parametrize(
    "budget", [{"max_evaluations": 200_000}, {"epochs": 1000}, {"time_limit": 1000}], ids=str
)
@pytest.mark.parametrize("seconds", [1e-3, 0.1])
def test_a_flat_function_is_stopped_soon_after_the_stall_limit(taking, budget, seconds):
    result = minimize(taking(seconds, lambda keys: 1.0), 3, stall_limit=1, **budget)
    assert result.stop_reason == "no_progress"
    assert 1 <= result.seconds <= 2.5


def test_a_quick_flat_function_is_stopped_between_epochs(taking):
    result = minimize(taking(6e-5, lambda keys: 1.0), 3, stall_limit=1, max_evaluations=200_000)
    assert result.stop_reason == "no_progress" and result.seconds < 2


def test_a_run_that_keeps_improving_does_not_stall(taking):
    costs = iter(range(0, -(10**6), -1))
    result = minimize(taking(0.01, lambda keys: next(costs)), 3, stall_limit=1, max_evaluations=1000)
    assert result.stop_reason == "max_evaluations"


@pytest.mark.parametrize("batched", [False, True])
@pytest.mark.parametrize("given_as", ["start", "seeds"])
def test_start_rows_keep_the_time_limit_and_the_rest_are_named(taking, batched, given_as):
    rows, cost = np.random.default_rng(0).random((100, 3)), taking(0.25, lambda keys: keys.sum(axis=-1))
    problem = type("Seeded", (), {"n_keys": 3, "cost": staticmethod(cost), "seeds": lambda self: rows})()
    with pytest.warns(UserWarning, match="after 4 of the 100 start points"):
        result = (
            minimize(cost, 3, batched, time_limit=1, start=rows)
            if given_as == "start"
            else minimize(problem, time_limit=1)
        )
    assert (result.stop_reason, result.cost) == ("time_limit", rows[:4].sum(axis=1).min())


def test_the_first_start_row_is_evaluated_however_long_it_takes(taking):
    assert minimize(taking(5, np.sum), 2, time_limit=1, start=[0.25, 0.5]).cost == 0.75


def test_islands_that_wait_for_each_other_keep_the_time_limit(taking):
    class Slow:
        n_keys, cost = 3, staticmethod(taking(0, lambda keys: keys.sum(axis=1)))

        def local_search(self, keys, max_evaluations, rng):
            return keys, taking(1e-4, np.sum)(keys), 1

    result = minimize(Slow(), epochs=5, time_limit=0.2, engines=["brkga", "pso", "ils"])
    assert result.stop_reason == "time_limit" and result.seconds < 0.21


def test_a_slow_local_search_is_saved_in_the_middle_of_an_epoch(taking, tmp_path):
    saved = []

    class Slow:
        n_keys, cost = 3, staticmethod(lambda keys: keys.sum(axis=1))

        def local_search(self, keys, max_evaluations, rng):
            saved.append(json.loads((tmp_path / "summary.json").read_text())["cost"])
            return keys * 0, taking(1, np.sum)(keys * 0), 1

    minimize(Slow(), epochs=1, time_limit=10, engines="ils", run_dir=tmp_path)
    assert saved[0] > 0 == saved[4]


def test_an_engine_with_its_own_step_starts_from_a_known_cost_and_may_use_any_floats(taking):
    class Single:
        name = "single"

        def start(self, context, keys, costs):
            assert np.isfinite(costs[0])
            return {"keys": keys[:1].copy(), "costs": costs[:1].copy()}

        def step(self, context, state):
            context.evaluate(context.rng.random((1, 3), np.float32))

    result = minimize(taking(0.01, np.sum), 3, time_limit=1, engines=Single())
    assert result.cost == pytest.approx(result.keys.sum()) and result.keys.shape == (3,)
