"""Common random numbers: the k-th replication of every point gets the same seed."""

import numpy as np

HELD_OUT = 2**30  # the replications that only estimate the result's cost are numbered from here
SEEDS = 2**31  # every generator and every program takes a seed below this
STRIDE = 2654435761  # it is odd, so no two replications get the same seed
RUN_STRIDE = 1597334677
TRACKED_SEEDS = 256  # a mean over more seeds is hardly moved by them


def seed_of(run_seed: int, replication: int) -> int:
    """Return the seed that the function gets for this replication of any point."""
    return (run_seed * RUN_STRIDE + replication * STRIDE) % SEEDS


class SeedEffects:
    """Estimates what each seed adds to the values of every point, compared with the first seed.

    A new point has had only the first seed, and a leader has had many. If the first happens to be a bad day, no
    new point could ever beat the leader. So means are compared without the effects of their seeds.
    """

    def __init__(self) -> None:
        self._start(1)

    def _start(self, width: int) -> None:
        self._effects = np.zeros((TRACKED_SEEDS, width))
        self._points = [0] * TRACKED_SEEDS  # how many points have had each seed
        self._used = 1
        self._own_squares = np.zeros(width)  # the sum of squares of the noise that the seed does not explain
        self._own_count = 0

    def add(self, replication: int, values: np.ndarray, earlier_mean: np.ndarray, earlier_count: int) -> None:
        """Update the estimate of a seed's effect from a further replication of a point."""
        if len(values) != self._effects.shape[1]:
            self._start(len(values))
        if not 0 < replication < TRACKED_SEEDS or len(earlier_mean) != len(values):
            return
        residual = values - earlier_mean + self._effects[:earlier_count].mean(axis=0)
        surprise = residual - self._effects[replication]
        if points := self._points[replication]:
            self._own_squares += surprise**2 / ((1 + 1 / earlier_count) * (1 + 1 / points))
            self._own_count += 1
        self._points[replication] += 1
        self._effects[replication] += surprise / self._points[replication]
        self._used = max(self._used, replication + 1)

    def shares(self, deviations: np.ndarray) -> np.ndarray:
        """Return the share of each value's variance that comes from the seed alone."""
        if not self._own_count or len(deviations) != len(self._own_squares):
            return np.zeros(len(deviations))
        own = self._own_squares / self._own_count
        return np.clip(1 - own / np.maximum(deviations**2, np.finfo(float).tiny), 0.0, 1.0)

    def offsets(self, first: int, last: int, deviations: np.ndarray, mean: np.ndarray) -> np.ndarray | float:
        """Return what the seeds from `first` up to `last` add to a mean over them.

        Costs are only compared with each other, so their baseline is the first seed. Constraints are compared with 0,
        so their baseline is the mean over all seeds.
        """
        if last <= first or not len(mean) == len(deviations) == self._effects.shape[1]:
            return 0.0
        typical = self._effects[: self._used].mean(axis=0)
        tracked = self._effects[first : min(last, self._used)]
        offsets = (tracked.sum(axis=0) + (last - first - len(tracked)) * typical) / (last - first)
        offsets[1:] -= typical[1:]
        return self.shares(deviations) * offsets
