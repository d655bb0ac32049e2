"""Iterated local search."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rkodist.checks import check_count
from rkodist.search.context import Context, Proposal
from rkodist.search.engines.moves.merging import neighborhood_of
from rkodist.search.engines.moves.neighborhood import Neighborhood
from rkodist.search.engines.population import by_group
from rkodist.search.engines.protocol import Engine
from rkodist.search.problem import Arrays

FAILURES_PER_KEY = 8


@dataclass(frozen=True)
class IteratedSearch(Engine):
    """Iterated local search: descend, keep the result if it is no worse, perturb the kept point, and repeat.

    Parameters
    ----------
    kick
        The most random moves, or redrawn groups of keys, in one kick.
    """

    name: ClassVar[str] = "ils"
    kick: int = 4

    def __post_init__(self) -> None:
        check_count("ils: kick", self.kick)

    def start(self, context: Context, keys: np.ndarray, costs: np.ndarray) -> Arrays:
        # Row 0 is the kept point, and row 1 the one that is descending.
        return {"keys": keys[[0, 0]], "costs": costs[[0, 0]], "failures": np.array(0)}

    def ask(self, context: Context, state: Arrays) -> Proposal:
        if not context.polishes and not at_local_optimum(context, state):
            return neighborhood_of(context, state, 1).propose(0.0)
        keys = state["keys"]
        costs = state["costs"]
        strength = int(context.rng.integers(self.kick)) + 1
        if costs[1] <= costs[0]:
            keys[0], costs[0] = keys[1], costs[1]
        if context.polishes:
            redrawn = by_group(context, 1) < strength / (context.groups.max() + 1)
            return Proposal(np.where(redrawn, context.rng.random(context.n_keys), keys[:1]), improve=True)
        state["failures"][...] = 0
        return Proposal(Neighborhood(context, state, 0).kicked(strength + 1)[None])

    def tell(
        self, context: Context, state: Arrays, proposal: Proposal, keys: np.ndarray, costs: np.ndarray
    ) -> None:
        if proposal.note is not None:
            descend(context, state, 1, proposal, costs)
            return
        if state["costs"][1] <= state["costs"][0]:
            state["keys"][0], state["costs"][0] = state["keys"][1], state["costs"][1]
        state["keys"][1], state["costs"][1], state["failures"][...] = keys[0], costs[0], 0


def at_local_optimum(context: Context, state: Arrays) -> bool:
    """Return whether enough neighbors in a row have failed to improve for the descent to end."""
    return int(state["failures"]) >= FAILURES_PER_KEY * context.n_keys


def descend(context: Context, state: Arrays, row: int, proposal: Proposal, costs: np.ndarray) -> None:
    """Move a row to a neighbor that is no worse, and count the neighbors since its last improvement."""
    before = float(state["costs"][row])
    neighborhood_of(context, state, row).accept(proposal, costs)
    state["failures"][...] = 0 if state["costs"][row] < before else int(state["failures"]) + len(costs)
