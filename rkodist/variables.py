"""The variables of a `Space`. Each decodes its own keys, which are on the last axis, and encodes a value again."""

import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Set
from dataclasses import KW_ONLY, dataclass
from typing import Any, cast

import numpy as np

from rkodist import decoders
from rkodist.checks import check_count, check_number, check_optional_count
from rkodist.errors import InputError
from rkodist.search.problem import LARGEST_KEY, Kind

MOST_LEVELS = 2**50  # beyond this, a key could not tell neighboring integers apart
DIGITS = 14  # of a real, so that a start of 0.3 decodes to 0.3 again


class Domain(ABC):
    """The values that one variable can take."""

    @property
    @abstractmethod
    def layout(self) -> tuple[Kind, int, int]:
        """Its kind, its number of keys and its levels, as in `Variable`."""

    @abstractmethod
    def decode(self, keys: np.ndarray) -> Any: ...

    @abstractmethod
    def encode(self, value: Any) -> np.ndarray: ...

    @property
    def signature(self) -> str:
        """The same in every process, so that a run folder can tell whether the variable has changed."""
        return repr(self)


@dataclass(frozen=True)
class Permutation(Domain):
    """An order of `n` items. Its value is an array that holds each of 0 to `n` - 1 once."""

    n: int

    def __post_init__(self) -> None:
        check_count("Permutation: n", self.n)
        object.__setattr__(self, "n", int(self.n))

    @property
    def layout(self) -> tuple[Kind, int, int]:
        return "permutation", self.n, self.n

    def decode(self, keys: np.ndarray) -> np.ndarray:
        return keys.argsort(kind="stable")

    def encode(self, value: Any) -> np.ndarray:
        if len(items := _distinct_items(value, self.n)) != self.n or isinstance(value, Set):
            raise InputError(f"Give each of 0 to {self.n - 1} once, in order.")
        return decoders.encode_permutation(items)


@dataclass(frozen=True)
class Subset(Domain):
    """`size` of `n` items, or without a size any number of them. Its value is an array of their indices, ascending.

    In a batch, a subset without a size is a list of such arrays.
    """

    n: int
    size: int | None = None

    def __post_init__(self) -> None:
        check_count("Subset: n", self.n)
        check_optional_count("Subset: size", self.size, least=0, most=self.n)
        object.__setattr__(self, "n", int(self.n))
        object.__setattr__(self, "size", None if self.size is None else int(self.size))

    @property
    def layout(self) -> tuple[Kind, int, int]:
        return ("choice", self.n, 2) if self.size is None else ("subset", self.n, self.size)

    def decode(self, keys: np.ndarray) -> Any:
        if self.size is not None:
            return np.sort(keys.argsort(kind="stable")[..., : self.size])
        return np.flatnonzero(keys < 0.5) if keys.ndim == 1 else list(map(self.decode, keys))

    def encode(self, value: Any) -> np.ndarray:
        items = _distinct_items(value, self.n)
        if self.size not in (None, len(items)):
            raise InputError(f"Give {self.size} items.")
        return decoders.encode_subset(np.isin(np.arange(self.n), items))


@dataclass(frozen=True)
class _Scalar(Domain):
    """One key for one value, or `length` keys for an array of them."""

    _: KW_ONLY
    length: int | None = None

    def __post_init__(self) -> None:
        check_optional_count(f"{type(self).__name__}: length", self.length)
        object.__setattr__(self, "length", self.length and int(self.length))

    def decode(self, keys: np.ndarray) -> Any:
        if self.length is not None:
            return self._values(keys)
        return self._value(keys.item()) if keys.ndim == 1 else self._values(keys[..., 0])

    def encode(self, value: Any) -> np.ndarray:
        if self.length is None:
            return np.array([self._key(value)])
        if not isinstance(value, Iterable) or len(values := list(value)) != self.length:
            raise InputError(f"Give {self.length} values.")
        return np.array(list(map(self._key, values)))

    @abstractmethod
    def _value(self, key: float) -> Any: ...

    @abstractmethod
    def _values(self, keys: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _key(self, value: Any) -> float: ...


@dataclass(frozen=True)
class Integer(_Scalar):
    """A whole number from `low` to `high`, both included. With a `length`, an array of that many."""

    low: int
    high: int

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("Integer: low", self.low, least=-(2**62), most=2**62)
        check_count("Integer: high", self.high, least=self.low, most=int(self.low) + MOST_LEVELS)
        object.__setattr__(self, "low", int(self.low))
        object.__setattr__(self, "high", int(self.high))

    @property
    def layout(self) -> tuple[Kind, int, int]:
        return "integer", self.length or 1, self.high - self.low + 1

    def _value(self, key: float) -> int:
        return self.low + int(key * (self.high - self.low + 1))

    def _values(self, keys: np.ndarray) -> np.ndarray:
        return self.low + (keys * (self.high - self.low + 1)).astype(int)

    def _key(self, value: Any) -> float:
        if not (isinstance(value, numbers.Real) and self.low <= float(value) <= self.high and value % 1 == 0):
            raise InputError(f"Give a whole number from {self.low} to {self.high}.")
        return (int(cast(int, value)) - self.low + 0.5) / (self.high - self.low + 1)


@dataclass(frozen=True)
class Real(_Scalar):
    """A number from `low` to `high`, both included. With a `length`, an array of that many.

    With `log`, each factor of ten gets the same share of the search.
    """

    low: float
    high: float
    log: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("Real: low", self.low)
        check_number("Real: high", self.high, least=self.low)
        if self.log and self.low <= 0:
            raise InputError(f"Real: low is {self.low!r}. On a log scale, give a number above 0.")
        object.__setattr__(self, "low", float(self.low))
        object.__setattr__(self, "high", float(self.high))

    @property
    def layout(self) -> tuple[Kind, int, int]:
        return ("real", self.length or 1, 0) if self.low < self.high else ("choice", self.length or 1, 1)

    def _value(self, key: float) -> float:
        low, high = self.low, self.high
        if not 0 < key < LARGEST_KEY:
            return high if key > 0 else low
        if self.log:
            value = float(f"{low ** (1 - key) * high**key:.{DIGITS}g}")
        else:
            value = round(low * (1 - key) + high * key, DIGITS - math.ceil(math.log10(max(-low, high) or 1)))
        return min(high, max(low, value)) + 0.0  # never -0.0

    def _values(self, keys: np.ndarray) -> np.ndarray:
        return np.array(list(map(self._value, keys.ravel().tolist()))).reshape(keys.shape)

    def _key(self, value: Any) -> float:
        if not (isinstance(value, numbers.Real) and self.low <= float(value) <= self.high):
            raise InputError(f"Give a number from {self.low} to {self.high}.")
        low, at, high = map(math.log if self.log else float, (self.low, float(value), self.high))
        return min(LARGEST_KEY, (at - low) / ((high - low) or 1))


@dataclass(frozen=True)
class Choice(_Scalar):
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


def _distinct_items(value: Any, n: int) -> list[int]:
    items: list[Any] = list(value) if isinstance(value, Iterable) else [None]
    are_indices = all(isinstance(item, numbers.Integral) and 0 <= int(item) < n for item in items)
    if not are_indices or len(set(items)) < len(items):
        raise InputError(f"Give indices from 0 to {n - 1}, and none twice.")
    return items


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
