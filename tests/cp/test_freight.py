"""CP-SAT plans on a simpler model than that with sorters, vehicles or a service level."""

from dataclasses import replace

import numpy as np
import pytest
from cp.tiny import enumerated, score, task_of

from rkodist.middlemile.model.coverage import DEFAULT_WEIGHTS
from rkodist.middlemile.model.groups import demand_groups
from rkodist.middlemile.model.loads import transport_cost
from rkodist.middlemile.model.network import SORT_CENTER
from rkodist.middlemile.model.side_constraints import SideConstraints
from rkodist.middlemile.model.transit_times import TransitTimes
from rkodist_cp.middlemile.improving import Improver
from rkodist_cp.middlemile.pruning import prune


def with_freight(seed, kind):
    """A tiny network with all its feasible plans, and side constraints."""
    network, plans = enumerated(seed)
    rng = np.random.default_rng(seed)
    if kind == "sorters":
        rate = 12.0 * (network.nodes.kind == SORT_CENTER)
        return network.with_nodes(sorting=np.tile(rate[:, None], 96)), plans, SideConstraints()
    if kind == "cost":
        network = replace(
            network, legs=replace(network.legs, vehicle_capacity=rng.uniform(3, 20, network.n_legs))
        )
        cap = np.quantile([transport_cost(network, plan) for plan in plans], 0.7)
        return network, plans, SideConstraints(max_cost=cap or 1)
    leg = np.arange(network.n_legs).repeat(2)
    slots = network.legs.transit[leg] + rng.integers(-1, 3, len(leg))
    times = TransitTimes.of(network.legs.transit, leg, slots, rng.uniform(1, 9, len(leg)))
    return replace(network, transit_times=times, service_level=0.7), plans, SideConstraints()


@pytest.mark.parametrize("kind", ["sorters", "cost", "level"])
@pytest.mark.parametrize("seed", [0, 1, 3, 4, 5, 7])
def test_pruning_leaves_a_best_plan_and_nothing_is_proven(seed, kind):
    network, plans, constraints = with_freight(seed, kind)
    plans = [plan for plan in plans if constraints.are_met_by(network, plan)]
    values = np.array([score(network, plan) for plan in plans])
    domains = prune(network, constraints).domains
    assert values[[not (plan & ~domains).any() for plan in plans]].max() == pytest.approx(values.max())

    improver = Improver(network, demand_groups(network), DEFAULT_WEIGHTS, constraints, "coverage")
    start = plans[np.argsort(values)[len(plans) // 2]]
    result = improver.improve(start, domains, {}, seed, 0.1, by_clock=False)
    assert (result.bound, result.optimal) == (None, False) and constraints.are_met_by(network, result.plan)
    assert (
        result.gain == pytest.approx(score(network, result.plan) - score(network, start)) and result.gain >= 0
    )
    assert task_of(network, constraints).evaluate(start).value == pytest.approx(score(network, start))
