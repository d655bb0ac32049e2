"""The index of a log with several objectives: the best point in each of many directions toward the front.

That is the decomposition of MOEA/D (Zhang and Li, 2007), with the Tchebycheff distance from the best values.
"""

import math

import numpy as np

from rkodist.search.evaluation.fronts import nondominated_rows, normalized, pareto_ranks, spread_rows
from rkodist.search.evaluation.observations import Observations
from rkodist.search.evaluation.records import ABSENT, Records, excess_of
from rkodist.search.evaluation.replications import mostly_fails
from rkodist.search.evaluation.seen import Solutions

DIRECTIONS_PER_OBJECTIVE = 60
NOISY_DIRECTIONS_PER_OBJECTIVE = 10  # each leader then has to be evaluated many times
NEIGHBOR_SHARE = 0.15  # the share of all directions that count as a direction's neighbors
LEAST_WEIGHT = 1e-3
# Each objective counts this much of the others, so that a tiny gain in one does not excuse a huge loss in another.
TRADE_OFF = 0.005
# Dominated points fill up to this many, since a front of two or three gives little to combine.
FEWEST_POINTS = 30
FEWEST_NOISY_POINTS = 200  # under noise, a dominated point may come back as the means change
MOST_INFEASIBLE = 20
MOST_AT_ONCE = 2000  # the most rows of a long log that are added one by one
MOST_WAITING = 8  # new points after which the leaders are chosen again
CAUTION = 1.0  # standard errors by which a noisy constraint has to hold


