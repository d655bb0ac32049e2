"""The adviser protocol, the advice that an adviser returns, and the validation of that advice."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass, field, replace
from numbers import Real
from typing import Any, NamedTuple, Protocol

import numpy as np

from rkodist.errors import InputError
from rkodist.search.problem import LARGEST_KEY, Arrays


@dataclass(frozen=True, eq=False)
class Advice:
    """An adviser's answer. Every part may be left out.

    Attributes
    ----------
    keys
        One key vector or rows of them, which may be good. The problem's own cost judges them.
    low, high
        The range in which the engines are to search from now on: a number from 0 to 1, or one for each key.
        It holds until the adviser gives another.
    bound
        A proof that no point costs less, or under `maximize`, that none scores more. The run stops once it has
        reached that bound.
    memory
        Arrays that come back in the adviser's ``context.memory``, also to a new process or a resumed run.
    wants_longer
        Asks for twice the seconds in the next call.
    revision, is_optimal
        Only for rkodist's own problems: a change to the problem, and whether the first row is the best by
        the adviser's own measure.
    """

    keys: Any = None
    low: Any = None
    high: Any = None
    _: KW_ONLY
    bound: float | None = None
    memory: Arrays = field(default_factory=dict)
    wants_longer: bool = False
    revision: Arrays = field(default_factory=dict)
    is_optimal: bool = False


class Adviser(Protocol):
    """A solver that runs beside the islands, in a process of its own.

    If `advise` has a parameter named ``context``, that gets a ``seed`` for its random numbers, the ``memory`` of
    its earlier `Advice`, and ``repeatable``, which is true where it should count work and not seconds. A method
    ``warm_up()`` is called once in each new process, to load what is slow the first time.

    Examples
    --------
    >>> from rkodist import Advice, minimize
    >>> class Rounder:
    ...     def advise(self, best_keys, seconds):
    ...         return Advice(keys=(4 * best_keys).round() / 4)
    >>> minimize(lambda keys: abs(keys - 0.25).sum(), 2, max_evaluations=1000, advisers=[Rounder()]).cost
    0.0
    """

    def advise(self, best_keys: np.ndarray, seconds: float) -> Advice | None:
        """Work for about `seconds`, from the best keys so far. It is called again and again."""


class AdviserWithContext(Protocol):
    """An `Adviser` whose `advise` also takes an `AdviserContext`."""

    def advise(self, best_keys: np.ndarray, seconds: float, context: AdviserContext) -> Advice | None: ...


AnyAdviser = Adviser | AdviserWithContext


class AdviserContext(NamedTuple):
    """The inputs that let an adviser give the same advice in the same run, whichever process it is in."""

    seed: int  # differs in each epoch
    repeatable: bool  # if true, the adviser should measure work done, and not wall time
    memory: Arrays
    revision: Arrays


class Request(NamedTuple):
    """The arguments of one call to an adviser.

    Its keys, like those in `Advice`, refer to the problem as it was given, without revisions.
    """

    keys: np.ndarray
    seconds: float
    context: AdviserContext


def checked_advice(answer: object, n_keys: int, can_revise: bool) -> Advice:
    """Validate an adviser's answer, and return it in a standard form.

    In that form `keys` are rows, and `low` and `high` are both None or both arrays with an entry for each key.
    """
    if answer is None:
        return Advice()
    if not isinstance(answer, Advice):
        raise InputError(f"It returned {answer!r:.60}. Return a rkodist.Advice, or None.")
    if answer.bound is not None and not (isinstance(answer.bound, Real) and answer.bound < math.inf):
        raise InputError(f"Its bound is {answer.bound!r:.60}. Give a number, or None.")
    if answer.revision and not can_revise:
        raise InputError("It gave a revision, which this problem does not take. Give low and high.")
    low, high = _checked_range(answer.low, answer.high, n_keys)
    rows = _checked_rows(answer.keys, n_keys)
    memory = _checked_memory(answer.memory)
    return replace(answer, keys=rows, low=low, high=high, memory=memory)


def _checked_rows(value: object, n_keys: int) -> np.ndarray | None:
    if value is None:
        return None
    keys = np.atleast_2d(_as_keys("keys", value))
    if keys.size and keys.shape[1:] != (n_keys,):
        raise InputError(f"Its keys have shape {keys.shape}. Give {n_keys} keys, or rows of as many.")
    return keys if keys.size else None


def _checked_range(
    low: object, high: object, n_keys: int
) -> tuple[np.ndarray, np.ndarray] | tuple[None, None]:
    if low is None and high is None:
        return None, None
    ends = np.empty((2, n_keys))
    for row, (name, value, default) in enumerate([("low", low, 0.0), ("high", high, 1.0)]):
        end = _as_keys(name, default if value is None else value)
        if end.shape not in [(), (n_keys,)]:
            raise InputError(f"Its {name} has shape {end.shape}. Give one number, or {n_keys}.")
        ends[row] = end
    if len(crossed := np.flatnonzero(ends[0] > ends[1])):
        first = crossed[0]
        raise InputError(
            f"Its range for key {first} runs from {ends[0, first]:g} to {ends[1, first]:g}. Keep low at most high."
        )
    return ends[0], ends[1]


def _as_keys(name: str, value: object) -> np.ndarray:
    try:
        keys = np.array(value, float)
    except (TypeError, ValueError):
        remedy = (
            "Turn a space's values into keys with its encode"
            if isinstance(value, dict)
            else "Give numbers from 0 to 1"
        )
        raise InputError(f"It gave {value!r:.60} as {name}. {remedy}.") from None
    if len(outside := keys[~((keys >= 0) & (keys <= 1))]):
        raise InputError(f"It gave {outside[0]:g} in {name}. Give numbers from 0 to 1.")
    return np.minimum(keys, LARGEST_KEY)


def _checked_memory(memory: object) -> Arrays:
    """Return the adviser's memory as plain arrays by name, which is all that a checkpoint can hold."""
    if isinstance(memory, dict):
        arrays = {name: np.asarray(value) for name, value in memory.items()}
        if all(isinstance(name, str) and not array.dtype.hasobject for name, array in arrays.items()):
            return arrays
    raise InputError(f"Its memory is {memory!r:.60}. Give a dict of NumPy arrays by name.")
