"""What earlier solves have shown about kinds and sizes of neighborhoods, as plain arrays."""

import numpy as np

from rkodist_cp.neighborhoods import KINDS
from rkodist_cp.task import Task

FIRST_SIZE, SMALLEST, LARGEST = 10.0, 2.0, 120.0
# Many quick solves gain more than a few thorough ones.
TARGET_WORK = 0.05
SIZE_STEP = 1.04
FADING = 0.98
EXPLORATION = 0.3


class Experience:
    def __init__(self, task: Task, memory: dict[str, np.ndarray]) -> None:
        fresh = {
            "size": np.full(len(KINDS), FIRST_SIZE),
            "gain": np.zeros(len(KINDS)),
            "work": np.zeros(len(KINDS)),
            "visits": np.zeros(task.network.n_legs),
            "whole": np.zeros(2),  # the longest try at the whole model, and the work that it is ahead by
        }
        self.memory = {name: np.array(memory.get(name, array), float) for name, array in fresh.items()}
        weight = task.leg_weight
        self._claim = np.sqrt(weight + 0.01 * (weight.mean() or 1.0))

    def choose(self, rng: np.random.Generator, busy: np.ndarray) -> tuple[int, int, int]:
        """A kind, a first leg and a size. Heavy legs get their turn more often."""
        memory = self.memory
        rate = memory["gain"] / np.maximum(memory["work"], TARGET_WORK)
        share = rate / rate.sum() if rate.any() else np.full(len(KINDS), 1 / len(KINDS))
        kind = int(rng.choice(len(KINDS), p=(1 - EXPLORATION) * share + EXPLORATION / len(KINDS)))
        turn = (memory["visits"] + rng.random(len(busy))) / self._claim
        leg = int(np.where(busy, np.inf, turn).argmin())
        memory["visits"][leg] += 1
        return kind, leg, round(memory["size"][kind])

    def record(self, kind: int, gain: float, work: float) -> None:
        memory = self.memory
        memory["gain"][kind] = FADING * memory["gain"][kind] + gain
        memory["work"][kind] = FADING * memory["work"][kind] + work
        size = memory["size"][kind] * SIZE_STEP ** np.clip(np.log2(TARGET_WORK / work), -3, 1)
        memory["size"][kind] = np.clip(size, SMALLEST, LARGEST)
        memory["whole"][1] -= work

    def whole_is_due(self, effort: float) -> bool:
        """A longer try than any before is always made. Otherwise the whole model gets half the work."""
        longest, ahead = self.memory["whole"]
        return bool(effort > longest or ahead <= 0)

    def record_whole(self, effort: float, work: float) -> None:
        longest, ahead = self.memory["whole"]
        self.memory["whole"][:] = max(longest, effort), max(ahead, 0.0) + work
