"""CP-SAT as it is served in a process of its own, since OR-Tools and Arrow have clashed in one."""

from typing import Any, NamedTuple

import numpy as np

from rkodist.middlemile.model.coverage import Weights
from rkodist.middlemile.model.groups import DemandGroups
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.plan import Plan, SideConstraints
from rkodist_cp.pruning import Pruned, prune
from rkodist_cp.task import Objective


class Advice(NamedTuple):
    plan: Plan
    memory: dict[str, np.ndarray]
    bound: float | None
    optimal: bool
    can_prove: bool


class CpAdviser:
    """Answers hold only plain values, so that reading one does not import OR-Tools."""

    def __init__(
        self,
        network: Network,
        groups: DemandGroups,
        weights: Weights,
        constraints: SideConstraints,
        objective: Objective,
    ) -> None:
        from rkodist_cp.improving import Improver

        self._network, self._terms = network, constraints
        self._improver = Improver(network, groups, weights, constraints, objective)

    def __call__(self, question: str, *arguments: Any) -> Advice | Pruned:
        if question == "prune":
            return prune(self._network, self._terms)
        improved = self._improver.improve(*arguments)
        return Advice(
            improved.plan, improved.memory, improved.bound, improved.optimal, self._improver.can_prove
        )
