"""A cost function in a worker process. This imports little, so that a worker restarts quickly after a crash."""

import numpy as np

from rkodist.search.answers import BadCost, as_answers
from rkodist.search.problem import Problem


class ServedFunction:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        if hasattr(problem, "warm_up"):
            problem.warm_up()

    def cost(self, keys: np.ndarray) -> np.ndarray | BadCost:
        batched = getattr(self._problem, "batched", True)
        try:
            return as_answers(self._problem, self._problem.cost(keys if batched else keys[0]), len(keys))
        except BadCost as error:
            return error
