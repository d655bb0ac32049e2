"""The kinds of move that suit a problem's variables. Bare keys may be read by value or by rank, and get them all."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rkodist.search.problem import Variable

# The shapes of a move: of many keys at once, of one key, and of two keys or the ranks between them.
NUDGE_ALL, STRIDE, REDRAW_SOME = range(3)
NUDGE, REDRAW, FLIP, REDRAW_LOW, LOWER = range(3, 8)
EXCHANGE, SWAP, TRADE, REVERSE, SHIFT = range(8, 13)
# The sources from which a move's second key is drawn.
ANYWHERE, NEARBY, MIDWAY, REMEMBERED = range(4)
SHAPE, SOURCE, FROM, UNTIL = range(4)  # the columns of `Layout.kinds`
LOW, HIGH, LEVELS = range(3)  # the columns of `Layout.spans`

_REORDERING = [
    *((shape, source) for shape in (SWAP, REVERSE, SHIFT) for source in (ANYWHERE, REMEMBERED)),
    *((SWAP, NEARBY), (SHIFT, NEARBY), (SHIFT, MIDWAY)),
]
_NUMERIC = [(NUDGE, ANYWHERE), (REDRAW, ANYWHERE)]
MOVES = {
    "permutation": _REORDERING,
    "subset": [(TRADE, ANYWHERE), (TRADE, REMEMBERED)],
    "choice": [(REDRAW, ANYWHERE), (REDRAW_SOME, ANYWHERE), (SWAP, ANYWHERE)],
    "integer": [*_NUMERIC, (SWAP, ANYWHERE)],
    "real": [*_NUMERIC, (SWAP, ANYWHERE)],
    "bare": [
        *_NUMERIC,
        *((FLIP, ANYWHERE), (REDRAW_LOW, ANYWHERE)),
        *((shape, source) for shape in (LOWER, EXCHANGE) for source in (ANYWHERE, REMEMBERED)),
        *_REORDERING,
    ],
}
NUMBERS = ("integer", "real", "bare")  # the last entries of `MOVES`


class Layout(NamedTuple):
    """The problem's variables and kinds of move, as arrays that the compiled kernels can read."""

    kinds: np.ndarray  # each kind of move, and the run of `members` that it works on
    members: np.ndarray  # the keys, by the kind of their variable
    spans: np.ndarray  # for each key, the keys of its variable and the variable's levels


def layout_of(variables: tuple[Variable, ...], n_keys: int) -> Layout:
    """Return the layout for these variables, or for `n_keys` bare keys if there are none."""
    parts = tuple((kind, keys.start, keys.stop, levels) for kind, keys, levels in variables)
    return _layout(parts or (("bare", 0, n_keys, 0),))


@lru_cache(maxsize=4)
def _layout(parts: tuple[tuple[str, int, int, int], ...]) -> Layout:
    spans = np.zeros((parts[-1][2], 3), np.int64)
    for kind, low, high, levels in parts:
        spans[low:high] = low, high, 0 if kind == "permutation" else levels
    movable = [part for part in parts if _has_other_values(*part)] or [("bare", *parts[0][1:])]
    kinds: list[tuple[int, int, int, int]] = []
    members: list[int] = []
    n_numbers = 0
    for name, moves in MOVES.items():
        runs = [range(low, high) for kind, low, high, _ in movable if kind == name]
        # Neighboring keys often belong together, and moves of them in one batch would conflict.
        keys = np.random.default_rng(0).permutation([key for run in runs for key in run]).tolist()
        has_pairs = name == "bare" or any(len(run) > 1 for run in runs)
        usable = [move for move in moves if keys and (has_pairs or move[0] < EXCHANGE)]
        usable = [move for move in usable if len(keys) > 1 or move[0] != REDRAW_SOME]
        kinds += [(*move, len(members), len(members) + len(keys)) for move in usable]
        members += keys
        n_numbers += len(keys) * (name in NUMBERS)
    if n_numbers > 1:
        kinds += [(shape, ANYWHERE, len(members) - n_numbers, len(members)) for shape in (NUDGE_ALL, STRIDE)]
    return Layout(np.array(kinds), np.array(members), spans)


def _has_other_values(kind: str, low: int, high: int, levels: int) -> bool:
    return 0 < levels < high - low if kind == "subset" else levels != 1
