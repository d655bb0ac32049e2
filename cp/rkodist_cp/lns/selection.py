"""Adaptive choice of each neighborhood's kind, size and time limit. Its statistics are plain arrays."""

import numpy as np

FIRST_SHARE, LEAST_SHARE = 0.2, 0.001
# The size settles where about two solves in three end within their limit.
GROWTH, SHRINKAGE = 1.06, 0.88
HALF_LIFE = 3.0  # of the statistics, in work done by any kind
EXPLORATION = 0.3
STALL_TO_DOUBLE = 30  # solves of the usual length without a gain, after which they may take twice as long
WHOLE_MODEL_FACTOR, WHOLE_MODEL_ODDS = 4.0, 0.1


class KindSelector:
    """Kind 0 is the whole model, whose solves are longer and rarer. `usual_seconds` is the limit of the others."""

    def __init__(self, n_kinds: int, usual_seconds: float, memory: dict[str, np.ndarray]) -> None:
        fresh = {
            "share": np.array([1.0] + [FIRST_SHARE] * (n_kinds - 1)),
            "gain": np.zeros(n_kinds),
            "work": np.zeros(n_kinds),
            "stalled": np.zeros(1),  # the work since the last gain
        }
        # A resumed run may have another model.
        fits = all(name in memory and memory[name].shape == array.shape for name, array in fresh.items())
        self.memory = {name: memory[name].astype(float) for name in fresh} if fits else fresh
        self._usual_seconds = usual_seconds

    def choose(self, rng: np.random.Generator) -> int:
        """The whole model first, since a small one is solved at once. Then by recent gain per work."""
        gain, work = self.memory["gain"], self.memory["work"]
        if not work.any():
            return 0
        rate = gain / np.maximum(work, self._usual_seconds)
        exploring = np.array([WHOLE_MODEL_ODDS] + [1.0] * (len(rate) - 1))
        odds = EXPLORATION * exploring / exploring.sum() + (1 - EXPLORATION) * rate / (rate.sum() or 1.0)
        odds[0] /= WHOLE_MODEL_FACTOR
        return int(rng.choice(len(odds), p=odds / odds.sum()))

    def share(self, kind: int) -> float:
        return float(self.memory["share"][kind])

    def seconds(self, kind: int) -> float:
        """Longer while nothing gains, which lets the neighborhoods grow."""
        seconds = self._usual_seconds + float(self.memory["stalled"][0]) / STALL_TO_DOUBLE
        return seconds * (WHOLE_MODEL_FACTOR if kind == 0 else 1.0)

    def record(self, kind: int, gain: float, work: float) -> None:
        for name, amount in ("gain", gain), ("work", work):
            self.memory[name] *= 0.5 ** (work / HALF_LIFE)
            self.memory[name][kind] += amount
        self.memory["stalled"][0] = 0.0 if gain > 0 else self.memory["stalled"][0] + work

    def resize(self, kind: int, was_solved: bool) -> None:
        if kind:
            share = self.share(kind) * (GROWTH if was_solved else SHRINKAGE)
            self.memory["share"][kind] = np.clip(share, LEAST_SHARE, 1.0)
