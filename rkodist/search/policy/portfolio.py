"""The algorithm portfolio: how the work is shared among the engines.

Annealing and covariance adaptation invest for a long time before they gain. So most of the work goes by
weights that hold for a whole round, and only the rest follows recent gain.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

# With each job of an engine, its earlier gain and work count this much, so that a share follows recent gain.
DECAY = 0.8
# The weight that is shared equally, against 1 that is shared by gain, so that an engine without gain still gets work.
EXPLORATION = 0.1


@dataclass
class Portfolio:
    """The recent gain, work and claim of each engine and adviser, by name."""

    gain: dict[str, float] = field(default_factory=dict)  # its recent fall in the best cost, in this round
    work: dict[str, float] = field(default_factory=dict)  # what it spent on that gain
    claims: dict[str, float] = field(default_factory=dict)  # see `Context.claim`
    leader: str | None = None  # the engine that beat annealing in the last round

    def record(self, name: str, gain: float, work: float, claim: float = 0.0) -> None:
        """Record the result of one job. An engine's first claim holds for the run."""
        self.gain[name] = DECAY * self.gain.get(name, 0.0) + gain
        self.work[name] = DECAY * self.work.get(name, 0.0) + work
        if claim:
            self.claims.setdefault(name, claim)

    def begin_round(self, leader: str | None) -> None:
        """Forget the last round's gains, and note which engine led it."""
        self.leader = leader
        self.gain.clear()
        self.work.clear()

    def shares_by_gain(self, names: Sequence[str]) -> dict[str, float]:
        """Return shares that follow the recent gain for each unit of work. None of them is 0."""
        rates = normalized({name: self.gain.get(name, 0.0) / (self.work.get(name) or 1.0) for name in names})
        return normalized({name: rate + EXPLORATION / len(names) for name, rate in rates.items()})


def normalized(amounts: Mapping[str, float]) -> dict[str, float]:
    """Scale the amounts to a sum of 1. If all are 0, they stay so."""
    total = sum(amounts.values()) or 1.0
    return {name: amount / total for name, amount in amounts.items()}


def apportion(shares: dict[str, float], count: int) -> list[str]:
    """Return an engine for each of `count` islands.

    Each engine gets one island as far as they go, and the rest go by share, with Sainte-Laguë's method.
    """
    islands = Counter(sorted(shares, key=lambda name: -shares[name])[:count])
    for _ in range(count - len(islands)):
        islands[max(shares, key=lambda name: shares[name] / (islands[name] + 0.5))] += 1
    return [name for name in shares for _ in range(islands[name])]


def keeping_places(wanted: list[str], current: list[str]) -> list[str]:
    """Return `wanted` in an order that leaves as many islands as possible with the engine that they have."""
    left = Counter(wanted)
    kept: dict[int, str] = {}
    for index, name in enumerate(current[: len(wanted)]):
        if left[name]:
            kept[index] = name
            left[name] -= 1
    rest = left.elements()
    return [kept.get(index) or next(rest) for index in range(len(wanted))]
