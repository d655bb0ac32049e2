import numpy as np
import pytest
from middlemile.explain.plans import moved, some_moves
from middlemile.scoring import KINDS, plain_verdict

from random_networks import random_plan
from rkodist.middlemile.explain.study import Study


@pytest.mark.parametrize("kind", KINDS, ids=str)
@pytest.mark.parametrize("seed", range(6))
def test_the_effect_of_a_move_is_that_of_scoring_both_plans(random_network, seed, kind):
    network, weights = random_network(seed, 3, *kind), [(1, 1, 1, 1), (0, 0, 1, 0.5)][seed % 2]
    study = Study(network, random_plan(network, seed), weights)
    before = plain_verdict(network, study.plan, weights)["coverage"]
    assert study.next_day_by_station.sum() == pytest.approx(before[1])
    for _, move in some_moves(study):
        after = plain_verdict(network, moved(study.plan, move), weights)["coverage"]
        change = np.subtract(after, before)
        assert study.effect(move) == pytest.approx((change[1], change @ weights), abs=1e-12)
    study.make(move)
    assert study.served @ study.shares == pytest.approx(after)
