"""The shortest tour through 40 points on a circle, which is the polygon."""

import numpy as np

import rkodist
from rkodist.decoders import permutation

angles = np.random.default_rng(0).permutation(40) * 2 * np.pi / 40
cities = np.exp(1j * angles)


def length(keys: np.ndarray) -> np.ndarray:
    stops = cities[permutation(keys)]
    return np.abs(stops - np.roll(stops, 1, axis=-1)).sum(axis=-1)


result = rkodist.minimize(length, n_keys=len(cities), batched=True, max_evaluations=200_000)
print(f"length {result.cost:.4f}:", permutation(result.keys))
