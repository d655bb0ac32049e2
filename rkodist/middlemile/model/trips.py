"""Observed trips on a network's legs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Trips:
    """The leg, duration and day of each observed trip."""

    leg: np.ndarray
    minutes: np.ndarray  # above 0
    day: np.ndarray  # as `date.toordinal` counts, and 0 where it is unknown

    def __len__(self) -> int:
        return len(self.leg)

    def __getitem__(self, rows: np.ndarray) -> Trips:
        return Trips(self.leg[rows], self.minutes[rows], self.day[rows])

    def medians(self, values: np.ndarray, n_legs: int) -> np.ndarray:
        """Return for each leg the median of `values` over its trips, or 0 if it has none."""
        count = np.bincount(self.leg, minlength=n_legs)
        ordered = np.append(values[np.lexsort((values, self.leg))], 0)
        first = count.cumsum() - count
        return np.where(count > 0, (ordered[first + (count - 1) // 2] + ordered[first + count // 2]) / 2, 0)
