"""The engine for several objectives: an evolutionary algorithm on the leaders of many directions."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rkodist.search.context import Context, Proposal, dispatcher_of
from rkodist.search.engines.protocol import Engine
from rkodist.search.engines.variation import OPERATORS, Variation
from rkodist.search.evaluation.directions import Directions
from rkodist.search.problem import Arrays

FIRST_POINTS = 10  # initial points: the middle of the ranges, and then random ones
# a proposal gains a row per this many evaluations, which saves time and loses little
EVALUATIONS_PER_ROW = 400
MOST_ROWS = 32
DECAY = 0.99  # the factor on an operator's counts each time it is tried
LEAST_ODDS = 0.1  # added to each operator's weight, which is 1 for the one that gains most often
MOST_TRIES = 5  # attempts to make a child that is not already known
# Under noise, the share of evaluations that re-evaluate leaders: for most of a round, and near its end.
REPLICATING_SHARE = 0.4
LAST_REPLICATING_SHARE = 0.95
LAST_HEAT = 0.15
NO_OPERATOR = -1


@dataclass(frozen=True)
class FrontSearch(Engine):
    """An engine for several objectives, which mutates or recombines the leader (best point) of a random direction.

    It favors the operators whose children have recently become leaders.

    Under noise it also re-evaluates the least replicated leader, as Fieldsend and Everson (2015) do.
    """

    name: ClassVar[str] = "front"
    restarts_itself: ClassVar[bool] = True
    _learns_from_log: ClassVar[bool] = True

    def start(self, context: Context, keys: np.ndarray, costs: np.ndarray) -> Arrays:
        return {"keys": keys[:1].copy(), "costs": costs[:1].copy()}

    def ask(self, context: Context, state: Arrays) -> Proposal:
        index = _index(context)
        index.update()
        if "variation" not in context.scratch:
            context.scratch["variation"] = Variation(context, index)
        usual = min(MOST_ROWS, 1 + index.evaluations // EVALUATIONS_PER_ROW)
        count = min(context.room, max(context.width, usual))
        rows, operators = zip(*(_next_point(context, index, row) for row in range(count)), strict=True)
        return Proposal(np.array(rows), operators)

    def tell(
        self, context: Context, state: Arrays, proposal: Proposal, keys: np.ndarray, costs: np.ndarray
    ) -> None:
        best = costs.argmin()
        if costs[best] < state["costs"][0]:
            state["keys"] = keys[[best]]
            state["costs"] = costs[[best]]
        counts = _counts(context)
        for operator, row in zip(proposal.note, keys, strict=False):
            if operator != NO_OPERATOR:
                counts[operator] = DECAY * counts[operator] + (_index(context).has_gained(row), 1)


def _next_point(context: Context, index: Directions, row: int) -> tuple[np.ndarray, int]:
    """Return the keys for one row of a proposal, and the operator that made them."""
    rng = context.rng
    variation: Variation = context.scratch["variation"]
    if index.evaluations < FIRST_POINTS or not len(index.keys):
        is_first = not (index.evaluations or row or len(dispatcher_of(context).pending_keys()))
        return variation.first_point(is_first), NO_OPERATOR
    if dispatcher_of(context).books.replications:
        share = LAST_REPLICATING_SHARE if context.heat < LAST_HEAT else REPLICATING_SHARE
        if rng.random() < share:
            leaders = rng.permutation(np.unique(index.leaders))
            leader = leaders[index.counts[leaders].argmin()]
            index.counts[leader] += 1  # so that the next worker takes another
            return index.keys[leader], NO_OPERATOR
    gains, tries = _counts(context).T
    rates = variation.is_usable * (gains + 1) / (tries + 2)
    odds = np.cumsum(variation.is_usable * ((rates / rates.max()) ** 2 + LEAST_ODDS))
    for _ in range(MOST_TRIES):
        operator = int(np.searchsorted(odds, rng.random() * odds[-1], side="right"))
        keys = variation.child(operator)
        if not index.holds(keys):
            return keys, operator
    return variation.first_point(False), NO_OPERATOR


def _index(context: Context) -> Directions:
    index = dispatcher_of(context).books.observations
    assert isinstance(index, Directions)
    return index


def _counts(context: Context) -> np.ndarray:
    """Return each operator's recent gains and tries."""
    if "operators" not in context.memory:
        context.memory["operators"] = np.zeros((len(OPERATORS), 2))
    return context.memory["operators"]
