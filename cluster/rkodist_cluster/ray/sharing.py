"""Divides a cluster's CPUs among the pools of all runs on it.

Ray serves whoever asks first, and never takes anything back. So each pool posts what it wants and holds on a board in
Ray's control store, and keeps to an equal share while another has less than that.
"""

import itertools
import json
import math
import time
import uuid
from collections import deque
from typing import NamedTuple

from rkodist_cluster.ray.internals import Board

# CPUs on their way from one pool to another are neither held nor free, so the largest recent sum counts.
HANDOVER_SECONDS = 15.0
# A claim that has not changed for this long is taken to be that of a killed run, and is deleted.
SILENCE_SECONDS = 30.0


class Claim(NamedTuple):
    """The workers that a pool could use on the living hosts, those that it has, and the CPUs of each."""

    wanted: int
    held: int
    cpus: float


def allowance(own: Claim, others: list[Claim], cpus: float) -> float:
    """Return how many workers a pool may have, when all share `cpus`. It is infinite while no other pool is short."""
    level = _level([claim.wanted * claim.cpus for claim in (own, *others)], cpus)

    def share(claim: Claim) -> int:
        return max(1, int(level / claim.cpus + 1e-9))

    is_needed = any(other.held < min(other.wanted, share(other)) for other in others)
    return share(own) if is_needed else math.inf


def _level(demands: list[float], cpus: float) -> float:
    """Return the equal share of the larger demands, once the smaller ones are met. The largest gets what is left."""
    *smaller, _ = sorted(demands)
    for index, demand in enumerate(smaller):
        if demand > (level := cpus / (len(demands) - index)):
            return level
        cpus -= demand
    return cpus


class Sharing:
    """One pool's part in sharing a cluster: it posts the pool's claim on the board, and reads those of the others."""

    def __init__(self, board: Board) -> None:
        self._board = board
        self._key = uuid.uuid4().hex.encode()
        self._beats = itertools.count()
        self._seen: dict[bytes, tuple[bytes, float]] = {}  # other pools' entries, and when each last changed
        self._living: set[bytes] = set()  # the entries that have been seen to change
        self._sums: deque[tuple[float, float]] = deque()  # times, and the CPUs that were held or free then

    def update(self, own: Claim, free_cpus: float, total_cpus: float) -> float:
        """Post the pool's claim, and return its `allowance`. CPUs that other kinds of job hold are not shared."""
        self._board.put(self._key, json.dumps([next(self._beats), *own]).encode())
        now = time.monotonic()
        others = self._read_others(now)
        self._sums.append((now, free_cpus + sum(claim.held * claim.cpus for claim in (own, *others))))
        while self._sums[0][0] < now - HANDOVER_SECONDS:
            self._sums.popleft()
        return allowance(own, others, min(total_cpus, max(cpus for _, cpus in self._sums)))

    def close(self) -> None:
        self._board.delete(self._key)

    def _read_others(self, now: float) -> list[Claim]:
        """Return the claims of the other pools that are known to be alive, and delete those that have gone silent."""
        entries = {key: entry for key, entry in self._board.read().items() if key != self._key}
        self._seen = {key: self._seen.get(key, (entry, now)) for key, entry in entries.items()}
        for key, entry in entries.items():
            before, since = self._seen[key]
            if entry != before:
                self._seen[key] = entry, now
                self._living.add(key)
            elif now > since + SILENCE_SECONDS:
                self._board.delete(key)
        self._living &= entries.keys()
        return [Claim(*json.loads(entries[key])[1:4]) for key in self._living]
