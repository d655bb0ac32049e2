"""Compiled moves on a key vector. A move is a row of integers, so that it can be made again on another point.

``ranks[0]`` lists each variable's keys in ascending order, in that variable's own places. ``ranks[1]`` is its inverse.
"""

import numpy as np

from rkodist.compiled.jit import inlined, subroutine
from rkodist.search.engines.moves.move_kinds import HIGH, LOW, LOWER, REVERSE, SHIFT

# The columns of a move. For a move of one key, the last is its new value in units of `KEY_UNIT`.
MOVE_COLUMNS = 5
KIND, MADE, FIRST, SECOND, VARIANT = range(MOVE_COLUMNS)  # `MADE` is the shape
KEY_UNIT = 2.0**-53
LONGEST_RUN = 3


@inlined
def _set(keys: np.ndarray, ranks: np.ndarray, key: int, value: float, low: int, high: int) -> None:
    """Set one key's value, and restore the order of the ranks from `low` to `high`."""
    keys[key], place = value, ranks[1, key] + 0
    while place > low and keys[ranks[0, place - 1]] > value:
        ranks[0, place] = ranks[0, place - 1]
        ranks[1, ranks[0, place]] = place
        place -= 1
    while place + 1 < high and keys[ranks[0, place + 1]] < value:
        ranks[0, place] = ranks[0, place + 1]
        ranks[1, ranks[0, place]] = place
        place += 1
    ranks[0, place] = key
    ranks[1, key] = place


@inlined
def _swap(keys: np.ndarray, ranks: np.ndarray, one: int, other: int) -> None:
    """Exchange the keys at two ranks."""
    first = ranks[0, one]
    second = ranks[0, other]
    keys[first], keys[second] = keys[second], keys[first]
    ranks[0, one] = second
    ranks[0, other] = first
    ranks[1, first] = other
    ranks[1, second] = one


@subroutine
def _mirror(keys: np.ndarray, ranks: np.ndarray, start: int, stop: int) -> None:
    for offset in range((stop - start) // 2):
        _swap(keys, ranks, start + offset, stop - 1 - offset)


@inlined
def _reverse(keys: np.ndarray, ranks: np.ndarray, one: int, other: int, variant: int) -> None:
    """Reverse a run of ranks so that the keys at ranks `one` and `other` become neighbors."""
    start = min(one, other)
    last = max(one, other)
    if last - start > 1:
        start, last = (start + 1, last) if variant & 1 else (start, last - 1)
    _mirror(keys, ranks, start, last + 1)


@inlined
def _shift(keys: np.ndarray, ranks: np.ndarray, one: int, other: int, variant: int, span: np.ndarray) -> None:
    """Move a short run that ends at rank `one` next to rank `other`, with that end toward it."""
    length = 1 + (variant >> 3) % LONGEST_RUN if variant & 4 else 1
    start = one if variant & 2 else max(span[LOW], one - length + 1)
    stop = min(span[HIGH], one + length) if variant & 2 else one + 1
    if start <= other < stop:
        start = one
        stop = one + 1
    gap = other + (variant & 1)  # the run goes in before this rank
    if start <= gap <= stop:
        gap = other + 1 - (variant & 1)
    if (gap > other) == (one == start):
        _mirror(keys, ranks, start, stop)
    # Mirroring the run together with the ranks that it passes, and those again, moves it over them.
    _mirror(keys, ranks, min(start, gap), max(stop, gap))
    if gap > stop:
        _mirror(keys, ranks, start, start + gap - stop)
    else:
        _mirror(keys, ranks, gap + stop - start, stop)


@subroutine
def make(move: np.ndarray, keys: np.ndarray, ranks: np.ndarray, spans: np.ndarray) -> None:
    """Change `keys` and their `ranks` by a move of one or two keys."""
    shape = move[MADE]
    span = spans[move[FIRST]]
    one = ranks[1, move[FIRST]] + 0
    other = ranks[1, move[SECOND]] + 0
    if shape <= LOWER:
        _set(keys, ranks, move[FIRST], move[VARIANT] * KEY_UNIT, span[LOW], span[HIGH])
    elif shape == REVERSE:
        _reverse(keys, ranks, one, other, move[VARIANT])
    elif shape != SHIFT:
        _swap(keys, ranks, one, other)
    elif one != other:
        _shift(keys, ranks, one, other, move[VARIANT], span)