class Directions(Observations):
    """An index of the leader (best point) of each direction, and some runners-up.

    Under noise, a solution has one row, which holds its means.

    Attributes
    ----------
    keys, objectives, counts
        The solutions that are kept, and how often each has been evaluated.
    leaders
        The row that is best in each direction. While none is feasible, they are those of the least violations.
    tempting
        Some rows that would be leaders if they were feasible.
    neighbors
        For each direction, the nearest others.
    """

    def __init__(self, n_keys: int, n_objectives: int, solutions: Solutions, is_noisy: bool) -> None:
        super().__init__()
        self._solutions = solutions
        self._is_noisy = is_noisy
        self._weights = _weights(n_objectives, is_noisy)
        distances = np.linalg.norm(self._weights[:, None] - self._weights, axis=2)
        self.neighbors = distances.argsort(axis=1, kind="stable")[:, : int(NEIGHBOR_SHARE * len(distances))]
        self.evaluations = 0
        self.keys = np.empty((0, n_keys))
        self.objectives = np.empty((0, n_objectives))
        self.counts = np.empty(0, int)
        self.leaders = self.tempting = np.empty(0, int)
        self._kept: dict[bytes, _Solution] = {}
        self._waiting = 0
        self._ideal = np.zeros(n_objectives)
        self._scale = np.ones(n_objectives)
        self._best_scores = np.full(len(self._weights), math.inf)
        self._violation_to_beat = math.inf

    def add(self, records: Records) -> None:
        super().add(records)
        self.evaluations += len(records)
        if len(records) > MOST_AT_ONCE and not self._is_noisy:
            records = records.take(_rows_worth_a_look(records))
        for row, digest in enumerate(self._solutions.digests(records.keys) if len(records) else ()):
            values = _values_of(records, row)
            if np.isfinite(values).all():
                self._add_row(digest, records.keys[row], values)
            elif self._is_noisy and digest in self._kept:
                self._waiting += 1
                self._kept[digest].failures += 1

    def has_gained(self, keys: np.ndarray) -> bool:
        """Return whether this point beat a leader when its result came."""
        solution = self._kept.get(self._solutions.digests(keys[None])[0])
        return solution is not None and solution.has_gained

    def holds(self, keys: np.ndarray) -> bool:
        return self._solutions.digests(keys[None])[0] in self._kept

    def update(self) -> None:
        """Choose the leaders again if enough new points have come, and drop the points that are far behind."""
        if self._waiting < min(MOST_WAITING, 1 + self.evaluations // 100):
            return
        self._waiting = 0
        solutions = list(self._kept.values())[::-1]  # so that the latest wins a tie, and can cross a plateau
        objectives = np.array([each.mean[: len(self._ideal)] for each in solutions])
        violations = np.array([each.violation(len(self._ideal)) for each in solutions])
        feasible = np.flatnonzero(violations == 0)
        ranks = np.zeros(len(solutions))
        if len(feasible):
            ranks[feasible] = pareto_ranks(objectives[feasible])
        order = np.lexsort((ranks, violations))
        if len(feasible):
            leaders = feasible[self._choose_leaders(objectives[feasible])]
        else:
            leaders = np.resize(order[: FEWEST_POINTS // 6], len(self._weights))
        self._violation_to_beat = violations[leaders].max()
        others = order[~np.isin(order, leaders)]
        distinct = np.unique(leaders)
        fewest = FEWEST_NOISY_POINTS if self._is_noisy else FEWEST_POINTS
        rows = np.union1d(distinct, others[: max(0, fewest - len(distinct))])
        tempting = self._tempting_rows(objectives, violations) if len(feasible) else feasible
        rows = np.union1d(rows, tempting)
        self._kept = {solutions[row].digest: solutions[row] for row in rows[::-1]}
        self.keys = np.array([solutions[row].keys for row in rows])
        self.objectives = objectives[rows]
        self.counts = np.array([solutions[row].count + solutions[row].failures for row in rows])
        self.leaders = np.searchsorted(rows, leaders)
        self.tempting = np.searchsorted(rows, tempting)

    def _add_row(self, digest: bytes, keys: np.ndarray, values: np.ndarray) -> None:
        self._waiting += 1
        solution = self._kept.get(digest)
        if solution and self._is_noisy and len(solution.mean) == len(values):
            solution.add(values)
            return
        self._kept[digest] = solution = _Solution(digest, keys, values)
        violation = solution.violation(len(self._ideal))
        solution.has_gained = violation < self._violation_to_beat
        if violation == 0:
            scores = self._scores(values[None, : len(self._ideal)])[0]
            solution.has_gained = bool((scores < self._best_scores).any())
            self._best_scores = np.minimum(self._best_scores, scores)

    def _tempting_rows(self, objectives: np.ndarray, violations: np.ndarray) -> np.ndarray:
        """Return infeasible rows that would beat a leader by more than any row of a lower violation would.

        Such points lead across infeasible ground to other parts of the front.
        """
        infeasible = np.flatnonzero((violations > 0) & (violations < math.inf))
        leads = (1 - self._scores(objectives[infeasible]) / (self._best_scores + 1e-12)).max(axis=1)
        rows = infeasible[leads > 0]
        if not len(rows):
            return rows
        trade_offs = np.log(np.column_stack([violations[rows], 1 / leads[leads > 0]]))
        unbeaten = nondominated_rows(trade_offs)
        return rows[unbeaten[spread_rows(normalized(trade_offs[unbeaten]), MOST_INFEASIBLE, [0])[0]]]

    def _choose_leaders(self, objectives: np.ndarray) -> np.ndarray:
        """Scale the objectives by the range of the front, and return the best row in each direction."""
        self._ideal = objectives.min(axis=0)
        typical = np.median(objectives, axis=0) - self._ideal
        if not self._best_scores.max() < math.inf:
            self._scale = np.where(typical > 0, typical, 1.0)
        leaders = self._scores(objectives).argmin(axis=0)
        # A front of one point has no range, so the spread of the other points is used.
        spans = objectives[leaders].max(axis=0) - self._ideal
        self._scale = np.where(spans > 0, spans, np.where(typical > 0, typical, self._scale))
        scores = self._scores(objectives)
        self._best_scores = scores.min(axis=0)
        return scores.argmin(axis=0)

    def _scores(self, objectives: np.ndarray) -> np.ndarray:
        """Return the distance of each row from the best values, in each direction."""
        scaled = (objectives - self._ideal) / self._scale
        scaled += TRADE_OFF * scaled.sum(axis=1, keepdims=True)
        scores = scaled[:, :1] / self._weights[:, 0]
        for objective in range(1, scaled.shape[1]):
            np.maximum(scores, scaled[:, objective, None] / self._weights[:, objective], out=scores)
        return scores


class _Solution:
    """One solution, with the running means of its objectives followed by those of its constraints."""

    def __init__(self, digest: bytes, keys: np.ndarray, values: np.ndarray) -> None:
        self.digest = digest
        self.keys = keys
        self.mean = values
        self.count = 1
        self.failures = 0
        self.has_gained = False
        self._squares = np.zeros(len(values))
        self._violation: float | None = None

    def add(self, values: np.ndarray) -> None:
        self.count += 1
        offsets = values - self.mean
        self.mean = self.mean + offsets / self.count
        self._squares += offsets * (values - self.mean)
        self._violation = None

    def violation(self, n_objectives: int) -> float:
        if mostly_fails(self.count, self.failures):
            return math.inf
        if self._violation is None:
            errors = np.sqrt(self._squares / max(1, self.count - 1) / self.count)
            self._violation = float(excess_of((self.mean + CAUTION * errors)[n_objectives:]))
        return self._violation


def _values_of(records: Records, row: int) -> np.ndarray:
    """Return a row's objectives, followed by its constraints. Those of a failure are NaN."""
    if records.objectives is None:
        return np.array([math.nan])
    constraints = np.zeros(0) if records.constraints is None else records.constraints[row]
    return np.concatenate([records.objectives[row], np.where(constraints == ABSENT, 0.0, constraints)])


def _rows_worth_a_look(records: Records) -> np.ndarray:
    """Return a sample of the front of many records, and the first rows by feasibility."""
    feasible = np.flatnonzero(records.violations() == 0)
    if records.objectives is not None:
        feasible = feasible[nondominated_rows(records.objectives[feasible])]
    return np.union1d(feasible[:: len(feasible) // MOST_AT_ONCE + 1], records.order()[:FEWEST_POINTS])


def _weights(n_objectives: int, is_noisy: bool) -> np.ndarray:
    """Return directions of length 1 that are spread over all trade-offs, and include the axes."""
    count = (NOISY_DIRECTIONS_PER_OBJECTIVE if is_noisy else DIRECTIONS_PER_OBJECTIVE) * min(n_objectives, 5)
    drawn = np.random.default_rng(0).dirichlet(np.ones(n_objectives), 10 * count)
    shares = np.concatenate([np.eye(n_objectives), drawn])
    rows, _ = spread_rows(shares, count, list(range(n_objectives)))
    weights = np.maximum(shares[rows], LEAST_WEIGHT)
    return weights / np.linalg.norm(weights, axis=1, keepdims=True)
