"""Path relinking between elites (Glover, Laguna and Marti, 2000)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rkodist.search.context import Context, Proposal
from rkodist.search.engines.iterated import at_local_optimum, descend
from rkodist.search.engines.moves.merging import neighborhood_of
from rkodist.search.engines.population import check_size, first_population
from rkodist.search.engines.protocol import Engine
from rkodist.search.problem import Arrays, Point

USUAL_SIZE = 8
BLOCKS = 8


@dataclass(frozen=True)
class Relinking(Engine):
    """Path relinking: move from one elite toward another in blocks of keys, and descend from the best point between.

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

    def ask(self, context: Context, state: Arrays) -> Proposal:
        if state["descending"] >= 0 and not at_local_optimum(context, state):
            return neighborhood_of(context, state, int(state["descending"])).propose(0.0)
        ranked = np.argsort(state["costs"], kind="stable")
        source = ranked[context.rng.integers(2)]
        guide = context.rng.choice(ranked[ranked != source])
        return _Path.between(context, state["keys"][source], state["keys"][guide])

    def tell(
        self, context: Context, state: Arrays, proposal: Proposal, keys: np.ndarray, costs: np.ndarray
    ) -> Proposal | None:
        path = proposal.note
        if isinstance(path, _Path):
            if following := path.advance(keys, costs):
                return following
            if context.polishes:
                return Proposal(path.best.keys[None], improve=True)
            self._keep(context, state, path.best)
        elif path is None:
            self._keep(context, state, Point(keys[0], costs[0]))
        else:
            descend(context, state, int(state["descending"]), proposal, costs)
        return None

    @staticmethod
    def _keep(context: Context, state: Arrays, point: Point) -> None:
        """Replace the worst elite with the point, and descend from it next. A point whose cost is held is skipped."""
        costs = state["costs"]
        if point.cost not in costs[np.isfinite(costs)]:
            worst = np.argsort(costs, kind="stable")[-1]
            state["keys"][worst], costs[worst] = point
            state["descending"][...] = -1 if context.polishes else worst
            state["failures"][...] = 0


class _Path:
    """A greedy path toward the guide. Each step copies the block of the guide's keys that gives the lowest cost."""

    def __init__(self, guide: np.ndarray, blocks: np.ndarray) -> None:
        self._guide = guide
        self._blocks = blocks
        # The second half of the path would only lead back into the guide's own valley.
        self._length = max(1, len(blocks) // 2)
        self._points: list[Point] = []

    @classmethod
    def between(cls, context: Context, keys: np.ndarray, guide: np.ndarray) -> Proposal:
        differing = context.rng.permutation(np.unique(context.groups[keys != guide]))
        if len(differing) < 2:
            guide = context.rng.random(context.n_keys)
            differing = np.unique(context.groups)
        block_of_group = np.full(context.groups.max() + 1, -1)
        block_of_group[differing] = np.arange(len(differing)) % BLOCKS
        blocks = block_of_group[context.groups] == np.arange(min(BLOCKS, len(differing)))[:, None]
        return cls(guide.copy(), blocks)._steps_from(keys)

    @property
    def best(self) -> Point:
        return min(self._points, key=lambda point: point.cost)

    def advance(self, keys: np.ndarray, costs: np.ndarray) -> Proposal | None:
        chosen = costs.argmin()
        self._points.append(Point(keys[chosen], float(costs[chosen])))
        self._blocks = np.delete(self._blocks, chosen, axis=0)
        return self._steps_from(keys[chosen]) if len(self._points) < self._length else None

    def _steps_from(self, keys: np.ndarray) -> Proposal:
        return Proposal(np.where(self._blocks, self._guide, keys), note=self)
