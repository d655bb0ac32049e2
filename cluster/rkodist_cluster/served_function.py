"""A cost function in a worker process. This imports little, so that a worker restarts quickly after a crash."""

import numpy as np

from rkodist.search.evaluation import BadCost, as_costs
from rkodist.search.problem import Problem


class ServedFunction:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        if hasattr(problem, "warm_up"):
            problem.warm_up()

    def cost(self, keys: np.ndarray) -> np.ndarray | BadCost:
        batched = getattr(self._problem, "batched", True)
        answer = self._problem.cost(keys if batched else keys[0])
        try:
            return as_costs(answer, len(keys), batched)
        except BadCost as error:
            return error
