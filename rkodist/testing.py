"""The contract that every engine has to keep. Run it on your own with `check_engine`."""

import numpy as np

from rkodist.search.context import Allowance
from rkodist.search.engines.protocol import Engine
from rkodist.search.island import Island, Job, Outcome, run_epoch
from rkodist.search.migration import admit
from rkodist.search.problem import Arrays, Point

__all__ = ["check_engine"]

LOWEST_AT = 0.3


class _Bowl:
    """It notes what it is asked. Part of it has no finite cost."""

    def __init__(self, n_keys: int) -> None:
        self.n_keys, self.asked, self.strayed = n_keys, 0, False

    def true_cost(self, keys: np.ndarray) -> np.ndarray:
        return np.where(keys[:, 0] > 0.95, np.inf, ((keys - LOWEST_AT) ** 2).sum(axis=1))

    def cost(self, keys: np.ndarray) -> np.ndarray:
        self.asked += len(keys)
        self.strayed |= not ((keys >= 0) & (keys < 1)).all()
        return self.true_cost(keys)


def check_engine(engine: Engine) -> None:
    """Run the tests that the built-in engines pass.

    Parameters
    ----------
    engine
        An object with ``name``, ``start`` and ``step``. See `rkodist.Engine`.

    Raises
    ------
    AssertionError
        Names the first rule that the engine breaks.
    """
    for n_keys in (1, 12):
        first = _epoch(engine, n_keys, {}, {}, 3000)
        _require(first.best.cost < 0.05 * n_keys, "finds a better point than its start on a bowl")
        for state, memory in ({}, {}), (first.state, first.memory):
            one, other = (_epoch(engine, n_keys, state, memory, 500).state for _ in range(2))
            same = all(np.array_equal(array, other[name]) for name, array in one.items())
            _require(same, "gives the same state from the same state and seed")

        state, memory = {}, {}
        for limit in (1, 2, 7, 40):
            cut_short = _epoch(engine, n_keys, state, memory, limit)
            state, memory = cut_short.state, cut_short.memory

        island = Island(engine.name, first.state)
        admit(island, Point(np.full(n_keys, LOWEST_AT), 0.0))
        after = _epoch(engine, n_keys, island.state, first.memory, 500)
        _require(after.state["costs"].min() < 1e-3, "keeps a migrant")


def _epoch(engine: Engine, n_keys: int, state: Arrays, memory: Arrays, evaluations: int) -> Outcome:
    bowl, start = _Bowl(n_keys), np.full((1, n_keys), 0.9)
    heat = (0.0 if state else 1.0, 0.0)
    allowance = Allowance(evaluations, evaluation_limit=evaluations, heat=heat, horizon=3000)
    origin = [Point(start[0], bowl.true_cost(start)[0])]
    outcome = run_epoch(bowl, engine, Job(0, engine.name, state, memory, (1, evaluations), allowance, origin))
    if outcome.failure:
        _require(False, f"runs without an error\n{outcome.failure.text}")
    _require(outcome.evaluations == bowl.asked <= evaluations, "evaluates only through the context")
    _require(not bowl.strayed, "keeps every key in [0, 1)")
    arrays = outcome.state
    plain = all(isinstance(array, np.ndarray) and not array.dtype.hasobject for array in arrays.values())
    _require(plain and {"keys", "costs"} <= arrays.keys(), "has a state of plain arrays, with keys and costs")
    _require(arrays["keys"].shape == (*arrays["costs"].shape, n_keys), "has one cost for each row of keys")
    known = np.isfinite(arrays["costs"])
    true_costs = bowl.true_cost(arrays["keys"][known])
    _require(np.array_equal(true_costs, arrays["costs"][known]), "keeps its costs true")
    return outcome


def _require(holds: bool | np.bool_, rule: str) -> None:
    if not holds:
        raise AssertionError(f"The engine breaks this rule: it {rule}.")
