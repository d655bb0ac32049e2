"""Reference scores and plans for the tests of the kernels."""

import numpy as np

from random_networks import random_plan
from rkodist.middlemile.model.expectation import expected_coverage

SEEDS = range(12)
WEIGHTS = (0.5, 2.0, 1.0, 0.25)


def full_objective(problem, plan):
    shares = expected_coverage(problem.network, problem.groups, plan, problem.weights)
    return float(np.dot(problem.weights, shares))


def feasible_plan(problem, seed):
    return problem.repair(random_plan(problem.network, seed))
