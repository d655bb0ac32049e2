"""All that a search knows between two epochs. Random numbers follow from the seed and the epoch."""

import math
from dataclasses import dataclass, field

import numpy as np

from rkodist.search.archive import Archive
from rkodist.search.island import Island
from rkodist.search.portfolio import Portfolio
from rkodist.search.problem import Arrays
from rkodist.search.rounds import Round
from rkodist.storage.history import Step

# Streams of random numbers, beside those of the islands.
ORIGINS, MIGRATION, OUTSIDE, ADVICE = range(1, 5)


@dataclass
class Effort:
    """What an engine or an adviser has spent, and how much of the fall in the best cost is its own."""

    evaluations: int = 0
    seconds: float = 0.0
    gain: float = 0.0


@dataclass
class Totals:
    epochs: int = 0
    evaluations: int = 0
    not_finite: int = 0
    errors: int = 0
    seconds: float = 0.0
    working_seconds: float = 0.0  # summed over the workers
    coordinating_seconds: float = 0.0  # in which the islands stood still
    last_gain_seconds: float = 0.0
    rebuilt_islands: int = 0


@dataclass
class SearchState:
    seed: int
    islands: list[Island] = field(default_factory=list)
    archive: Archive = field(default_factory=Archive)
    portfolio: Portfolio = field(default_factory=Portfolio)
    round: Round | None = None
    rounds_in_epochs: bool = False
    place: float = 0.0
    cost_before_round: float = math.inf
    n_islands: int = 0  # once a run in epochs has chosen it
    reached: dict[str, float] = field(default_factory=dict)  # by each engine in this round
    totals: Totals = field(default_factory=Totals)
    efforts: dict[str, Effort] = field(default_factory=dict)
    history: list[Step] = field(default_factory=list)
    revision: Arrays = field(default_factory=dict)

    def rng(self, stream: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, self.totals.epochs, 0, stream])

    def note_reached(self, engine: str, cost: float) -> None:
        self.reached[engine] = min(self.reached.get(engine, math.inf), cost)

    def heat(self, island: Island, place: float) -> float:
        assert self.round is not None
        left = (self.round.end - place) / max(1e-12, self.round.end - island.cooling_from)
        return island.start_heat * min(1.0, max(0.0, left))
