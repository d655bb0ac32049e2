"""The paper's hill climbing, over single and multiple changes."""

from collections.abc import Callable

import numpy as np

from rkodist.middlemile.kernel.apply import BEST_SLOT, ROUNDING
from rkodist.middlemile.kernel.single_trucks import try_trucks
from rkodist.middlemile.model.plan import Plan
from rkodist.middlemile.solver.problem import MiddleMile
from rkodist.search.interrupts import never
from rkodist.search.problem import Arrays

# The time limit is checked only between compiled calls, so this and `MOVES_PER_CALL` keep each call short.
TRUCKS_PER_CALL = 256
MULTIPLE_CHANGES_PER_TRUCK = 100
MIN_MULTIPLE_CHANGES = 10_000
MOVES_PER_CALL = 50_000
NEGLIGIBLE = 1e-4  # one basis point, at weights of 1


def hill_climb(
    problem: MiddleMile,
    plan: Plan,
    rng: np.random.Generator,
    out_of_time: Callable[[], bool] = never,
    passes: int = 1000,
) -> Plan:
    """Return the plan after hill climbing, which stops once a whole pass gains next to nothing.

    A pass tries every truck at every slot, and then changes of several trucks at once: swaps and
    ejections at a dock, and trucks that move with their connections.
    """
    keys = problem.encode(problem.repair(plan))
    memory: Arrays = {}
    moves = max(MIN_MULTIPLE_CHANGES, MULTIPLE_CHANGES_PER_TRUCK * problem.n_keys)
    for _ in range(passes):
        before = problem.load(problem.decoder.decode(keys))
        for first in range(0, problem.n_keys, TRUCKS_PER_CALL):
            if not out_of_time():
                trucks = problem.heaviest_first[first : first + TRUCKS_PER_CALL]
                try_trucks(problem.state, trucks, BEST_SLOT, ROUNDING)
        keys = problem.decoder.encode(problem.state.fleet.slots)
        after = before
        for left in range(moves, 0, -MOVES_PER_CALL):
            if not out_of_time():
                walked = problem.walk(keys, min(left, MOVES_PER_CALL), 0.0, rng, None, memory)
                keys = walked.keys
                after = -walked.cost
        if after - before < NEGLIGIBLE * max(problem.weights) or out_of_time():
            break
    return problem.decode(keys)
