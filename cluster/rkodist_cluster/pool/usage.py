"""Where the time of a pool's workers goes."""

import time

from rkodist.search.usage import Usage

BUSY, IDLE, STARTING, RESTARTING = range(4)


class UsageMeter:
    """A meter of the worker-seconds spent in each state. Of `size` workers, those in no other state are starting."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._counts = [0] * 4
        self._seconds = [0.0] * 4
        self._time = time.monotonic()

    def resize(self, size: int) -> None:
        self._advance()
        self._size = size

    def move(self, old: int, new: int) -> None:
        self._advance()
        self._counts[old] -= 1
        self._counts[new] += 1

    def count_as_idle(self, seconds: float) -> None:
        """Correct the busy time by what a call spent on its way to the worker and back."""
        self._seconds[BUSY] -= seconds
        self._seconds[IDLE] += seconds

    def read(self) -> Usage:
        self._advance()
        return Usage(*self._seconds)

    def _advance(self) -> None:
        now = time.monotonic()
        counts = self._counts
        counts[STARTING] = max(0, self._size - counts[BUSY] - counts[IDLE] - counts[RESTARTING])
        for state, count in enumerate(counts):
            self._seconds[state] += count * (now - self._time)
        self._time = now
