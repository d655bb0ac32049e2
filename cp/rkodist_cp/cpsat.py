"""`CpSat`, the adviser for a model of the user's own."""

from __future__ import annotations

import logging
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from rkodist.errors import InputError
from rkodist.search.advisers.advice import Advice, AdviserContext

if TYPE_CHECKING:
    from rkodist_cp.listing import Listing
    from rkodist_cp.model import Solution, UserModel
    from rkodist_cp.search import NeighborhoodSearch

# The most solutions from the search in one advice. Each costs an evaluation of the true cost function.
MOST_ROWS = 4

logger = logging.getLogger(__name__)


class CpSat:
    """An adviser that seeds the islands with a CP-SAT model, and improves their best by its neighborhoods.

    The model may be only a proxy for the cost function, which judges every solution, so this adviser gives no
    bound. A hint in the model is its first solution. CP-SAT works on one thread.

    Parameters
    ----------
    build
        Returns a ``CpModel`` and a list of its integer variables, which may hold repeats, negations and constants.
        It is called in the adviser's process. Import OR-Tools inside it, and no other process loads that.
    encode
        Gives the keys for an array of those variables' values.
    decode
        Gives those variables' values for a key vector.

    Examples
    --------
    Pay 83 with the fewest coins of 1, 7 and 10. A key is a coin's count, in tenths:

    >>> from rkodist import minimize
    >>> def build():
    ...     from ortools.sat.python import cp_model
    ...     model = cp_model.CpModel()
    ...     counts = [model.new_int_var(0, 9, "") for _ in range(3)]
    ...     model.add(counts[0] + 7 * counts[1] + 10 * counts[2] == 83)
    ...     model.minimize(sum(counts))
    ...     return model, counts
    >>> def encode(counts):
    ...     return (counts + 0.5) / 10
    >>> def decode(keys):
    ...     return (10 * keys).astype(int)
    >>> def cost(keys):
    ...     return decode(keys).sum() + 100 * abs(decode(keys) @ [1, 7, 10] - 83)
    >>> minimize(cost, 3, max_evaluations=50, advisers=[CpSat(build, encode, decode)]).cost
    11.0
    """

    def __init__(
        self,
        build: Callable[[], tuple[Any, Any]],
        encode: Callable[[np.ndarray], Any],
        decode: Callable[[np.ndarray], Any],
    ) -> None:
        for name, function in ("build", build), ("encode", encode), ("decode", decode):
            if not callable(function):
                raise InputError(f"CpSat: {name} is {function!r:.60}. Give a function.")
        self._build = build
        self._encode = encode
        self._decode = decode
        self._model: UserModel | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        # A built model cannot be pickled.
        return type(self), (self._build, self._encode, self._decode)

    def warm_up(self) -> None:
        """Build the model.

        OR-Tools and Arrow have clashed in one process, so OR-Tools is imported only here, in the adviser's process.
        """
        from rkodist_cp.model import UserModel
        from rkodist_cp.neighborhoods import kinds_for

        self._model = UserModel(self._build())
        self._whole, self._kinds = kinds_for(self._model)

    def advise(self, best_keys: np.ndarray, seconds: float, context: AdviserContext | None = None) -> Advice:
        """Search from `best_keys` or from CP-SAT's own best solution, and return the last few solutions as keys."""
        from rkodist_cp.search import NeighborhoodSearch

        if self._model is None:
            self.warm_up()
        assert self._model is not None
        context = context or AdviserContext(0, False, {}, {})
        listed = self._model.listed
        search = NeighborhoodSearch(self._model, self._whole, self._kinds, seconds, context)
        search.run(self._values_of(best_keys, len(listed)))
        solutions = _distinct(search.found[::-1], listed)[:MOST_ROWS]
        if search.hinted:
            # The true cost may like the author's solution better than all that the model prefers.
            solutions = _distinct([*solutions, search.hinted], listed)
        rows = [np.ravel(self._encode(listed.read(solution.values))) for solution in solutions]
        if rows and "best" not in context.memory:
            self._check_round_trip(search, rows[0], listed)
        return Advice(
            np.array(rows) if rows else None, memory=search.memory, wants_longer=search.best is None
        )

    def _values_of(self, keys: np.ndarray, count: int) -> np.ndarray:
        """Decode keys into the values of the listed variables, and check that they are `count` whole numbers."""
        answer = self._decode(np.array(keys))
        values = np.ravel(answer)
        is_whole = values.dtype.kind in "biuf" and np.isfinite(values).all() and (values == values // 1).all()
        if not is_whole or len(values) != count:
            raise InputError(
                f"decode returned {answer!r:.60}. Return {count} whole numbers, one for each variable that build "
                "lists."
            )
        return values.astype(np.int64)

    def _check_round_trip(self, search: NeighborhoodSearch, keys: np.ndarray, listed: Listing) -> None:
        """Warn if a solution, once encoded as `keys` and decoded again, breaks the model's constraints."""
        attempt = search.complete(listed.assign(self._values_of(keys, len(listed))))
        if attempt.is_proven and attempt.solution is None:
            logger.warning(
                "CpSat: a solution breaks the model's constraints after encode and decode, so CP-SAT may never "
                "be able to start from the islands' best. Check that decode undoes encode."
            )


def _distinct(solutions: list[Solution], listed: Listing) -> list[Solution]:
    by_values: dict[bytes, Solution] = {}
    for solution in solutions:
        by_values.setdefault(listed.read(solution.values).tobytes(), solution)
    return list(by_values.values())
