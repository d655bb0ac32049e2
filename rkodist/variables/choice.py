"""One of several options."""

import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rkodist.errors import InputError
from rkodist.search.problem import Kind
from rkodist.variables.domain import Scalar


@dataclass(frozen=True)
class Choice(Scalar):
    """One of `options`, which may be any objects and have no order. With a `length`, an array of that many."""

    options: Any

    def __post_init__(self) -> None:
        super().__post_init__()
        given = self.options
        # A set has another order in each process, so its keys would mean something else in a worker.
        is_listed = isinstance(given, Iterable) and not isinstance(
            given, str | bytes | set | frozenset | Mapping
        )
        options = tuple(given.tolist() if isinstance(given, np.ndarray) else given) if is_listed else ()
        if not options:
            raise InputError(f"Choice: options is {given!r:.60}. Give a list of at least one option.")
        object.__setattr__(self, "options", options)

    @property
    def layout(self) -> tuple[Kind, int, int]:
        return "choice", self.length or 1, len(self.options)

    @property
    def signature(self) -> str:
        return f"Choice(length={self.length}, options={_stable_text(self.options)})"

    def _value(self, key: float) -> Any:
        return self.options[int(key * len(self.options))]

    def _values(self, keys: np.ndarray) -> np.ndarray:
        is_uniform = {type(option) for option in self.options} in (
            {str},
            {int},
            {float},
            {bool},
            {int, float},
        )
        options = np.array(self.options) if is_uniform else np.fromiter(self.options, object)
        return options[(keys * len(options)).astype(int)]

    def _key(self, value: Any) -> float:
        for matches in (lambda option: option is value), (lambda option: _are_equal(option, value)):
            for index, option in enumerate(self.options):
                if matches(option):
                    return (index + 0.5) / len(self.options)
        raise InputError(f"Give one of {list(self.options)!r:.100}.")


def _are_equal(one: Any, other: Any) -> bool:
    if isinstance(one, np.ndarray) or isinstance(other, np.ndarray):
        return np.array_equal(one, other)
    return bool(one == other)


def _stable_text(value: Any) -> str:
    """The repr of an object may hold its address, so such an option goes by its name or its class."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_stable_text, value))}]"
    if value is None or isinstance(value, str | bytes | numbers.Number):
        return repr(value)
    return getattr(value, "__name__", type(value).__name__)
