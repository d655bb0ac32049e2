"""The algorithm portfolio: engines that improve the best cost get a larger share of the work."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

# Annealing gains only as its round ends, so its share is set by the round before, and then kept.
RESERVE_IF_AHEAD, RESERVE_IF_BEHIND = 0.95, 0.5
CLOSE_TO_BEST = 0.15  # of what the best engine gained in the round
LEAST_SHARE = 0.1  # of an equal one
DECAY = 0.8


@dataclass
class Portfolio:
    """Each engine's recent gain and work, and the share that is reserved for annealing."""

    gain: dict[str, float] = field(default_factory=dict)
    work: dict[str, float] = field(default_factory=dict)
    reserve: float = RESERVE_IF_AHEAD

    def record(self, name: str, gain: float, work: float) -> None:
        self.gain[name] = DECAY * self.gain.get(name, 0.0) + gain
        self.work[name] = DECAY * self.work.get(name, 0.0) + work

    def rate(self, name: str) -> float:
        return self.gain.get(name, 0.0) / (self.work.get(name) or 1.0)

    def close_round(self, before: float, reached: dict[str, float], annealers: list[str]) -> None:
        """Judge annealing by the best cost that each engine reached in the round."""
        costs = [cost for cost in reached.values() if np.isfinite(cost)]
        if costs and annealers:
            behind = min(reached.get(name, np.inf) for name in annealers) - min(costs)
            ahead = behind <= CLOSE_TO_BEST * (before - min(costs)) or min(costs) >= before
            self.reserve = RESERVE_IF_AHEAD if ahead else RESERVE_IF_BEHIND
        self.gain.clear()
        self.work.clear()

    def shares(self, names: list[str], annealers: list[str], trial: bool) -> dict[str, float]:
        others = [name for name in names if name not in annealers]
        if trial or not others:
            return dict.fromkeys(names, 1 / len(names))
        rates = np.array([self.rate(name) for name in others])
        odds = rates / (rates.sum() or 1.0) + LEAST_SHARE / len(others)
        rest = 1 - self.reserve if annealers else 1.0
        shares = dict(zip(others, (rest * odds / odds.sum()).tolist(), strict=True))
        return {name: shares.get(name, self.reserve / max(1, len(annealers))) for name in names}


def apportion(shares: dict[str, float], count: int) -> list[str]:
    """An engine for each of `count` islands: one each as far as they go, and the rest by share."""
    islands = Counter(sorted(shares, key=lambda name: -shares[name])[:count])
    for _ in range(count - len(islands)):
        islands[max(shares, key=lambda name: shares[name] / (islands[name] + 0.5))] += 1
    return [name for name in shares for _ in range(islands[name])]
