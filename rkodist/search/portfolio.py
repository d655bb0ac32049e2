"""The algorithm portfolio: how the work is shared among the engines.

An engine's share has two parts. Its standing is set by the round before, and then kept, since annealing and
covariance adaptation invest for a long time before they gain. The other part follows its recent gain.
"""

import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

# The annealers' share, by how they did in the round before.
RESERVE_IF_AHEAD, RESERVE_IF_BEHIND = 0.95, 0.5
CLOSE_TO_BEST = 0.15  # of what the best engine gained in the round
# Standings after a trial. An annealer's is higher, since a short cooling shows it at its worst.
LEADING, CLOSE, BEHIND = 1.0, 0.1, 0.0
ANNEALER_CLOSE, ANNEALER_BEHIND = 1.0, 0.5
BY_STANDING = 0.5  # of the work that is not reserved
LEAST_SHARE = 0.1  # of an equal one
DECAY = 0.8
SHRINK = 0.3
CLAIM = 1.0
BRIEF_STANDING = 0.6


@dataclass
class Portfolio:
    """What is known of each engine."""

    gain: dict[str, float] = field(default_factory=dict)
    work: dict[str, float] = field(default_factory=dict)
    reserve: float = RESERVE_IF_AHEAD
    standing: dict[str, float] = field(default_factory=dict)
    claims: dict[str, float] = field(default_factory=dict)  # see `Context.claim`
    early_cost: float = math.inf  # the best one, a third of the way through the trial
    is_brief: bool = False  # the round leaves no room to cool, so annealers compete as the others do

    def record(self, name: str, gain: float, work: float, claim: float = 0.0) -> None:
        self.gain[name] = DECAY * self.gain.get(name, 0.0) + gain
        self.work[name] = DECAY * self.work.get(name, 0.0) + work
        if claim:
            self.claims[name] = claim

    def close_trial(self, names: list[str], reached: dict[str, float], annealers: list[str]) -> None:
        """Rank the engines by the best cost that each reached alone. Only the order of costs counts."""
        best = min(reached.values(), default=math.inf)
        for name in names:
            cost = reached.get(name, math.inf)
            if name in annealers:
                earned = ANNEALER_CLOSE if cost <= self.early_cost else ANNEALER_BEHIND
            elif cost == best < min((reached.get(n, math.inf) for n in annealers), default=math.inf):
                earned = LEADING
            else:
                earned = CLOSE if cost <= self.early_cost < math.inf else BEHIND
            self.standing[name] = earned
        if annealers:
            part = sum(self.standing[name] for name in annealers) / sum(self.standing.values())
            self.reserve = min(part, RESERVE_IF_AHEAD)
        self._forget_gains()

    def close_round(self, before: float, reached: dict[str, float], annealers: list[str]) -> None:
        """Judge annealing by the best cost that each engine reached in the round."""
        costs = [cost for cost in reached.values() if np.isfinite(cost)]
        if costs and annealers:
            behind = min(reached.get(name, np.inf) for name in annealers) - min(costs)
            ahead = behind <= CLOSE_TO_BEST * (before - min(costs)) or min(costs) >= before
            self.reserve = RESERVE_IF_AHEAD if ahead else RESERVE_IF_BEHIND
        self._forget_gains()

    def shares(self, names: list[str], annealers: list[str]) -> dict[str, float]:
        reserved = [] if self.is_brief else annealers
        others = [name for name in names if name not in reserved]
        if not others:
            return dict.fromkeys(names, 1 / len(names))
        work = np.array([self.work.get(name, 0.0) for name in others])
        # An engine that has had little work may only have been lucky.
        rates = np.array([self.gain.get(name, 0.0) for name in others]) / (
            work + SHRINK * work.mean() + 1e-300
        )
        standing = np.array(
            [self.standing.get(name, 0.0) + CLAIM * self.claims.get(name, 0.0) for name in others]
        )
        reserve = self.reserve / (1 + sum(self.claims.values()))
        by_standing = BRIEF_STANDING if self.is_brief else BY_STANDING
        odds = by_standing * _parts(standing) + (1 - by_standing) * _parts(rates)
        odds = _parts(odds) + LEAST_SHARE / len(others)
        shares = dict(zip(others, ((1 - reserve if reserved else 1.0) * _parts(odds)).tolist(), strict=True))
        return {name: shares.get(name, reserve / max(1, len(annealers))) for name in names}

    def _forget_gains(self) -> None:
        self.gain.clear()
        self.work.clear()


def _parts(amounts: np.ndarray) -> np.ndarray:
    return amounts / (amounts.sum() or 1.0)


def apportion(shares: dict[str, float], count: int) -> list[str]:
    """An engine for each of `count` islands: one each as far as they go, and the rest by share."""
    islands = Counter(sorted(shares, key=lambda name: -shares[name])[:count])
    for _ in range(count - len(islands)):
        islands[max(shares, key=lambda name: shares[name] / (islands[name] + 0.5))] += 1
    return [name for name in shares for _ in range(islands[name])]
