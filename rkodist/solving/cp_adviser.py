"""CP-SAT as it is served in a process of its own, since OR-Tools and Arrow have clashed in one."""

from typing import Any, NamedTuple

import numpy as np

from rkodist.middlemile.plan import Plan


class Advice(NamedTuple):
    plan: Plan
    memory: dict[str, np.ndarray]
    bound: float | None
    optimal: bool
    can_prove: bool


class CpAdviser:
    """Answers hold only plain values, so that reading one does not import OR-Tools."""

    def __init__(self, network: Any, groups: Any, weights: Any, terms: Any, objective: Any) -> None:
        from rkodist_cp.improving import Improver

        self._network, self._terms = network, terms
        self._improver = Improver(network, groups, weights, terms, objective)

    def __call__(self, task: str, *arguments: Any) -> Any:
        from rkodist_cp.pruning import prune

        if task == "prune":
            pruned = prune(self._network, self._terms)
            return pruned.domains, pruned.infeasible, pruned.dominated
        improved = self._improver.improve(*arguments)
        return Advice(
            improved.plan, improved.memory, improved.bound, improved.optimal, self._improver.can_prove
        )
