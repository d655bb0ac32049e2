"""What earlier solves have shown about kinds and sizes of neighborhoods, as plain arrays."""

from typing import NamedTuple

import numpy as np

from rkodist_cp.neighborhoods import KINDS, LEG_SIZE
from rkodist_cp.task import Task

# The work that a solve should take, by tier. Quick ones pay most at first, and thorough ones later.
TIERS = np.array([0.05, 0.15, 0.45])
FIRST_SIZES = np.array([400.0, 800.0, 1200.0])
SIZE_STEP = 1.08
# Old results fade with the work done since, whichever kind did it.
HALF_LIFE = 15.0
EXPLORATION = 0.2


class Choice(NamedTuple):
    kind: int
    tier: int
    leg: int
    size: float


class Experience:
    def __init__(self, task: Task, memory: dict[str, np.ndarray]) -> None:
        shape = len(KINDS), len(TIERS)
        fresh = {
            "size": np.broadcast_to(FIRST_SIZES, shape),
            "gain": np.zeros(shape),
            "work": np.zeros(shape),
            "visits": np.zeros(task.network.n_legs),
            "whole": np.zeros(2),  # the longest try at the whole model, and the work that it is ahead by
        }
        self.memory = {name: np.array(memory.get(name, array), float) for name, array in fresh.items()}
        weight = task.leg_weight
        self._claim = np.sqrt(weight + 0.01 * (weight.mean() or 1.0))
        self._largest = LEG_SIZE * task.network.n_legs + len(task.network.paths.legs)

    def choose(self, rng: np.random.Generator, busy: np.ndarray, left: float) -> Choice:
        """Kinds and tiers share the work by their recent gains. Heavy legs get more turns."""
        memory = self.memory
        tiers = TIERS[: max(1, int(np.searchsorted(TIERS, left)))]
        rate = (memory["gain"] / np.maximum(memory["work"], TIERS))[:, : len(tiers)]
        merit = (rate / rate.max()) ** 2 if rate.any() else np.ones_like(rate)
        odds = ((1 - EXPLORATION) * merit / merit.sum() + EXPLORATION / merit.size) / tiers
        kind, tier = divmod(int(rng.choice(odds.size, p=odds.ravel() / odds.sum())), len(tiers))
        turn = (memory["visits"] + rng.random(len(busy))) / self._claim
        leg = int(np.where(busy, np.inf, turn).argmin())
        memory["visits"][leg] += 1
        return Choice(kind, tier, leg, float(memory["size"][kind, tier]))

    def record(self, choice: Choice, gain: float, work: float, filled: bool) -> None:
        """`filled` says that the neighborhood reached its size. If not, a larger size is no use."""
        memory, arm = self.memory, (choice.kind, choice.tier)
        for name, amount in ("gain", gain), ("work", work):
            memory[name] *= 0.5 ** (work / HALF_LIFE)
            memory[name][arm] += amount
        steps = np.clip(np.log2(TIERS[choice.tier] / work), -4, 2 * filled)
        memory["size"][arm] = np.clip(memory["size"][arm] * SIZE_STEP**steps, LEG_SIZE, self._largest)
        memory["whole"][1] -= work

    def whole_is_due(self, effort: float) -> bool:
        """A longer try than any before is always made. Otherwise the whole model gets half the work."""
        longest, ahead = self.memory["whole"]
        return bool(effort > longest or ahead <= 0)

    def record_whole(self, effort: float, work: float) -> None:
        longest, ahead = self.memory["whole"]
        self.memory["whole"][:] = max(longest, effort), max(ahead, 0.0) + work
