"""How the model sees key vectors: numbers as coordinates, and all other variables as further features."""

import numpy as np

from rkodist.search.evaluation.seen import Solutions
from rkodist.search.problem import LARGEST_KEY, NUMERIC, Variable


class Features:
    """Splits the keys into `numeric` ones and the rest. Without variables, every key is a real number."""

    def __init__(self, n_keys: int, solutions: Solutions) -> None:
        self._canonical = solutions.canonical or np.asarray
        self._variables = solutions.variables or [Variable("real", slice(0, n_keys), 0)]
        self._others = [each for each in self._variables if each.kind not in NUMERIC and _can_change(each)]
        levels = np.full(n_keys, -1.0)
        for variable in self._variables:
            if variable.kind in NUMERIC:
                levels[variable.keys] = variable.levels
        self.numeric = np.flatnonzero(levels >= 0)
        self.levels = levels[self.numeric]  # 0 for a real number
        self.has_others = bool(self._others)

    def numbers(self, rows: np.ndarray) -> np.ndarray:
        """Return the numeric keys: an integer's in the middle of its level, and an inactive variable's at 0.5."""
        numbers = self._canonical(rows)[:, self.numeric]
        if self.levels.any():
            levels = np.maximum(self.levels, 1)
            numbers = np.where(self.levels > 0, (np.floor(numbers * levels) + 0.5) / levels, numbers)
        return numbers

    def others(self, rows: np.ndarray) -> np.ndarray:
        """Return features of the other variables, in which one change makes a distance of about 1."""
        rows = self._canonical(rows)
        columns = [np.empty((len(rows), 0))]
        for kind, keys, levels in self._others:
            own = rows[:, keys]
            if kind == "choice":
                is_chosen = (own * levels).astype(int)[:, :, None] == np.arange(levels)
                columns.append(is_chosen.reshape(len(rows), own.shape[1] * levels) / np.sqrt(2))
                continue
            ranks = own.argsort(kind="stable").argsort()
            columns.append((ranks < levels) / np.sqrt(2) if kind == "subset" else 2 * ranks / levels)
        return np.concatenate(columns, axis=1)

    def mutate(self, rows: np.ndarray, rng: np.random.Generator) -> None:
        """Apply one random move to each row in place, in a variable that is not numeric."""
        sizes = np.array([each.keys.stop - each.keys.start for each in self._others])
        for row, chosen in zip(rows, rng.choice(len(sizes), len(rows), p=sizes / sizes.sum()), strict=True):
            kind, keys, levels = self._others[chosen]
            own = row[keys]
            if kind == "choice":
                entry = rng.integers(len(own))
                own[entry] = min(LARGEST_KEY, (own[entry] + rng.integers(1, levels) / levels) % 1)
                continue
            order = own.argsort(kind="stable")
            if kind == "subset":
                moved = order[[rng.integers(levels), rng.integers(levels, len(own))]]
            else:
                first, last = np.sort(rng.choice(len(own), 2, replace=False))
                moved = order[first : last + 1] if rng.random() < 0.5 else order[[first, last]]
            own[moved] = own[moved[::-1]]


def _can_change(variable: Variable) -> bool:
    if variable.kind == "subset":
        return 0 < variable.levels < variable.keys.stop - variable.keys.start
    return variable.levels > 1
