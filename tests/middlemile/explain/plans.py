"""Plans and moves for the tests of explanations."""

import numpy as np

from rkodist.middlemile.explain.study import SPARE, Move
from rkodist.middlemile.model.plan import empty_plan
from rkodist.middlemile.model.rules import violations


def moved(plan, *moves):
    plan = plan.copy()
    for leg, old, new in moves:
        if old != SPARE:
            plan[leg, old] = False
        plan[leg, new] = True
    return plan


def some_moves(study, count=40):
    rng, (legs, slots) = np.random.default_rng(0), study.movable()
    for row in rng.integers(len(legs), size=count):
        yield (
            row,
            Move(int(legs[row]), int(slots[row]), int(rng.choice(np.flatnonzero(~study.plan[legs[row]])))),
        )


def feasible_plan(network, seed):
    rng, plan = np.random.default_rng(seed), empty_plan(network)
    for leg in np.repeat(np.arange(network.n_legs), np.minimum(network.legs.waves, 2)):
        trials = (moved(plan, (leg, SPARE, slot)) for slot in rng.integers(96, size=4))
        plan = next((trial for trial in trials if not violations(network, trial)), plan)
    return plan
