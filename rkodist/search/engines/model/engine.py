"""Bayesian optimization in a trust region, with Newton steps on the model."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from threadpoolctl import ThreadpoolController

from rkodist.errors import InputError
from rkodist.search.context import Context, Proposal, dispatcher_of
from rkodist.search.engines.covariance import probe
from rkodist.search.engines.protocol import Engine
from rkodist.search.evaluation.observations import CAPACITY
from rkodist.search.problem import Arrays

if TYPE_CHECKING:
    from rkodist.search.engines.model.descent import Descent

MOST_KEYS = 200  # the work of a proposal grows with the cube of their number


@dataclass(frozen=True)
class ModelSearch(Engine):
    """An engine that fits a surrogate model to the evaluations near the best point, and tries its best candidate."""

    name: ClassVar[str] = "model"
    restarts_itself: ClassVar[bool] = True
    _learns_from_log: ClassVar[bool] = True

    def start(self, context: Context, keys: np.ndarray, costs: np.ndarray) -> Arrays:
        if context.polishes or context.n_keys > MOST_KEYS:
            raise InputError(
                f"The engine 'model' takes at most {MOST_KEYS} keys, and no problem with its own walk or local search. "
                "Leave it out of the engines."
            )
        state = {"keys": keys[:1].copy(), "costs": costs[:1].copy()}
        state.update(own_keys=keys[:0].copy(), own_costs=costs[:0].copy())
        state.update(has_probed=np.array(bool(context.variables)), claim=np.array(1.0))
        context.claim = 1.0
        _descent(context, state).begin_first()
        return state

    def ask(self, context: Context, state: Arrays) -> Proposal:
        context.claim = float(state["claim"])
        descent = _descent(context, state)
        if not state["has_probed"] and descent.is_struggling and state["costs"][0] < math.inf:
            # Bare keys may stand for an order or for choices. A tiny step then changes nothing.
            state["has_probed"][...] = True
            return probe(context, state)
        # A batched function in a pool takes several rows in one call.
        rows = np.empty((0, context.n_keys))
        steps = []
        # On matrices this small, threads that wait for each other take several times as long as one.
        with _thread_pools().limit(limits=1, user_api="blas"):
            for _ in range(min(context.room, context.width)):
                keys, step = descent.propose(np.concatenate([dispatcher_of(context).pending_keys(), rows]))
                rows = np.vstack([rows, keys])
                steps.append(step)
        return Proposal(rows, steps)

    def tell(
        self, context: Context, state: Arrays, proposal: Proposal, keys: np.ndarray, costs: np.ndarray
    ) -> None:
        if isinstance(proposal.note, float):
            context.claim = state["claim"][...] = float(costs[0] != proposal.note)
            return
        best = costs.argmin()
        if costs[best] < state["costs"][0]:
            state["keys"] = keys[[best]]
            state["costs"] = costs[[best]]
        if dispatcher_of(context).books.observations is None:
            state["own_keys"] = np.concatenate([state["own_keys"], keys])[-CAPACITY:]
            state["own_costs"] = np.concatenate([state["own_costs"], costs])[-CAPACITY:]
        descent = _descent(context, state)
        for step, row in zip(proposal.note, keys, strict=False):
            descent.learn(step, row)


@cache
def _thread_pools() -> ThreadpoolController:
    """Return a controller for the thread pools of the loaded libraries. Call it only after SciPy is loaded."""
    return ThreadpoolController()


def _descent(context: Context, state: Arrays) -> Descent:
    from rkodist.search.engines.model.descent import Descent  # a run without this engine need not load SciPy

    return Descent(context, state)
