"""Compiled moves on a key vector, for decoders that read keys by value and by rank alike."""

import numpy as np

from rkodist.compiled.jit import inlined, kernel
from rkodist.compiled.rng import RngState, below, exponential, uniform
from rkodist.search.problem import LARGEST_KEY

NUDGE, NUDGE_ALL, STRIDE, REDRAW, REDRAW_LOW, LOWER, EXCHANGE, SWAP, REVERSE, SHIFT = range(10)
# The last four shapes take their second key from anywhere, from nearby ranks, or from memory.
ANYWHERE, NEARBY, REMEMBERED = range(3)
KINDS = np.array(
    [(shape, ANYWHERE) for shape in range(SHIFT + 1)]
    + [(SWAP, NEARBY), (SHIFT, NEARBY)]
    + [(shape, REMEMBERED) for shape in (LOWER, EXCHANGE, SWAP, REVERSE, SHIFT)]
)
N_SMOOTH = STRIDE + 1  # these kinds have a step size, which adapts
N_PARTNERS = 8
LONGEST_RUN = 3
KIND, FIRST, SECOND, VARIANT = range(4)  # the columns of a move


@inlined
def _low_rank(rng: RngState, n_keys: int) -> int:
    return min(n_keys - 1, int((n_keys + 4.0) ** uniform(rng) * 4.0 ** uniform(rng) / 4.0))


@inlined
def _bell(rng: RngState) -> float:
    return 2.0 * (uniform(rng) + uniform(rng) + uniform(rng) - 1.5)


@inlined
def _reflect(key: float) -> float:
    return max(0.0, min(LARGEST_KEY, 1.0 - abs(1.0 - abs(key))))


@inlined
def _draw(move: np.ndarray, odds: np.ndarray, ranks: np.ndarray, partners: np.ndarray, rng: RngState) -> None:
    order, rank, n_keys = ranks[0], ranks[1], ranks.shape[1]
    kind, ticket = 0, uniform(rng) * odds[-1]
    while odds[kind] < ticket:
        kind += 1
    shape, source = KINDS[kind, 0], KINDS[kind, 1]
    first = below(rng, n_keys)
    if shape == REDRAW_LOW or shape == EXCHANGE:  # noqa: SIM109
        first = order[_low_rank(rng, n_keys)]
    second = (first + 1 + below(rng, n_keys - 1)) % n_keys
    if source == NEARBY:
        distance = 1 + below(rng, 2 << below(rng, 3))
        second = order[(rank[first] + (distance if below(rng, 2) else -distance)) % n_keys]
    elif source == REMEMBERED:
        table = 0 if shape >= REVERSE else 1 if shape == SWAP else 2
        second = partners[table, first if shape >= SWAP else below(rng, n_keys), below(rng, N_PARTNERS)]
    move[KIND], move[FIRST], move[SECOND], move[VARIANT] = kind, first, second, below(rng, 1 << 16)


@inlined
def _reverse(
    row: np.ndarray, keys: np.ndarray, order: np.ndarray, one: int, other: int, variant: int
) -> None:
    """Reverse a run of ranks so that the keys at ranks `one` and `other` become neighbors."""
    low, high = min(one, other), max(one, other)
    if high - low > 1:
        low, high = (low + 1, high) if variant & 1 else (low, high - 1)
    for rank in range(low, high + 1):
        row[order[rank]] = keys[order[low + high - rank]]


@inlined
def _shift(row: np.ndarray, keys: np.ndarray, order: np.ndarray, one: int, other: int, variant: int) -> None:
    """Move a short run that ends at rank `one` next to rank `other`, with that end toward it."""
    length = 1 + (variant >> 3) % LONGEST_RUN if variant & 4 else 1
    low = one if variant & 2 else max(0, one - length + 1)
    high = min(len(keys) - 1, one + length - 1) if variant & 2 else one
    if low <= other <= high:
        low = high = one
    length = high - low + 1
    gap = other + (variant & 1)  # the run goes in before this rank
    if low <= gap <= high + 1:
        gap = other + 1 - (variant & 1)
    start = gap - length if gap > high else gap
    for rank in range(high + 1, gap):
        row[order[rank]] = keys[order[rank - length]]
    for rank in range(gap, low):
        row[order[rank]] = keys[order[rank + length]]
    forward = (gap > other) == (one == low)
    for place in range(length if one != other else 0):
        row[order[low + place if forward else high - place]] = keys[order[start + place]]


@kernel
def write_neighbors(
    rows: np.ndarray,
    moves: np.ndarray,
    n_kept: int,
    keys: np.ndarray,
    ranks: np.ndarray,
    odds: np.ndarray,
    steps: np.ndarray,
    trails: np.ndarray,
    partners: np.ndarray,
    rng: RngState,
) -> None:
    """Fill `rows` with neighbors of `keys`: by the first `n_kept` of `moves`, and then by new ones."""
    order, rank, n_keys = ranks[0], ranks[1], len(keys)
    for index in range(len(rows)):
        row, move = rows[index], moves[index]
        if index >= n_kept:
            _draw(move, odds, ranks, partners, rng)
        for key in range(n_keys):
            row[key] = keys[key]
        shape, first, second = KINDS[move[KIND], 0], move[FIRST], move[SECOND]
        if shape == NUDGE:
            row[first] = _reflect(keys[first] + steps[NUDGE] * 8.0 ** (uniform(rng) - 0.5) * _bell(rng))
        elif shape == NUDGE_ALL:
            for key in range(n_keys):
                row[key] = _reflect(keys[key] + steps[NUDGE_ALL] * (uniform(rng) - 0.5))
        elif shape == STRIDE:
            trail, length = trails[below(rng, len(trails))], steps[STRIDE] * exponential(rng)
            for key in range(n_keys):
                row[key] = _reflect(keys[key] + length * (keys[key] - trail[key]))
        elif shape <= REDRAW_LOW:
            row[first] = uniform(rng)
        elif shape == LOWER:
            row[second] = keys[order[_low_rank(rng, n_keys)]] * uniform(rng)
        elif shape <= SWAP:
            row[first], row[second] = keys[second], keys[first]
        elif shape == REVERSE:
            _reverse(row, keys, order, rank[first] + 0, rank[second] + 0, move[VARIANT] + 0)
        else:
            _shift(row, keys, order, rank[first] + 0, rank[second] + 0, move[VARIANT] + 0)
