"""The algorithm portfolio: how the work is shared among the engines.

Annealing and covariance adaptation invest for a long time before they gain. So only a part of the work follows
recent gain. The rest follows the engines' standing in the trial, and annealing has a reserve.
"""

import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

# The annealers' reserve, by how they did in the round before.
RESERVE_IF_AHEAD, RESERVE_IF_BEHIND = 0.95, 0.5
CLOSE_TO_BEST = 0.15  # of what the best engine gained in the round
# Standings after the trial. An annealer's is higher, since a short cooling shows it at its worst.
LEADING, CLOSE = 2.5, 0.1
ANNEALER_CLOSE, ANNEALER_BEHIND = 1.0, 0.5
BY_STANDING = 0.6  # of the work that is not reserved
LEAST_SHARE = 0.1  # of an equal one
DECAY = 0.8
FADING = 0.9  # of an engine's momentum, with each epoch
PRIOR_WORK = 0.3  # of the mean, without gain: an engine that has had little work may only have been lucky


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
    momentum: dict[str, float] = field(default_factory=dict)  # 1 after a gain, and fading without one

    def record(self, name: str, gain: float, work: float, claim: float = 0.0) -> None:
        self.gain[name] = DECAY * self.gain.get(name, 0.0) + gain
        self.work[name] = DECAY * self.work.get(name, 0.0) + work
        self.momentum[name] = 1.0 if gain else self.momentum.get(name, 1.0)
        if claim:
            self.claims.setdefault(name, claim)

    def fade(self) -> None:
        self.momentum = {name: FADING * momentum for name, momentum in self.momentum.items()}

    def close_trial(self, reached: dict[str, float], annealers: list[str], thoroughness: float) -> None:
        """Rank the engines by the best cost that each reached alone. Only the order of the costs counts.

        An engine is behind if it has not reached what another had after a third of the work. Its claim then
        shrinks, the more so the more thorough the trial was.
        """
        annealed = min((reached.get(name, math.inf) for name in annealers), default=math.inf)
        for name, cost in reached.items():
            is_close = cost <= self.early_cost
            if name in annealers:
                self.standing[name] = ANNEALER_CLOSE if is_close else ANNEALER_BEHIND
            else:
                leads = cost == min(reached.values()) < annealed
                self.standing[name] = LEADING if leads else CLOSE * is_close
            if name in self.claims and not is_close:
                self.claims[name] /= 1 + thoroughness
        if own := sum(self.standing.get(name, 0.0) for name in annealers):
            self.reserve = min(RESERVE_IF_AHEAD, own / sum(self.standing.values()))
        self._forget_gains()

    def close_round(self, before: float, reached: dict[str, float], annealers: list[str]) -> None:
        """Judge annealing by the best cost that each engine reached in a round with migration."""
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
        gain, work, claims = (
            np.array([table.get(name, 0.0) for name in others])
            for table in (self.gain, self.work, self.claims)
        )
        # Without a trial to go by, annealing is the safest choice.
        standing = claims + [self.standing.get(name, ANNEALER_CLOSE * (name in annealers)) for name in others]
        rates = gain / (work + (PRIOR_WORK * work.mean() or 1.0))
        odds = _parts(BY_STANDING * _parts(standing) + (1 - BY_STANDING) * _parts(rates))
        odds = _parts(odds + LEAST_SHARE / len(others))
        # A population that led in the trial gives its work back once it has converged.
        momentum = float(odds @ np.array([self.momentum.get(name, 1.0) for name in others]))
        reserve = RESERVE_IF_AHEAD - momentum * (RESERVE_IF_AHEAD - self.reserve)
        reserve = reserve / (1 + float(claims.sum())) if reserved else 0.0
        shares = dict(zip(others, ((1 - reserve) * odds).tolist(), strict=True))
        return {name: shares.get(name, reserve / max(1, len(reserved))) for name in names}

    def _forget_gains(self) -> None:
        self.gain.clear()
        self.work.clear()
        self.momentum.clear()


def _parts(amounts: np.ndarray) -> np.ndarray:
    return amounts / (amounts.sum() or 1.0)


def apportion(shares: dict[str, float], count: int) -> list[str]:
    """An engine for each of `count` islands: one each as far as they go, and the rest by share."""
    islands = Counter(sorted(shares, key=lambda name: -shares[name])[:count])
    for _ in range(count - len(islands)):
        islands[max(shares, key=lambda name: shares[name] / (islands[name] + 0.5))] += 1
    return [name for name in shares for _ in range(islands[name])]


def keeping_places(wanted: list[str], current: list[str]) -> list[str]:
    """`wanted` in an order that leaves as many islands as possible with the engine that they have."""
    left = Counter(wanted)
    kept: dict[int, str] = {}
    for index, name in enumerate(current[: len(wanted)]):
        if left[name]:
            kept[index], left[name] = name, left[name] - 1
    rest = left.elements()
    return [kept.get(index) or next(rest) for index in range(len(wanted))]
