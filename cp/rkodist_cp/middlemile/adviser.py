"""CP-SAT as the middle mile's adviser. It first prunes the domains, and then re-solves parts of the best plan."""

import numpy as np

from rkodist.middlemile.model.objective import plan_coverage
from rkodist.middlemile.solver.problem import MiddleMile
from rkodist.search.advisers.advice import Advice, AdviserContext
from rkodist_cp.middlemile.pruning import prune
from rkodist_cp.middlemile.task import Objective


class CpAdviser:
    """The adviser that runs `prune` and then an `Improver` for a middle-mile search."""

    def __init__(self, problem: MiddleMile, objective: Objective, threads: int) -> None:
        self._problem = problem
        self._objective = objective
        self._threads = threads

    def warm_up(self) -> None:
        # OR-Tools and Arrow have clashed in one process, so only the adviser's own imports it.
        from rkodist_cp.middlemile.improving import Improver

        problem = self._problem
        self._improver = Improver(
            problem.network, problem.groups, problem.weights, problem.constraints, self._objective
        )

    def advise(self, best_keys: np.ndarray, seconds: float, context: AdviserContext) -> Advice:
        """Return the pruned domains if the search has none yet, and otherwise an improved plan with any bound."""
        problem = self._problem
        if "domains" not in context.revision:
            pruned = prune(problem.network, problem.constraints)
            counts = np.array([pruned.infeasible, pruned.dominated])
            return Advice(revision={"domains": pruned.domains}, memory={"pruned": counts})
        memory = {name: array for name, array in context.memory.items() if name != "pruned"}
        plan = problem.decode(best_keys)
        domains = context.revision["domains"]
        improved = self._improver.improve(
            plan, domains, memory, context.seed, seconds, not context.repeatable, self._threads
        )
        bound = improved.bound
        if bound is not None and improved.optimal:
            # The model's bound is rounded, so report the exact coverage of the optimal plan.
            bound = float(
                np.dot(
                    problem.weights,
                    plan_coverage(problem.network, problem.groups, improved.plan, problem.weights),
                )
            )
        return Advice(
            keys=problem.encode(improved.plan)[None],
            memory=improved.memory,
            bound=None if bound is None else -bound,
            is_optimal=improved.optimal,
            wants_longer=self._improver.can_prove,
        )
