"""The user's own objects in a space: the options of a choice, and the items of an order or a subset."""

import hashlib
import numbers
from collections.abc import Iterable, Mapping, Sequence, Set, Sized
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import partial
from typing import Any

import numpy as np

from rkodist.errors import InputError
from rkodist.search.problem import MOST_KEYS
from rkodist.space.domain import Domain

DEEPEST = 5  # levels of nesting that are looked into
LONGEST = 200  # the most characters of options that a signature holds in full
_CONTAINERS = (list, dict, set, np.ndarray, tuple)


def listed(given: Any) -> tuple[Any, ...]:
    """Return the objects of an ordered collection as a tuple, or an empty tuple for anything else."""
    # A set has another order in each process, so its keys would mean something else in a worker.
    if not isinstance(given, Iterable) or isinstance(given, str | bytes | set | frozenset | Mapping):
        return ()
    if isinstance(given, Sized) and len(given) > MOST_KEYS:
        raise InputError(
            f"There are {len(given):,} options, and the limit is {MOST_KEYS:,}. For numbers, use an Integer."
        )
    objects = tuple(given.tolist() if isinstance(given, np.ndarray) else given)
    if _holds_variable(objects, DEEPEST):
        raise InputError(
            "An option holds a variable, which would never be searched. Put that variable into the space itself, "
            'and say when it exists, as in c=Real(0, 1, when={"model": "svr"}).'
        )
    return objects


def as_array(objects: Sequence[Any]) -> np.ndarray:
    """Return the objects as an array, with a native dtype only if that changes none of them."""
    if set(map(type, objects)) in ({str}, {int}, {float}, {bool}) and (
        array := np.array(objects)
    ).tolist() == list(objects):
        return array if array.dtype.kind != "f" or type(objects[0]) is float else np.fromiter(objects, object)
    return np.fromiter(objects, object)


def can_change(objects: Sequence[Any]) -> bool:
    """Return whether any of the objects is a container that `copied` would copy."""
    return any(type(each) in _CONTAINERS for each in objects)


def copied(value: Any, depth: int = DEEPEST) -> Any:
    """Return a copy of lists, dicts, sets and arrays, so that a function cannot change the space through them.

    Any other object may be large or tied to a resource, and is given as it is.
    """
    if not depth or type(value) not in _CONTAINERS:
        return value
    if isinstance(value, dict):
        return {name: copied(item, depth - 1) for name, item in value.items()}
    return (
        type(value)(copied(item, depth - 1) for item in value)
        if isinstance(value, list | tuple)
        else value.copy()
    )


def index_of(value: Any, objects: Sequence[Any]) -> int | None:
    """Return the place of the object itself, or else of an equal one of its type, or else of any equal one."""
    tests = (
        lambda each: each is value,
        lambda each: type(each) is type(value) and _are_equal(each, value),
        lambda each: _are_equal(each, value),
    )
    return next((index for matches in tests for index, each in enumerate(objects) if matches(each)), None)


def short_text(objects: Any) -> str:
    """Return the `stable_text` of the objects. A long one is cut short, and ends with a hash of the whole."""
    if len(text := stable_text(objects)) > LONGEST:
        return f"{text[: LONGEST // 2]}... {hashlib.sha256(text.encode()).hexdigest()[:16]}"
    return text


def _holds_variable(value: Any, depth: int) -> bool:
    if isinstance(value, Mapping):
        value = list(value.values())
    if depth and isinstance(value, list | tuple):
        return any(_holds_variable(item, depth - 1) for item in value)
    return isinstance(value, Domain) or (hasattr(value, "n_keys") and hasattr(value, "decode"))


def _are_equal(one: Any, other: Any) -> bool:
    if isinstance(one, np.ndarray) or isinstance(other, np.ndarray):
        return np.array_equal(one, other)
    return bool(one == other)


def stable_text(value: Any, depth: int = DEEPEST) -> str:
    """Return a text for the value that is the same in every process.

    Plain data goes by its content. The repr of any other object may hold its address, so its name stands in.
    """
    text_of = partial(stable_text, depth=depth - 1)
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Enum):
        return f"{type(value).__name__}.{value.name}"
    if value is None or isinstance(value, str | bytes | numbers.Number):
        return repr(value)
    if depth and isinstance(value, list | tuple):
        return f"[{', '.join(map(text_of, value))}]"
    if depth and isinstance(value, Mapping | Set):
        items = value.items() if isinstance(value, Mapping) else value
        return f"{{{', '.join(sorted(map(text_of, items)))}}}"
    if depth and is_dataclass(value) and not isinstance(value, type):
        return type(value).__name__ + text_of(
            [getattr(value, each.name) for each in fields(value) if each.compare]
        )
    return getattr(value, "__name__", type(value).__name__)
