"""Random numbers inside kernels: SplitMix64 (Steele, Lea and Flood, 2014) on a one-word array."""

import numpy as np

from rkodist.compiled.jit import inlined

RngState = np.ndarray


def new_rng_state(rng: np.random.Generator) -> RngState:
    """Return the state of a kernel's generator, seeded from `rng`."""
    return rng.integers(2**64, size=1, dtype=np.uint64)


@inlined
def _bits(rng: RngState) -> np.uint64:
    """Advance the generator, and return 64 random bits."""
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    word = rng[0]
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inlined
def below(rng: RngState, count: int) -> int:
    """Return a random whole number from 0 to `count` - 1."""
    return int(np.int64(((_bits(rng) >> np.uint64(32)) * np.uint64(count)) >> np.uint64(32)))


@inlined
def uniform(rng: RngState) -> float:
    """Return a random number in [0, 1)."""
    return float(np.int64(_bits(rng) >> np.uint64(11))) * 2.0**-53


@inlined
def exponential(rng: RngState) -> float:
    """Return a random number from the exponential distribution with mean 1."""
    return -np.log(1.0 - uniform(rng))
