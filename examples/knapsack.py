"""A knapsack with two limits and items that clash. The decoder skips what does not fit, so no penalty is needed."""

import numpy as np

import rkodist
from rkodist.decoders import permutation

rng = np.random.default_rng(0)
VALUES, SIZES = rng.integers(10, 100, 16), rng.integers(5, 30, (16, 2))
LIMITS = np.array([100, 90])
CLASHES = {0: 1, 1: 0, 5: 9, 9: 5}


def pack(keys: np.ndarray) -> list[int]:
    packed, room = [], LIMITS
    for item in permutation(keys).tolist():
        if (SIZES[item] <= room).all() and CLASHES.get(item) not in packed:
            packed, room = [*packed, item], room - SIZES[item]
    return sorted(packed)


result = rkodist.minimize(lambda keys: -VALUES[pack(keys)].sum(), n_keys=len(VALUES), max_evaluations=10_000)
print(f"value {-result.cost:.0f}:", pack(result.keys))
