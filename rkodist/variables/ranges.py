"""Numbers between two ends."""

import math
import numbers
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from rkodist.checks import check_count, check_number
from rkodist.errors import InputError
from rkodist.search.problem import LARGEST_KEY, Kind
from rkodist.variables.domain import Scalar

MOST_LEVELS = 2**50  # beyond this, a key could not tell neighboring integers apart
DIGITS = 14  # of a real, so that a start of 0.3 decodes to 0.3 again


@dataclass(frozen=True)
class Integer(Scalar):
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
class Real(Scalar):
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
