"""On a noisy function, a lucky draw would hold an engine for good. So it is told means where that matters."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rkodist.search.context import Context, Proposal
from rkodist.search.engines.protocol import Engine, has_own_step
from rkodist.search.problem import Arrays, Problem

FEWEST_DRAWS, MOST_DRAWS = 2, 32  # of a point that looks better than the island's leader
EVALUATIONS_PER_KEY_AND_DRAW = 30
REFRESH_SHARE = 0.1  # of the evaluations, for the leader itself
CLEAR_LEAD = 3.0  # standard errors


class _Draws(NamedTuple):
    """The engine's own proposal, and what is known of its rows."""

    proposal: Proposal
    keys: np.ndarray
    means: np.ndarray
    counts: np.ndarray
    repeated: np.ndarray  # the rows that are out again


class _Refresh(NamedTuple):
    """The note of a proposal that evaluates the leader again."""


@dataclass(frozen=True)
class Resampling(Engine):
    """Evaluates a point again while it seems to beat the island's leader, and now and then the leader too."""

    engine: Engine

    @property
    def name(self) -> str:
        return self.engine.name

    def start(self, context: Context, keys: np.ndarray, costs: np.ndarray) -> Arrays:
        return self.engine.start(context, keys, costs)

    def ask(self, context: Context, state: Arrays) -> Proposal:
        owed, draws = context.memory.setdefault("noise/owed", np.zeros(1)), _most_draws(context)
        if owed[0] >= draws and state["costs"].min() < math.inf:
            owed[0] = 0
            return Proposal(state["keys"][[state["costs"].argmin()] * draws], _Refresh())
        return self.engine.ask(context, state)

    def tell(
        self, context: Context, state: Arrays, proposal: Proposal, keys: np.ndarray, costs: np.ndarray
    ) -> Proposal | None:
        if isinstance(proposal.note, _Refresh):
            _refresh(context.memory, state, keys[0], costs[np.isfinite(costs)])
            return None
        context.memory.setdefault("noise/owed", np.zeros(1))[0] += REFRESH_SHARE * len(costs)
        if isinstance(draws := proposal.note, _Draws):
            _add_draws(context.memory, draws, costs)
        else:
            draws = _Draws(proposal, keys, costs.copy(), np.ones(len(costs)), np.arange(0))
        lead = state["costs"].min() - np.where(np.isfinite(draws.means), draws.means, math.nan)
        is_in_doubt = (lead > 0) & (lead < CLEAR_LEAD * _deviation(context.memory) / np.sqrt(draws.counts))
        if len(rows := np.flatnonzero(is_in_doubt & (draws.counts < _most_draws(context)))):
            return Proposal(draws.keys[rows], draws._replace(repeated=rows))
        return self.engine.tell(context, state, draws.proposal, draws.keys, draws.means)


def for_problem(engine: Engine, problem: Problem) -> Engine:
    """An engine with its own step evaluates as it likes, and is left as it is."""
    return Resampling(engine) if getattr(problem, "is_noisy", False) and not has_own_step(engine) else engine


def _most_draws(context: Context) -> int:
    affordable = context.horizon / (EVALUATIONS_PER_KEY_AND_DRAW * context.n_keys)
    return int(np.clip(affordable, FEWEST_DRAWS, MOST_DRAWS))


def _deviation(memory: Arrays) -> float:
    """Of one draw, as recently seen. It is infinite until a point has been drawn twice."""
    return math.sqrt(memory.get("noise/variance", math.inf))


def _add_draws(memory: Arrays, draws: _Draws, costs: np.ndarray) -> None:
    rows = draws.repeated
    errors, counts = costs - draws.means[rows], draws.counts[rows]
    for variance in (errors**2 * counts / (counts + 1))[np.isfinite(errors)]:
        memory["noise/variance"] = np.array(0.9 * memory.get("noise/variance", variance) + 0.1 * variance)
    draws.counts[rows] += 1
    draws.means[rows] += errors / draws.counts[rows]


def _refresh(memory: Arrays, state: Arrays, keys: np.ndarray, costs: np.ndarray) -> None:
    """The draws that made a point the leader were lucky ones, so only later ones count for it."""
    if not len(costs):
        return
    if not np.array_equal(memory.get("noise/leader", ()), keys):
        memory.update({"noise/leader": keys.copy(), "noise/draws": np.zeros(2)})
    memory["noise/draws"] += costs.sum(), len(costs)
    total, count = memory["noise/draws"]
    state["costs"] = np.where((state["keys"] == keys).all(axis=1), total / count, state["costs"])
