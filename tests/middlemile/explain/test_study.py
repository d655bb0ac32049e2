import numpy as np
import pytest
from middlemile.explain.plans import moved, some_moves

from random_networks import random_plan, write_random_network
from rkodist.middlemile.explain.study import Study
from rkodist.middlemile.io import plan_csv, read_network
from rkodist.middlemile.model.expectation import expected_coverage
from support import needs_shared, referee_verdict


@pytest.mark.parametrize("delays", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_the_effect_of_a_move_is_that_of_scoring_both_plans(random_network, seed, delays):
    network, weights = random_network(seed, delays=delays), [(1, 1, 1, 1), (0, 0, 1, 0.5)][seed % 2]
    study = Study(network, random_plan(network, seed), weights)
    before = expected_coverage(network, study.groups, study.plan, weights)
    assert study.next_day_by_station.sum() == pytest.approx(before[1])
    for _, move in some_moves(study):
        after = expected_coverage(network, study.groups, moved(study.plan, move), weights)
        change = np.subtract(after, before)
        assert study.effect(move) == pytest.approx((change[1], change @ weights), abs=1e-12)
    study.make(move)
    assert study.served @ study.shares == pytest.approx(after)


@needs_shared
def test_the_effect_of_a_move_is_the_referees_when_transit_times_vary(tmp_path):
    folder, file = write_random_network(tmp_path, 1, delays=True), tmp_path / "plan.csv"
    network = read_network(folder)
    study = Study(network, random_plan(network, 1))
    move = max((move for _, move in some_moves(study)), key=study.effect)
    scores = []
    for plan in study.plan, moved(study.plan, move):
        file.write_text(plan_csv(network, plan))
        verdict = referee_verdict(folder, file, study.weights)
        scores.append((verdict["coverage"][1], verdict["objective"]))
    assert study.effect(move).next_day > 0
    assert study.effect(move) == pytest.approx(np.subtract(scores[1], scores[0]), abs=1e-9)
