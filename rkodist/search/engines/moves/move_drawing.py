"""Compiled drawing of moves, and of the neighbors that they lead to."""

import numpy as np

from rkodist.compiled.jit import inlined, kernel
from rkodist.compiled.rng import RngState, below, exponential, uniform
from rkodist.search.engines.moves.key_moves import FIRST, KEY_UNIT, KIND, MADE, SECOND, VARIANT, make
from rkodist.search.engines.moves.move_kinds import (
    EXCHANGE,
    FLIP,
    FROM,
    HIGH,
    LEVELS,
    LOW,
    LOWER,
    MIDWAY,
    NEARBY,
    NUDGE,
    NUDGE_ALL,
    REDRAW,
    REDRAW_LOW,
    REDRAW_SOME,
    REMEMBERED,
    REVERSE,
    SHAPE,
    SOURCE,
    STRIDE,
    SWAP,
    TRADE,
    UNTIL,
)
from rkodist.search.problem import LARGEST_KEY

# The columns of the statistics on each kind of move. The odds are cumulative, and the cursor sweeps the kind's keys.
TRIES, REWARD, ODDS, STEP, CURSOR = range(5)
N_PARTNERS = 8
PAIR_ATTEMPTS = 8
MOST_RIVALS = 8
# Keys that are lowered again and again would all reach 0, and no move could put them in another order.
LOWEST_CEILING = 1e-10


@inlined
def partner_table(shape: int) -> int:
    """Return the index of the table of partner keys that a shape of move uses.

    Table 0 has keys that go well next to each other, 1 keys that swap well, and 2 keys that are worth lowering.
    """
    return 0 if shape >= REVERSE else 1 if shape >= SWAP else 2


@inlined
def _low_rank(rng: RngState, n_keys: int) -> int:
    return min(n_keys - 1, int((n_keys + 4.0) ** uniform(rng) * 4.0 ** uniform(rng) / 4.0))


@inlined
def _reflect(key: float) -> float:
    return max(0.0, min(LARGEST_KEY, 1.0 - abs(1.0 - abs(key))))


@inlined
def _new_value(shape: int, key: float, levels: int, step: float, rng: RngState) -> float:
    """Return a new value for one key. If the key has discrete levels, the value lies on a different level."""
    if shape == FLIP:
        return (key + 0.5) % 1.0
    level = int(key * levels)
    if shape != NUDGE:
        return ((level + 1 + (levels - 1) * uniform(rng)) / levels) % 1.0 if levels else uniform(rng)
    bell = 2.0 * (uniform(rng) + uniform(rng) + uniform(rng) - 1.5)
    value = _reflect(key + step * 8.0 ** (uniform(rng) - 0.5) * bell)
    if levels and int(value * levels) == level:
        is_up = level == 0 or (bell > 0 and level < levels - 1)
        return (level + (1.5 if is_up else -0.5)) / levels
    return value


@inlined
def _second_key(
    kind: np.ndarray, first: int, span: np.ndarray, ranks: np.ndarray, partners: np.ndarray, rng: RngState
) -> int:
    """Draw the second key of a move, from the remembered partners of `first` or by distance in rank."""
    low = span[LOW]
    size = span[HIGH] - span[LOW]
    place = ranks[1, first] - span[LOW]
    if kind[SOURCE] == REMEMBERED:
        key = first if kind[SHAPE] >= SWAP else below(rng, ranks.shape[1])
        second = partners[partner_table(kind[SHAPE]), key, below(rng, N_PARTNERS)] + 0
        if low <= second < low + size:
            return second
    if kind[SHAPE] == TRADE:
        taken = span[LEVELS]
        return ranks[0, low + (taken + below(rng, size - taken) if place < taken else below(rng, taken))] + 0
    reach = (
        2 << below(rng, 3) if kind[SOURCE] == NEARBY else size // 4 if kind[SOURCE] == MIDWAY else size - 1
    )
    distance = 1 + below(rng, reach)
    return ranks[0, low + (place + (distance if below(rng, 2) else -distance)) % size] + 0


@inlined
def _are_alike(
    shape: int, first: int, second: int, keys: np.ndarray, ranks: np.ndarray, span: np.ndarray
) -> bool:
    """Return whether exchanging the two keys is known to leave the solution unchanged."""
    if shape == TRADE:
        return (ranks[1, first] < span[LOW] + span[LEVELS]) == (ranks[1, second] < span[LOW] + span[LEVELS])
    levels = span[LEVELS]
    return int(keys[first] * levels) == int(keys[second] * levels) if levels else first == second


