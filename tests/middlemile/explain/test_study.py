import numpy as np
import pytest
from middlemile.explain.plans import moved, some_moves

from random_networks import random_plan
from rkodist.middlemile.explain.study import Study
from rkodist.middlemile.model.coverage import DEFAULT_WEIGHTS, coverage


@pytest.mark.parametrize("seed", range(6))
def test_the_effect_of_a_move_is_that_of_scoring_both_plans(random_network, seed):
    network = random_network(seed)
    study = Study(network, random_plan(network, seed))
    before = coverage(network, study.groups, study.plan)
    assert study.next_day_by_station.sum() == pytest.approx(before[1])
    for _, move in some_moves(study):
        change = np.subtract(coverage(network, study.groups, moved(study.plan, move)), before)
        assert study.effect(move) == pytest.approx((change[1], change @ DEFAULT_WEIGHTS), abs=1e-12)
