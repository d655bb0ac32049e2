"""What the coordinator asks of an island in one epoch, and what it gets back."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from rkodist.search.evaluation.calling import Failure
from rkodist.search.evaluation.ranking import ByCost, Ranking
from rkodist.search.problem import Point


@dataclass(frozen=True)
class Quota:
    """One island's work in one epoch. A step that has begun may pass the quota, but never the limits.

    A point whose answer is known counts like any other, so the course of a job does not depend on what is known.
    """

    evaluations: float = math.inf
    seconds: float = math.inf
    evaluation_limit: float = math.inf
    time_limit: float = math.inf
    target: float = -math.inf  # a score that ends the job
    heat: tuple[float, float] = (0.0, 0.0)  # at the start and at the end
    horizon: float = 1000.0  # about how many evaluations the island gets in the whole round
    pace: float = math.inf  # evaluations a second; infinite where the work must not depend on the clock
    ranking: Ranking = field(default_factory=ByCost)
    ranges: np.ndarray | None = None  # the lows and highs that the keys are confined to


class Job(NamedTuple):
    """One epoch of one island."""

    island: int
    engine: str
    seed: tuple[int, ...]  # starts with the run's seed
    quota: Quota
    restart_from: list[Point]  # empty unless the island restarts
    migrants: list[Point]
    team_point: Point | None = None
    free: np.ndarray | None = None  # the keys that a member of a team may change
    n_elites: int = 1  # how many elites to report

    def delayed(self, seconds: float) -> "Job":
        """Return the job with less time left, after it has waited that long behind others."""
        if self.quota.time_limit == math.inf:
            return self
        return self._replace(quota=replace(self.quota, time_limit=self.quota.time_limit - seconds))


class Report(NamedTuple):
    """What a job found, and how much of its quota it used. The evaluations themselves go to the ledger."""

    island: int
    engine: str
    best: Point
    evaluations: int
    seconds: float
    points: list[Point]  # the island's elites, best first
    failure: Failure | None = None
    has_moved: bool = True  # whether the island's own best score changed
    migrants: int = 0  # how many it let in
    host: str = ""
    ends_job: bool = True  # false for scores that came in after their job was reported
    is_by_cost: bool = True  # `Ranking.is_by_cost` of the ranking behind its scores
    claim: float = 0.0  # `claim` and `width` are copied from the `Context`
    width: int = 1
