"""One case for each rule. Without the rule, every truck would leave at the last moment."""

import numpy as np
import pytest
from cp.tiny import build, task_of, times
from cp_scopes import solve

from rkodist.middlemile.model.plan import empty_plan
from rkodist_cp.middlemile.model import Limit
from rkodist_cp.middlemile.variables import Scope

NOON = {"cutoff": "12:00"}


def best_times(network):
    anywhere = Scope(np.arange(network.n_legs), ~empty_plan(network))
    solution = solve(task_of(network), empty_plan(network), Limit(20, by_clock=False), anywhere)
    assert solution.status == "optimal"
    return times(network, solution.plan)


def two_into_one(minutes=60, **station):
    nodes = {"W1": {}, "W2": {}, "S1": NOON | station}
    return build(nodes, {"W1>S1": (minutes, 1), "W2>S1": (minutes, 1)}, {"W1>S1": 30, "W2>S1": 10})


def two_connections(waves, **warehouse):
    """Trucks at 10:00 and 09:00 just make one station each."""
    nodes = {"W1": warehouse, "C1": {}, "S1": NOON, "S2": {"cutoff": "11:00"}}
    legs = {"W1>C1": (60, waves), "C1>S1": (60, 1), "C1>S2": (60, 1)}
    return build(nodes, legs, {"W1>C1>S1": 30, "W1>C1>S2": 10})


def test_shift():
    assert best_times(two_into_one(inbound_hours="06:00-10:00")) == {"W1>S1": ["08:45"], "W2>S1": ["08:45"]}


def test_slot_capacity():
    assert best_times(two_into_one(inbound_per_slot=1)) == {"W1>S1": ["11:00"], "W2>S1": ["10:45"]}


def test_rolling_capacity():
    assert best_times(two_into_one(inbound_per_hour=1)) == {"W1>S1": ["11:00"], "W2>S1": ["10:00"]}


def test_rolling_capacity_holds_around_midnight():
    network = two_into_one(inbound_per_hour=1, cutoff="00:15")
    assert best_times(network) == {"W1>S1": ["23:15"], "W2>S1": ["22:15"]}


def test_spacing():
    assert best_times(two_connections(2, spacing_minutes=90))["W1>C1"] == ["08:30", "10:00"]


@pytest.mark.parametrize(("waves", "expected"), [(1, ["09:00"]), (2, ["09:00", "10:00"])])
def test_waves(waves, expected):
    assert best_times(two_connections(waves))["W1>C1"] == expected


def test_labor():
    # At 10 packages a slot the 30 have to be in by 11:30, and the 10 one slot before them.
    network = two_into_one(sort_shift="08:00-12:30", sort_rate=40, cutoff="11:30")
    assert best_times(network) == {"W1>S1": ["10:30"], "W2>S1": ["10:15"]}


def test_the_lighter_leg_stays_empty_where_only_one_truck_fits():
    network = two_into_one(inbound_hours="10:00-10:15", inbound_per_slot=1)
    assert best_times(network) == {"W1>S1": ["09:00"], "W2>S1": []}
