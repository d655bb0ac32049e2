"""The contract that a problem's own walk has to keep."""

import math
from typing import Any

import numpy as np

from rkodist.search.problem import Arrays, Walked

STARTS = 2
# The relative error that a reported cost may have, since a sum of incremental changes gathers rounding errors.
TOLERANCE = 1e-6


def check_walk(problem: Any, moves: int = 2000, seed: int = 0) -> None:
    """Test a problem's incremental walk against its full cost. The search trusts the costs that a walk reports.

    Parameters
    ----------
    problem
        An object with ``n_keys``, ``cost``, ``temperatures`` and ``walk``. See `rkodist.Walkable`. If it has
        ``max_regions``, its regions are tested too.
    moves
        The length of the longest walks. Raise it if a kind of move is rare.
    seed
        Of the start points and the moves.

    Raises
    ------
    AssertionError
        Names the first rule that the walk breaks.
    """
    missing = [name for name in ("n_keys", "cost", "temperatures", "walk") if not hasattr(problem, name)]
    _require(not missing, f"belongs to a problem that has {', '.join(missing)}")
    ends = np.ravel(problem.temperatures)
    _require(
        len(ends) == 2 and math.inf > ends[0] >= ends[1] > 0,
        f"has temperatures (hot, cold), both above 0, and not {problem.temperatures}",
    )
    rng = np.random.default_rng(seed)
    (hot, cold) = ends.tolist()
    has_moved = False
    for _ in range(STARTS):
        walker = _Walker(problem, rng)
        start = point = walker.walk(rng.random(problem.n_keys), 0, 0.0)
        # Single moves show an error that the next move might cancel.
        for length in (1, 1, 1, 2, 10, moves):
            for temperature in hot, cold, 0.0:
                before = point
                point = walker.walk(point.keys, length, temperature)
                _require(
                    _at_most(point.best_cost, before.cost), "counts its start as a candidate for the best"
                )
                _require(
                    temperature > 0 or _at_most(point.cost, before.cost), "never gets worse at temperature 0"
                )
        has_moved |= not np.array_equal(point.keys, start.keys)
        if hasattr(problem, "max_regions"):
            _check_regions(walker, point.keys, moves, hot)
    _require(has_moved, f"accepts some of {moves} moves")


class _Walker:
    """A caller of a problem's walk that checks every result, and takes each walk twice to see that it repeats."""

    def __init__(self, problem: Any, rng: np.random.Generator) -> None:
        self.problem = problem
        self.rng = rng
        self._memory: Arrays = {}
        self._last_keys: list[tuple[np.ndarray, np.ndarray]] = []  # as returned, and a copy

    def walk(
        self, keys: np.ndarray, moves: int, temperature: float, free: np.ndarray | None = None
    ) -> Walked:
        seed = self.rng.integers(2**31)
        twin_memory = {name: a.copy() for name, a in self._memory.items()}
        walked, twin = (
            self._checked(keys, moves, temperature, np.random.default_rng(seed), free, memory)
            for memory in (self._memory, twin_memory)
        )
        _require(
            np.array_equal(np.hstack(walked), np.hstack(twin), equal_nan=True),
            "is the same from the same keys, rng and memory",
        )
        return walked

    def _checked(self, keys: np.ndarray, moves: int, *others: Any) -> Walked:
        answer = self.problem.walk(keys.copy(), moves, *others)
        _require(
            isinstance(answer, tuple | list) and len(answer) == len(Walked._fields),
            f"returns ({', '.join(Walked._fields)})",
        )
        walked = Walked(*answer)
        _require(
            all(np.array_equal(*pair) for pair in self._last_keys), "never changes keys that it has returned"
        )
        for name, row, cost in ("keys", *walked[:2]), ("best_keys", *walked[2:4]):
            are_keys = (
                isinstance(row, np.ndarray) and row.shape == keys.shape and ((row >= 0) & (row < 1)).all()
            )
            _require(are_keys, f"returns {name} as an array of {len(keys)} numbers in [0, 1)")
            true_cost = float(np.ravel(self.problem.cost(row[None].copy()))[0])
            _require(
                _at_most(cost, true_cost) and _at_most(true_cost, cost),
                f"reports the true cost of its {name}, which is {true_cost} and not {cost} after {moves} moves",
            )
        _require(_at_most(walked.best_cost, walked.cost), "counts its end as a candidate for the best")
        _require(
            0 <= walked.moves <= moves, f"checks at most the {moves} moves asked for, and not {walked.moves}"
        )
        are_plain = all(isinstance(a, np.ndarray) and not a.dtype.hasobject for a in others[-1].values())
        _require(are_plain, "keeps only plain arrays in its memory")
        self._last_keys = [(row, row.copy()) for row in (walked.keys, walked.best_keys)]
        return walked


def _check_regions(walker: _Walker, keys: np.ndarray, moves: int, temperature: float) -> None:
    """Check that each key has a region, and that a walk within a region changes no other key."""
    count = min(2, walker.problem.max_regions)
    regions = np.asarray(walker.problem.regions(count, walker.rng))
    _require(
        regions.shape == keys.shape and np.isin(regions, range(count)).all(),
        f"has a region from 0 to {count - 1} for each key",
    )
    for region in range(count):
        free = regions == region
        walked = walker.walk(keys, moves, temperature, free)
        _require(np.array_equal(walked.keys[~free], keys[~free]), "changes only the keys that are free")


def _at_most(cost: float, other: float) -> bool:
    """Return whether `cost` is at most `other`, within the tolerance. A cost that is not finite counts as infinite."""
    cost, other = (each if math.isfinite(each) else math.inf for each in (cost, other))
    return cost <= other or math.isclose(cost, other, rel_tol=TOLERANCE, abs_tol=TOLERANCE**2)


def _require(holds: bool | np.bool_, rule: str) -> None:
    if not holds:
        raise AssertionError(f"The walk breaks this rule: it {rule}.")
