import numpy as np
import pytest
from middlemile.explain.plans import some_moves

from random_networks import random_plan
from rkodist.middlemile.explain.expected_screening import ExpectedScreening
from rkodist.middlemile.explain.screening import Screening
from rkodist.middlemile.explain.study import Study


@pytest.mark.parametrize("seed", [0, 3, 6, 9])
def test_screening_is_exact_where_paths_share_no_demand(random_network, seed):
    network = random_network(seed, 4)
    study = Study(network, random_plan(network, seed))
    screening = Screening(study, 4)
    for row, move in some_moves(study, 150):
        assert screening.gain[row, move.new] == pytest.approx(study.effect(move).next_day, abs=1e-6)


@pytest.mark.parametrize("seed", [0, 3, 9, 21])
def test_so_it_is_when_transit_times_vary_and_also_with_later_cutoffs(random_network, seed):
    network = random_network(seed, 4, delays=True)
    plan = random_plan(network, seed)
    plan[~plan.any(axis=1), 0] = True
    study = Study(network, plan)
    screening, later = ExpectedScreening(study, 4), study.copy()
    later.set_cutoffs(np.minimum(network.nodes.cutoff + 4, 96), np.arange(network.n_paths))
    assert screening.gain.max() > 0.01
    for row, move in some_moves(study, 80):
        assert screening.gain[row, move.new] == pytest.approx(study.effect(move).next_day, abs=1e-9)
        if move.leg in network.paths.last_leg:
            gain = screening.gain_with_extension[row, move.new]
            assert gain == pytest.approx(later.effect(move).next_day, abs=1e-9)