@inlined
def _key_of_little_effect(keys: np.ndarray, effects: np.ndarray, rng: RngState) -> int:
    """Return a key of small effect, by tournament. Keys that did little harm alone are likeliest to gain together."""
    chosen = keys[below(rng, len(keys))]
    for _ in range(below(rng, MOST_RIVALS + 1)):
        rival = keys[below(rng, len(keys))]
        if effects[rival] < effects[chosen]:
            chosen = rival
    return chosen


@kernel
def draw_neighbors(
    rows: np.ndarray,
    moves: np.ndarray,
    keys: np.ndarray,
    ranks: np.ndarray,
    spare_ranks: np.ndarray,
    learned: np.ndarray,
    partners: np.ndarray,
    effects: np.ndarray,
    trails: np.ndarray,
    kinds: np.ndarray,
    members: np.ndarray,
    spans: np.ndarray,
    rng: RngState,
) -> None:
    """Fill `moves` with random moves, and the last rows of `rows` with the neighbors of `keys` that they give."""
    n_keys = len(keys)
    for index in range(len(moves)):
        row = rows[len(rows) - len(moves) + index]
        move = moves[index]
        chosen = 0
        ticket = uniform(rng) * learned[-1, ODDS]
        while learned[chosen, ODDS] < ticket:
            chosen += 1
        kind = kinds[chosen]
        step = learned[chosen, STEP]
        shape = kind[SHAPE]
        own = members[kind[FROM] : kind[UNTIL]]
        # In a sweep, no key waits long for its turn.
        learned[chosen, CURSOR] = (learned[chosen, CURSOR] + 1) % len(own)
        first = second = own[int(learned[chosen, CURSOR])]
        span = spans[first]
        variant = below(rng, 1 << 16)
        if shape == REDRAW_LOW or shape == EXCHANGE:  # noqa: SIM109
            first = second = ranks[0, _low_rank(rng, n_keys)] + 0
        for _ in range(PAIR_ATTEMPTS if shape >= EXCHANGE or kind[SOURCE] == REMEMBERED else 0):
            second = _second_key(kind, first, span, ranks, partners, rng)
            if not _are_alike(shape, first, second, keys, ranks, span):
                break
        if shape == LOWER:
            ceiling = max(LOWEST_CEILING, keys[ranks[0, _low_rank(rng, n_keys)]])
            first = second
            variant = int(ceiling * uniform(rng) / KEY_UNIT)
        elif NUDGE <= shape < LOWER:
            variant = int(_new_value(shape, keys[first], span[LEVELS], step, rng) / KEY_UNIT)
        move[KIND] = chosen
        move[MADE] = shape
        move[FIRST] = first
        move[SECOND] = second
        move[VARIANT] = variant
        _copy(keys, row)
        if shape == NUDGE_ALL:
            for key in own:
                row[key] = _reflect(keys[key] + step * (uniform(rng) - 0.5))
        elif shape == STRIDE:
            trail = trails[below(rng, len(trails))]
            length = step * exponential(rng)
            for key in own:
                row[key] = _reflect(keys[key] + length * (keys[key] - trail[key]))
        elif shape == REDRAW_SOME:
            # The count has a heavy tail, as in the fast mutation of Doerr and others (2017).
            for _ in range(min(len(own), int(2 / (1 - uniform(rng))))):
                key = _key_of_little_effect(own, effects, rng)
                row[key] = _new_value(REDRAW, keys[key], spans[key, LEVELS], step, rng)
        elif shape <= LOWER:
            row[first] = variant * KEY_UNIT
        else:
            _copy(ranks[0], spare_ranks[0])
            _copy(ranks[1], spare_ranks[1])
            make(move, row, spare_ranks, spans)


@kernel
def chain_moves(
    rows: np.ndarray,
    moves: np.ndarray,
    ends: np.ndarray,
    keys: np.ndarray,
    ranks: np.ndarray,
    spare_ranks: np.ndarray,
    spans: np.ndarray,
) -> None:
    """Fill each row `i` with `keys` after the moves up to ``ends[i]``."""
    _copy(ranks[0], spare_ranks[0])
    _copy(ranks[1], spare_ranks[1])
    for index in range(len(ends)):
        _copy(rows[index - 1] if index else keys, rows[index])
        for place in range(ends[index - 1] if index else 0, ends[index]):
            make(moves[place], rows[index], spare_ranks, spans)


@inlined
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for index in range(len(source)):
        target[index] = source[index]
