"""Adaptive choice of each neighborhood's kind, size and time limit. Its statistics are plain arrays."""

import numpy as np

FIRST_SHARE, LEAST_SHARE = 0.3, 0.001
# The size settles where about five solves in six end within their limit.
GROWTH, SHRINKAGE = 1.025, 0.88
QUICK_GROWTH, QUICK_BELOW = 1.06, 0.2
HALF_LIFE = 3.0  # of the statistics, in work done by any kind
PRIOR_SUCCESSES = 1.0  # what a kind is credited with before it has shown anything
STALL_TO_DOUBLE = 50  # solves of the usual length without a gain, after which they may take twice as long
WHOLE_MODEL_FACTOR, WHOLE_MODEL_ODDS = 4.0, 0.1


class KindSelector:
    """Kind 0 is the whole model, whose solves are longer and rarer. `usual_seconds` is the limit of the others."""

    def __init__(self, n_kinds: int, usual_seconds: float, memory: dict[str, np.ndarray]) -> None:
        fresh = {
            "share": np.array([1.0] + [FIRST_SHARE] * (n_kinds - 1)),
            "successes": np.zeros(n_kinds),
            "work": np.zeros(n_kinds),
            "stalled": np.zeros(1),  # the work since the last gain
        }
        # A resumed run may have another model.
        fits = all(name in memory and memory[name].shape == array.shape for name, array in fresh.items())
        self.memory = {name: memory[name].astype(float) for name in fresh} if fits else fresh
        self._usual_seconds = usual_seconds

    def choose(self, rng: np.random.Generator) -> int:
        """The whole model first, since a small one is solved at once. Then by recent successes per work."""
        successes, work = self.memory["successes"], self.memory["work"]
        if not work.any():
            return 0
        odds = (successes + PRIOR_SUCCESSES) / (work + HALF_LIFE / len(work))
        odds[0] *= WHOLE_MODEL_ODDS
        return int(rng.choice(len(odds), p=odds / odds.sum()))

    def share(self, kind: int) -> float:
        return float(self.memory["share"][kind])

    def seconds(self, kind: int) -> float:
        """Longer while nothing gains, which lets the neighborhoods grow."""
        seconds = self._usual_seconds + float(self.memory["stalled"][0]) / STALL_TO_DOUBLE
        return seconds * (WHOLE_MODEL_FACTOR if kind == 0 else 1.0)

    def record(self, kind: int, has_gained: bool, work: float) -> None:
        """Gains are counted and not summed, since the first ones are far larger than the later ones."""
        for name, amount in ("successes", has_gained), ("work", work):
            self.memory[name] *= 0.5 ** (work / HALF_LIFE)
            self.memory[name][kind] += amount
        self.memory["stalled"][0] = 0.0 if has_gained else self.memory["stalled"][0] + work

    def resize(self, kind: int, was_solved: bool, work: float) -> None:
        if kind:
            # A solve that took next to nothing shows that the size is far too small.
            growth = QUICK_GROWTH if work < QUICK_BELOW * self.seconds(kind) else GROWTH
            share = self.share(kind) * (growth if was_solved else SHRINKAGE)
            self.memory["share"][kind] = np.clip(share, LEAST_SHARE, 1.0)
