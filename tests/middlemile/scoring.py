"""Reference scores and plans for the tests of the kernels."""

import numpy as np

from random_networks import random_plan
from rkodist.middlemile.model.coverage import coverage

SEEDS = range(12)
WEIGHTS = (0.5, 2.0, 1.0, 0.25)


def full_objective(problem, plan):
    return float(np.dot(problem.weights, coverage(problem.network, problem.groups, plan)))


def feasible_plan(problem, seed):
    return problem.repair(random_plan(problem.network, seed))
