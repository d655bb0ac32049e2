"""The plain scorer's view of the product's networks and plans, for the tests of the kernels."""

from functools import lru_cache

import numpy as np

import plain_scorer
from random_networks import random_plan

SEEDS = range(12)
WEIGHTS = (0.5, 2.0, 1.0, 0.25)
# The arguments of `random_network` after the size: delays, freight and the service level.
KINDS = [
    (False, False, None),
    (True, False, None),
    (False, True, None),
    (True, True, None),
    (True, True, 0.8),
]


def plain_objective(problem, plan):
    return plain_scorer.objective(
        *_plain(problem.network, plan), problem.weights, problem.network.service_level
    )


def plain_violations(network, plan):
    return plain_scorer.violations(*_plain(network, plan))


def plain_verdict(network, plan, weights=plain_scorer.EQUAL_WEIGHTS):
    return plain_scorer.judge(*_plain(network, plan), weights, network.service_level)


def feasible_plan(problem, seed):
    return problem.repair(random_plan(problem.network, seed))


def _plain(network, plan):
    trucks = {network.end_names(leg): np.flatnonzero(slots).tolist() for leg, slots in enumerate(plan)}
    return _read_again(network), trucks


@lru_cache(maxsize=4)
def _read_again(network):
    """From its files, so a change that was made to the network in memory does not count."""
    return plain_scorer.read_network(network.source, transit_times=network.transit_times_source)
