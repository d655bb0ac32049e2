"""A biased random-key genetic algorithm with multi-parent crossover (Andrade et al., 2021)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rkodist.checks import check_count, check_number
from rkodist.compiled.jit import kernel
from rkodist.errors import InputError
from rkodist.search.context import Context, Proposal
from rkodist.search.engines.population import by_group, check_size, first_population, next_rows
from rkodist.search.engines.protocol import Engine
from rkodist.search.problem import Arrays

USUAL_SIZE = 100


@dataclass(frozen=True)
class Genetic(Engine):
    """A genetic algorithm in which elites survive, mutants are added, and children mix several parents' keys.

    Parameters
    ----------
    size
        The population. By default it follows from the budget.
    elite_share, mutant_share
        The parts of each generation that are kept, and that are redrawn.
    parents
        Parents of a child, of which one is an elite. The better a parent, the more keys it gives.
    """

    name: ClassVar[str] = "brkga"
    size: int | None = None
    elite_share: float = 0.25
    mutant_share: float = 0.1
    parents: int = 3

    def __post_init__(self) -> None:
        check_size(self.name, self.size)
        check_number("brkga: elite_share", self.elite_share)
        check_number("brkga: mutant_share", self.mutant_share, least=0)
        if not (self.elite_share > 0 and self.elite_share + self.mutant_share < 1):
            raise InputError(
                f"brkga: elite_share is {self.elite_share} and mutant_share {self.mutant_share}. "
                "The first must be above 0, and their sum below 1."
            )
        check_count("brkga: parents", self.parents, least=2)

    def start(self, context: Context, keys: np.ndarray, costs: np.ndarray) -> Arrays:
        state = first_population(context, keys, costs, self.size, USUAL_SIZE)
        self._set_brood(state, state["keys"][np.isinf(state["costs"])])
        return state

    def ask(self, context: Context, state: Arrays) -> Proposal:
        state.setdefault("told", state["born"].copy())
        if state["born"] == len(state["brood_keys"]):
            # Some children are still being evaluated. Breed without them, so that no worker has to wait.
            self._insert(state, state["brood_keys"], state["brood_costs"])
            self._set_brood(state, self._breed(context, state["keys"][state["costs"].argsort(kind="stable")]))
        brood = state["brood_keys"]
        rows = next_rows(context, int(state["born"]), len(brood))
        state["born"][...] = rows.stop
        return Proposal(brood[rows], note=(brood, rows), improve=True)

    def tell(
        self, context: Context, state: Arrays, proposal: Proposal, keys: np.ndarray, costs: np.ndarray
    ) -> None:
        brood, rows = proposal.note
        if brood is not state["brood_keys"]:
            self._insert(state, keys, costs)
            return
        brood[rows] = keys
        state["brood_costs"][rows] = costs
        state["told"] += len(costs)
        if state["told"] == len(brood):
            self._select(state)
            self._set_brood(state, self._breed(context, state["keys"]))

    def _n_elites(self, size: int) -> int:
        return int(np.clip(round(size * self.elite_share), 1, size - 1))

    @staticmethod
    def _set_brood(state: Arrays, brood: np.ndarray) -> None:
        state.update(
            brood_keys=brood, brood_costs=np.full(len(brood), np.inf), born=np.array(0), told=np.array(0)
        )

    @staticmethod
    def _insert(state: Arrays, keys: np.ndarray, costs: np.ndarray) -> None:
        """Let children that missed their generation's selection replace the worst members, as in a steady-state GA."""
        for child, cost in zip(keys, costs, strict=True):
            worst = state["costs"].argmax()
            if cost < state["costs"][worst] and cost not in state["costs"]:
                state["keys"][worst] = child
                state["costs"][worst] = cost

    def _select(self, state: Arrays) -> None:
        size = len(state["costs"])
        kept = np.argsort(state["costs"], kind="stable")[: size - len(state["brood_costs"])]
        keys = np.concatenate([state["brood_keys"], state["keys"][kept]])
        costs = np.concatenate([state["brood_costs"], state["costs"][kept]])
        order = np.argsort(costs, kind="stable")
        # Many keys decode to one solution, so an equal cost marks a duplicate. Those rank last.
        duplicate = np.concatenate([[False], costs[order][1:] == costs[order][:-1]])
        order = order[np.argsort(duplicate | np.isinf(costs[order]), kind="stable")]
        state["keys"], state["costs"] = keys[order], costs[order]

    def _breed(self, context: Context, ranked: np.ndarray) -> np.ndarray:
        rng = context.rng
        (size, n_keys) = ranked.shape
        elites = self._n_elites(size)
        count = size - elites
        parents = rng.integers(size, size=(count, self.parents))
        parents[:, 0] = rng.integers(elites, size=count)
        parents.sort(axis=1)
        bias = np.cumsum(1.0 / np.arange(1, self.parents + 1) ** 2)
        brood = np.empty((count, n_keys))
        _cross(brood, np.ascontiguousarray(ranked, float), parents, by_group(context, count), bias / bias[-1])
        if not context.can_walk:
            brood[np.arange(count), rng.integers(n_keys, size=count)] = rng.random(count)
        mutants = min(count, round(size * self.mutant_share))
        redrawn = by_group(context, mutants) < 0.5 ** rng.integers(8, size=(mutants, 1))
        np.copyto(brood[:mutants], rng.random((mutants, n_keys)), where=redrawn)
        return brood


@kernel
def _cross(
    brood: np.ndarray, ranked: np.ndarray, parents: np.ndarray, draws: np.ndarray, bias: np.ndarray
) -> None:
    """Give each key of each child from the first of its parents whose cumulative `bias` is above the key's draw."""
    for child in range(len(brood)):
        for key in range(brood.shape[1]):
            rank = 0
            for better in range(len(bias) - 1):
                rank += draws[child, key] >= bias[better]
            brood[child, key] = ranked[parents[child, rank], key]


def warm_up() -> None:
    """Load the kernel, or compile it."""
    _cross(np.zeros((1, 1)), np.zeros((1, 1)), np.zeros((1, 1), int), np.zeros((1, 1)), np.ones(1))
