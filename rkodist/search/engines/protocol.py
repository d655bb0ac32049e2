"""What an engine is."""

from typing import Protocol

import numpy as np

from rkodist.search.context import Context
from rkodist.search.problem import Arrays


class Engine(Protocol):
    """Turns state into better state. The engine itself holds only its parameters.

    The state is a dict of NumPy arrays. ``state["keys"]`` has shape ``(m, n_keys)`` and
    ``state["costs"]`` shape ``(m,)``: the population, from which elites leave and into which
    migrants come. A row that has not been evaluated costs infinity. The name of any other array
    of keys ends in ``_keys``.

    An engine that sets ``anneals = True`` follows ``context.heat``. It is judged at the end of a
    round, and takes migrants only when it is nearly cold.
    """

    @property
    def name(self) -> str: ...

    def start(self, context: Context, keys: np.ndarray, costs: np.ndarray) -> Arrays:
        """A first state from at least one known point, with the one to start from first. It evaluates nothing."""

    def step(self, context: Context, state: Arrays) -> None:
        """Do a little work, about ``context.room`` evaluations at most, and change `state` in place."""


def anneals(engine: Engine) -> bool:
    return getattr(engine, "anneals", False)
