"""Adaptive choice of each neighborhood's kind, size and time limit, for `CpSat` and the middle-mile adviser.

Each kind runs in a few tiers. A tier is a target for the time of one solve, and the neighborhood's size adapts until a
solve takes about that long. Kinds and tiers share the time by their recent gains.
"""

from typing import NamedTuple

import numpy as np

from rkodist.search.problem import Arrays

# A size changes by this factor for each factor of two by which a solve missed its tier's work.
SIZE_STEP = 1.08
# Past gains and work count half after this much further work by any kind.
HALF_LIFE = 15.0
# The share of the work that is spread evenly over the kinds and tiers, whatever their gains.
EXPLORATION = 0.2
# A solve that is cut short is mostly wasted, so it may take this many times its tier's work.
TIME_LIMIT_FACTOR = 4


class Tiers(NamedTuple):
    """The target lengths of a solve, with their sizes. Short solves gain most early in a run, and long ones later."""

    work: np.ndarray  # that one solve should take, in rising order
    first_sizes: np.ndarray  # in the adviser's own unit, as are the two limits
    least_size: float
    largest_size: float


class Choice(NamedTuple):
    """The kind, tier, size and time limit of the next neighborhood."""

    kind: int
    tier: int
    size: float
    seconds: float  # the time limit


class NeighborhoodSelector:
    """Shares the work among the kinds and tiers by their recent gains, and adapts each one's size to its tier.

    The whole model gets about `whole_share` of the work. All state is in `memory`, which the next call takes up.
    Stored statistics of another shape, as from another model, start afresh.
    """

    def __init__(self, n_kinds: int, tiers: Tiers, whole_share: float, memory: Arrays) -> None:
        shape = n_kinds, len(tiers.work)
        fresh = {
            "size": np.broadcast_to(tiers.first_sizes, shape),
            "gain": np.zeros(shape),
            "work": np.zeros(shape),
            # The largest effort given to the whole model, and the work that neighborhoods get before its next turn.
            "whole": np.zeros(2),
        }
        fits = all(name in memory and memory[name].shape == array.shape for name, array in fresh.items())
        self.memory = {name: np.array((memory if fits else fresh)[name], float) for name in fresh}
        self._tiers = tiers
        self._whole_share = whole_share

    def choose(self, rng: np.random.Generator, left: float) -> Choice:
        """Draw a kind and a tier by their recent gain per work, from the tiers that fit in the time `left`."""
        memory = self.memory
        targets = self._tiers.work[: max(1, int(np.searchsorted(self._tiers.work, left)))]
        rate = (memory["gain"] / np.maximum(memory["work"], self._tiers.work))[:, : len(targets)]
        merit = (rate / rate.max()) ** 2 if rate.any() else np.ones_like(rate)
        odds = ((1 - EXPLORATION) * merit / merit.sum() + EXPLORATION / merit.size) / targets
        kind, tier = divmod(int(rng.choice(odds.size, p=odds.ravel() / odds.sum())), len(targets))
        return Choice(kind, tier, float(memory["size"][kind, tier]), TIME_LIMIT_FACTOR * float(targets[tier]))

    def record(self, choice: Choice, gain: float, work: float, may_grow: bool) -> None:
        """Update the statistics of a choice, and move its size toward one whose solve takes the tier's work."""
        memory = self.memory
        tiers = self._tiers
        arm = choice.kind, choice.tier
        for name, amount in ("gain", gain), ("work", work):
            memory[name] *= 0.5 ** (work / HALF_LIFE)
            memory[name][arm] += amount
        steps = np.clip(np.log2(tiers.work[choice.tier] / work), -4, 2 * may_grow)
        size = memory["size"][arm] * SIZE_STEP**steps
        memory["size"][arm] = np.clip(size, tiers.least_size, tiers.largest_size)
        memory["whole"][1] -= work

    @property
    def longest_whole(self) -> float:
        """The largest effort that the whole model has been given."""
        return float(self.memory["whole"][0])

    @property
    def whole_is_due(self) -> bool:
        """Whether the whole model has had no more than its share of the work, as at the start."""
        return bool(self.memory["whole"][1] <= 0)

    def record_whole(self, effort: float, work: float) -> None:
        """Count a solve of the whole model, which was given `effort` and took `work`."""
        longest, owed = self.memory["whole"]
        self.memory["whole"][0] = max(longest, effort)
        self.memory["whole"][1] = max(owed, 0.0) + work * (1 / self._whole_share - 1)
