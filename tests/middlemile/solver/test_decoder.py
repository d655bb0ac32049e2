import numpy as np
import pytest
from middlemile.scoring import SEEDS

from random_networks import random_plan
from rkodist.middlemile.solver.problem import MiddleMile


@pytest.mark.parametrize("seed", SEEDS)
def test_decoding_an_encoded_plan_returns_it(random_network, seed):
    problem = MiddleMile.of(random_network(seed))
    plan = random_plan(problem.network, seed) & problem.network.open_slots
    plan[plan.sum(axis=1) > problem.network.legs.waves] = False
    keys = problem.encode(plan)
    assert ((keys >= 0) & (keys < 1)).all()
    assert (problem.decode(keys) == plan).all()


def test_keys_bin_evenly_over_the_open_slots_and_no_truck(random_network):
    problem = MiddleMile.of(random_network(1))
    slots = np.flatnonzero(problem.network.open_slots[0])
    keys = (np.arange(len(slots) + 1) + 0.01) / (len(slots) + 1)
    decoded = [np.flatnonzero(problem.decode(np.full(problem.n_keys, key))[0]).tolist() for key in keys]
    assert decoded == [[slot] for slot in slots] + [[]]
