"""Adaptive choice of each neighborhood's kind, size and first leg. Its statistics are plain arrays."""

from typing import NamedTuple

import numpy as np

from rkodist_cp.neighborhoods import KINDS, LEG_SIZE
from rkodist_cp.task import Task

# The target work of one solve, by tier. Short solves gain most early in a run, and long ones later.
TIERS = np.array([0.05, 0.15, 0.45])
FIRST_SIZES = np.array([400.0, 800.0, 1200.0])
SIZE_STEP = 1.08
# Statistics decay with the total work done since, by any kind.
HALF_LIFE = 15.0
EXPLORATION = 0.2


class Choice(NamedTuple):
    kind: int
    tier: int
    leg: int
    size: float


class NeighborhoodSelector:
    def __init__(self, task: Task, memory: dict[str, np.ndarray]) -> None:
        shape = len(KINDS), len(TIERS)
        fresh = {
            "size": np.broadcast_to(FIRST_SIZES, shape),
            "gain": np.zeros(shape),
            "work": np.zeros(shape),
            "visits": np.zeros(task.network.n_legs),
            "whole": np.zeros(
                2
            ),  # the largest effort given to the whole model, and its work less that of neighborhoods
        }
        self.memory = {name: np.array(memory.get(name, array), float) for name, array in fresh.items()}
        weight = task.leg_weight
        self._priority = np.sqrt(weight + 0.01 * (weight.mean() or 1.0))
        self._largest = LEG_SIZE * task.network.n_legs + len(task.network.paths.legs)

    def choose(self, rng: np.random.Generator, busy: np.ndarray, left: float) -> Choice:
        """Draw a kind and tier by recent gain per work, and a first leg. Heavy legs are chosen more often."""
        memory = self.memory
        tiers = TIERS[: max(1, int(np.searchsorted(TIERS, left)))]
        rate = (memory["gain"] / np.maximum(memory["work"], TIERS))[:, : len(tiers)]
        merit = (rate / rate.max()) ** 2 if rate.any() else np.ones_like(rate)
        odds = ((1 - EXPLORATION) * merit / merit.sum() + EXPLORATION / merit.size) / tiers
        kind, tier = divmod(int(rng.choice(odds.size, p=odds.ravel() / odds.sum())), len(tiers))
        turn = (memory["visits"] + rng.random(len(busy))) / self._priority
        leg = int(np.where(busy, np.inf, turn).argmin())
        memory["visits"][leg] += 1
        return Choice(kind, tier, leg, float(memory["size"][kind, tier]))

    def record(self, choice: Choice, gain: float, work: float, filled: bool) -> None:
        """Update the statistics, and adapt the size. It grows only if the neighborhood `filled` its present size."""
        memory, arm = self.memory, (choice.kind, choice.tier)
        for name, amount in ("gain", gain), ("work", work):
            memory[name] *= 0.5 ** (work / HALF_LIFE)
            memory[name][arm] += amount
        steps = np.clip(np.log2(TIERS[choice.tier] / work), -4, 2 * filled)
        memory["size"][arm] = np.clip(memory["size"][arm] * SIZE_STEP**steps, LEG_SIZE, self._largest)
        memory["whole"][1] -= work

    def whole_is_due(self, effort: float) -> bool:
        """Whether to solve the whole model: always with more effort than ever before, and else for half the work."""
        longest, ahead = self.memory["whole"]
        return bool(effort > longest or ahead <= 0)

    def record_whole(self, effort: float, work: float) -> None:
        longest, ahead = self.memory["whole"]
        self.memory["whole"][:] = max(longest, effort), max(ahead, 0.0) + work
