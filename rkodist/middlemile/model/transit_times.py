"""The distribution of each leg's transit time. Legs are independent of each other."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True, eq=False)
class TransitTimes:
    """A histogram for every leg: its bars are at ``offsets[leg]:offsets[leg + 1]``, shortest first."""

    offsets: np.ndarray
    slots: np.ndarray
    chance: np.ndarray  # above 0, and summing to 1 on each leg

    @classmethod
    def of(cls, planned: np.ndarray, leg: np.ndarray, slots: np.ndarray, share: np.ndarray) -> TransitTimes:
        """Build the histograms from rows in any order. A leg without any share takes its `planned` time for certain."""
        leg = leg[share > 0]
        slots = slots[share > 0]
        share = share[share > 0]
        certain = np.flatnonzero(np.bincount(leg, minlength=len(planned)) == 0)
        leg = np.concatenate([leg, certain])
        slots = np.concatenate([slots, planned[certain]])
        span = int(slots.max(initial=0)) + 1
        bars, bar = np.unique(leg * span + slots, return_inverse=True)
        height = np.bincount(bar, np.concatenate([share, np.ones(len(certain))]))
        leg, slots = np.divmod(bars, span)
        offsets = np.searchsorted(leg, np.arange(len(planned) + 1))
        return cls(offsets, slots, height / np.bincount(leg, height)[leg])

    @property
    def leg_of_bar(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.offsets) - 1), np.diff(self.offsets))

    @cached_property
    def shortest(self) -> np.ndarray:
        return self.slots[self.offsets[:-1]]

    @cached_property
    def longest(self) -> np.ndarray:
        return self.slots[self.offsets[1:] - 1]

    @cached_property
    def cumulative(self) -> tuple[np.ndarray, np.ndarray]:
        """The legs' cumulative distributions in one flat array, and the position at which each starts.

        Each runs from one slot under the leg's shortest time to its longest.
        """
        sizes = self.longest - self.shortest + 2
        leg = self.leg_of_bar
        starts = sizes.cumsum() - sizes
        table = np.zeros(sizes.sum())
        table[starts[leg] + 1 + self.slots - self.shortest[leg]] = self.chance
        # One running sum over all legs would lose digits.
        for size in np.unique(sizes):
            cells = starts[sizes == size, None] + np.arange(size)
            sums = table[cells].cumsum(axis=1)
            table[cells] = sums / sums[:, -1:]
        return table, starts

    def chance_within(self, leg: np.ndarray, slots: np.ndarray) -> np.ndarray:
        """Return the chance that a truck on each leg takes at most that many slots."""
        table, starts = self.cumulative
        shortest = self.shortest[leg]
        return table[starts[leg] + 1 + np.clip(slots, shortest - 1, self.longest[leg]) - shortest]

    def quantile(self, level: float) -> np.ndarray:
        """Return for each leg the shortest time within which a truck arrives with at least this chance."""
        table, starts = self.cumulative
        return self.shortest + np.maximum(np.add.reduceat(table < level - 1e-12, starts) - 1, 0)
