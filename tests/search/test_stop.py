"""The limits hold under every budget. The function moves a clock of the test's own, so nothing is timed."""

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
