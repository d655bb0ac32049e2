"""Path relinking between elites (Glover, Laguna and Marti, 2000)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rkodist.search.context import Context
from rkodist.search.engines.iterated import descend
from rkodist.search.engines.population import check_size, first_population
from rkodist.search.problem import Arrays

USUAL_SIZE = 8
BLOCKS = 8


@dataclass(frozen=True)
class Relinking:
    """Go from one elite toward another, a block of keys at a time, and descend from the best point between.

    Parameters
    ----------
    size
        The number of elites that it keeps. Migrants replace the worst of them.
    """

    name: ClassVar[str] = "relink"
    size: int | None = None

    def __post_init__(self) -> None:
        check_size(self.name, self.size)

    def start(self, context: Context, keys: np.ndarray, costs: np.ndarray) -> Arrays:
        state = first_population(context, keys, costs, self.size, USUAL_SIZE)
        state.update(descending=np.array(-1), failures=np.array(0))
        return state

    def step(self, context: Context, state: Arrays) -> None:
        keys, costs = state["keys"], state["costs"]
        if state["descending"] >= 0:
            if descend(context, state, int(state["descending"])):
                state["descending"][...] = -1
            return
        ranked = np.argsort(costs, kind="stable")
        worst = ranked[-1]
        source = ranked[context.rng.integers(2)]
        guide = context.rng.choice(ranked[ranked != source])
        between, cost = self._best_between(context, keys[source], keys[guide])
        if context.polishes:
            (between,), (cost,) = context.improve(between[None])
        if cost not in costs[np.isfinite(costs)]:
            keys[worst], costs[worst] = between, cost
            state["descending"][...], state["failures"][...] = -1 if context.polishes else worst, 0

    @staticmethod
    def _best_between(context: Context, keys: np.ndarray, guide: np.ndarray) -> tuple[np.ndarray, float]:
        differing = context.rng.permutation(np.unique(context.groups[keys != guide]))
        if len(differing) < 2:
            guide, differing = context.rng.random(context.n_keys), np.unique(context.groups)
        block_of_group = np.full(context.groups.max() + 1, -1)
        block_of_group[differing] = np.arange(len(differing)) % BLOCKS
        blocks = block_of_group[context.groups] == np.arange(min(BLOCKS, len(differing)))[:, None]
        path = []
        # The second half of the path would only lead back into the guide's own valley.
        for _ in range(max(1, len(blocks) // 2)):
            candidates = np.where(blocks, guide, keys)
            costs = context.evaluate(candidates)
            chosen = costs.argmin()
            keys, blocks = candidates[chosen], np.delete(blocks, chosen, axis=0)
            path.append((keys, float(costs[chosen])))
        return min(path, key=lambda point: point[1])
