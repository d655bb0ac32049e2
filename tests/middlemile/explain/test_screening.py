import pytest
from middlemile.explain.plans import some_moves

from random_networks import random_plan
from rkodist.middlemile.explain.screening import Screening
from rkodist.middlemile.explain.study import Study


@pytest.mark.parametrize("seed", [0, 3, 6, 9])
def test_screening_is_exact_where_paths_share_no_demand(random_network, seed):
    network = random_network(seed, 4)
    study = Study(network, random_plan(network, seed))
    screening = Screening(study, 4)
    for row, move in some_moves(study, 150):
        assert screening.gain[row, move.new] == pytest.approx(study.effect(move).next_day, abs=1e-6)
