"""The protocol that every search engine implements."""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

import numpy as np

if TYPE_CHECKING:
    from rkodist.search.context import Context, Proposal
    from rkodist.search.problem import Arrays


class Engine(Protocol):
    """Proposes points, and is told their costs. The engine itself holds only its parameters.

    The state is a dict of NumPy arrays, which `ask` and `tell` change in place. ``state["keys"]``
    has shape ``(m, n_keys)`` and ``state["costs"]`` shape ``(m,)``: the population, from which
    elites leave and into which migrants come. A row that has not been evaluated costs infinity.
    The name of any other array of keys ends in ``_keys``.

    Write `ask` and `tell`, or else `step`. With a slow function, many proposals are out at once,
    and they are told in any order or never. An engine with its own `step` waits for each batch.

    An engine that sets ``anneals = True`` follows ``context.heat``. It is judged at the end of a
    round, and takes migrants only when it is nearly cold. One that sets ``restarts_itself = True``
    is left alone when its best cost stalls.

    Examples
    --------
    >>> from rkodist import Proposal, minimize
    >>> class RandomSearch:
    ...     name = "random"
    ...
    ...     def start(self, context, keys, costs):
    ...         return {"keys": keys[:1].copy(), "costs": costs[:1].copy()}
    ...
    ...     def ask(self, context, state):
    ...         return Proposal(context.rng.random((1, context.n_keys)))
    ...
    ...     def tell(self, context, state, proposal, keys, costs):
    ...         if costs[0] < state["costs"][0]:
    ...             state["keys"], state["costs"] = keys, costs
    >>> minimize(sum, 2, engines=[RandomSearch()], max_evaluations=500).cost < 0.3
    True
    """

    @property
    def name(self) -> str:
        """The engine's name in results and progress reports."""

    def start(self, context: Context, keys: np.ndarray, costs: np.ndarray) -> Arrays:
        """Return an initial state from one or more points, of which the first is the start. Evaluate nothing here."""

    def ask(self, context: Context, state: Arrays) -> Proposal:
        """Return the next points to evaluate, at most about ``context.room`` of them."""

    def tell(
        self, context: Context, state: Arrays, proposal: Proposal, keys: np.ndarray, costs: np.ndarray
    ) -> Proposal | None:
        """Take the results of a proposal. `keys` are its rows, after any improvement.

        A proposal that is returned is evaluated next, and told in turn.
        """

    def step(self, context: Context, state: Arrays) -> None:
        """Do a little work, about ``context.room`` evaluations at most, and change `state` in place."""
        proposal: Proposal | None = self.ask(context, state)
        while proposal is not None:
            if proposal.improve:
                keys, costs = context.improve(proposal.keys, proposal.moves)
            else:
                keys = proposal.keys
                costs = context.evaluate(proposal.keys, proposal.enough)
            proposal = self.tell(context, state, proposal, keys, costs)


def anneals(engine: Engine) -> bool:
    return getattr(engine, "anneals", False)


def learns_from_log(engine: Engine) -> bool:
    return getattr(engine, "_learns_from_log", False)


def has_own_step(engine: Engine) -> bool:
    """Return whether the engine overrides `Engine.step`."""
    step = getattr(engine, "step", Engine.step)
    return getattr(step, "__func__", step) is not Engine.step
