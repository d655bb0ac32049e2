import numpy as np
import pytest

from rkodist.compiled.rng import new_rng_state
from rkodist.middlemile import read_network
from rkodist.middlemile.kernel.moves import REQUEUE
from rkodist.middlemile.kernel.walk import walk
from rkodist.middlemile.model.plan import empty_plan
from rkodist.middlemile.solver.decoder import plan_of
from rkodist.middlemile.solver.operator_weights import (
    leg_classes,
    move_prior,
    move_statistics,
    operator_weights,
)
from rkodist.middlemile.solver.problem import MiddleMile
from support import write_network

# The station takes one truck an hour, so the trucks queue up before its cutoff.
QUEUE = {
    "nodes": """node,kind,cutoff,inbound_per_hour
        Light,warehouse,,
        Middle,warehouse,,
        Heavy,warehouse,,
        S,station,08:00,1""",
    "legs": "origin,destination,transit_minutes\nLight,S,720\nMiddle,S,720\nHeavy,S,720",
    "paths": "route,volume\nLight>S,1\nMiddle>S,10\nHeavy>S,100",
}


def hours_after_descending(problem, hours, kind):
    """The hour at which each truck leaves, after moves of one kind that lose nothing."""
    state, rng, plan = problem.state, np.random.default_rng(0), empty_plan(problem.network)
    plan[range(len(hours)), [4 * hour for hour in hours]] = True
    problem.load(problem.slots_of(plan))
    classes = leg_classes(state.fleet.legs, problem.leg_weight)
    operators = operator_weights(
        problem.decoder.trucks, classes, move_statistics({}), 200, move_prior((), False), rng
    )
    operators.kinds[:] = kind
    walk(state, operators, 200, 0.0, 0.01, -np.inf, state.fleet.slots.copy(), new_rng_state(rng))
    return (plan_of(state.fleet.slots).argmax(axis=1) / 4).tolist()


@pytest.mark.parametrize("hours", [(20, 19, 18), (19, 20, 18), (20, 12, 3)])
def test_requeuing_alone_lets_the_heaviest_truck_arrive_last(tmp_path, hours):
    problem = MiddleMile.of(read_network(write_network(tmp_path, **QUEUE)))
    assert hours_after_descending(problem, hours, REQUEUE) == [18, 19, 20]
