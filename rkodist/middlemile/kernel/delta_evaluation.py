"""Delta evaluation: a move's effect on the objective, and how to undo it.

The kernels are compiled separately for certain and for varying transit times, so neither pays for the other.
"""

import numpy as np

from rkodist.compiled.jit import by_option, inlined
from rkodist.middlemile.kernel import late, on_time
from rkodist.middlemile.kernel.freight import compute_all_queues, restore_queues, update_queues
from rkodist.middlemile.kernel.groups import lower_bests, raise_bests, restore_levels, score_groups
from rkodist.middlemile.kernel.layout import PlanState
from rkodist.middlemile.kernel.rules import leg_of

_score_paths = by_option(on_time.score_paths, late.score_paths)
_rescore_paths = by_option(on_time.rescore_paths, late.rescore_paths)
_update_levels = by_option(on_time.update_levels, late.update_levels)
_restore_paths = by_option(on_time.restore_paths, late.restore_paths)


@inlined
def score_all(state: PlanState) -> float:
    """Compute the objective from scratch, and refresh all that is stored on the way."""
    compute_all_queues(state.fleet, state.freight, state.move)
    objective = _score_paths(state, state.delays) + score_groups(state.demand)
    state.move.counters[0].objective = objective
    return objective


@inlined
def _list_moved_legs(state: PlanState) -> None:
    """Write into `move.legs` the leg of each truck that the move has really moved."""
    move = state.move
    count = np.uint32(0)
    for index in range(move.counters[0].n_relocations):
        relocation = move.relocations[index]
        move.legs[count] = leg_of(relocation.truck)
        count = np.uint32(count + (state.fleet.slots[relocation.truck] != relocation.old))
    move.counters[0].n_legs = count


@inlined
def rescore(state: PlanState, min_gain: float) -> float:
    """Return the gain of the applied move. If that is below `min_gain`, the result may be any number below it."""
    counters = state.move.counters[0]
    counters.n_rises = counters.n_falls = counters.n_bests = counters.n_logged_trucks = 0
    _list_moved_legs(state)
    if len(state.freight.sorters):
        update_queues(state.fleet, state.freight, state.move)
    gain, shared_bound = _rescore_paths(state, state.delays)
    if gain + shared_bound < min_gain or len(state.demand.groups) == 0:
        return gain + shared_bound
    _update_levels(state, state.delays)
    gain += raise_bests(state.demand, state.move)
    return lower_bests(state.demand, state.move, gain, min_gain)


@inlined
def restore_scores(state: PlanState) -> None:
    """Undo what `rescore` has stored."""
    _restore_paths(state, state.delays)
    restore_levels(state.demand, state.move)
    restore_queues(state.freight, state.move.counters[0])
