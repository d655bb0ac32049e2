"""Resampling within an island of a noisy run, without which one lucky evaluation would trap its engine."""

import math
from collections.abc import Generator

import numpy as np

from rkodist.search.evaluation.replications import Replications
from rkodist.search.execution.allowance import Allowance, Evaluating
from rkodist.search.execution.batch import Batch
from rkodist.search.island import Island

FEWEST_TO_CHALLENGE = 2  # replications of a point that looks better than the island's leader
MOST_TO_CHALLENGE = 32
EVALUATIONS_PER_KEY_AND_REPLICATION = 30  # a longer round can afford more of them
LEADERS_SHARE = 0.1  # replications that the leader earns per evaluation of another point
CLEAR_LEAD = 3.0  # standard errors
OWED = "noise/owed"  # in the island's memory: how many replications the leader is due


class Resampler:
    """Evaluates a point again while it seems to beat the island's leader, and now and then the leader too."""

    def __init__(self, replications: Replications, allowance: Allowance, island: Island) -> None:
        self._replications = replications
        self._allowance = allowance
        self._state = island.state
        self._memory = island.memory

    @property
    def is_leader_due(self) -> bool:
        return self._owed[0] >= self._most and self._state["costs"].min() < math.inf

    def replicate_leader(self) -> Generator[Batch, None, None]:
        """Evaluate the leader again, and put its new mean into the engine's state."""
        state = self._state
        self._owed[0] = 0
        keys = state["keys"][state["costs"].argmin()].copy()
        scores = yield from self._allowance.evaluate(np.tile(keys, (self._most, 1)))
        state["costs"] = np.where((state["keys"] == keys).all(axis=1), scores[-1], state["costs"])

    def replicate_challengers(self, keys: np.ndarray, scores: np.ndarray) -> Evaluating:
        """Re-evaluate rows that beat the leader until the lead is clear or a limit is reached. Return the scores."""
        self._owed[0] += LEADERS_SHARE * len(scores)
        for _ in range(self._most - 1):
            if not len(rows := self._in_doubt(keys, scores)):
                break
            self._allowance.check_limits()
            scores[rows] = yield from self._allowance.evaluate(keys[rows])
        return scores

    @property
    def _owed(self) -> np.ndarray:
        return self._memory.setdefault(OWED, np.zeros(1))

    @property
    def _most(self) -> int:
        affordable = self._allowance.quota.horizon / (
            EVALUATIONS_PER_KEY_AND_REPLICATION * self._state["keys"].shape[1]
        )
        return int(min(MOST_TO_CHALLENGE, max(FEWEST_TO_CHALLENGE, affordable)))

    def _in_doubt(self, keys: np.ndarray, scores: np.ndarray) -> np.ndarray:
        """Return the rows that beat the leader, but not clearly, and may still be replicated."""
        replications = self._replications
        leader = self._state["costs"].min()
        rows = np.flatnonzero(scores < leader)
        if not len(rows):
            return rows
        samples = replications.samples_of(keys[rows])
        costs, excess = replications.estimates(samples, CLEAR_LEAD)
        # The ranking gets a copy of the memory, since it is not to learn from these made-up values.
        at_worst = self._allowance.quota.ranking.scores(costs, excess, dict(self._memory), math.inf)
        is_unclear = (at_worst >= leader) | (not replications.knows_noise)
        return rows[is_unclear & (np.array([sample.asked for sample in samples]) < self._most)]
