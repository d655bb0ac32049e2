"""The numeric variables, `Integer` and `Real`."""

import math
import numbers
from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, replace
from decimal import Decimal
from functools import cached_property
from itertools import groupby
from typing import Any, Self, cast

import numpy as np

from rkodist.checks import check_count, check_number
from rkodist.errors import InputError
from rkodist.search.problem import LARGEST_KEY, Kind
from rkodist.space.domain import MOST_COUNTED, Run, Scalar

MOST_LEVELS = 2**50  # beyond this, a key could not tell neighboring integers apart
DIGITS = 14  # significant digits of a real, so that a start of 0.3 decodes to 0.3 again
LARGEST_EXACT_POWER = 22  # a float holds powers of ten exactly up to this exponent
# A value is refused if encoding and decoding would change it by more than both this share and this difference.
WORST_SHARE = 1e-4
WORST_DIFFERENCE = 1e-9


@dataclass(frozen=True)
class Number(Scalar):
    """The base class of numbers from `low` to `high`. If a bound is a list, each entry has its own bounds."""

    low: Any
    high: Any

    def __post_init__(self) -> None:
        super().__post_init__()
        ends = [list(end) if _is_list(end) else None for end in (self.low, self.high)]
        lengths = {len(end) for end in ends if end is not None}
        if not lengths:
            self._check()
            return
        if len(lengths | {self.length or min(lengths)}) > 1 or not min(lengths):
            raise InputError(
                f"{type(self).__name__}: low is {self.low!r:.40}, high is {self.high!r:.40} and length is "
                f"{self.length}. Give as many lows as highs, or one number for all, and leave the length out."
            )
        length = min(lengths)
        lows = ends[0] or [self.low] * length
        highs = ends[1] or [self.high] * length
        if any(map(_is_list, lows + highs)):
            raise InputError(f"{type(self).__name__}: low or high is nested. Give flat lists of numbers.")
        entries = [
            replace(self, low=low, high=high, length=None, when=None)
            for low, high in zip(lows, highs, strict=True)
        ]
        object.__setattr__(self, "length", length)
        object.__setattr__(self, "low", tuple(entry.low for entry in entries))
        object.__setattr__(self, "high", tuple(entry.high for entry in entries))
        object.__setattr__(self, "_own_entries", entries)

    @property
    def layout(self) -> list[Run]:
        if self._entries:
            runs = groupby((entry._kind, entry._even_levels) for entry in self._entries)
            return [(kind, len(list(same)), levels) for (kind, levels), same in runs]
        return [(self._kind, self.length or 1, self._even_levels)]

    @property
    def count(self) -> int:
        if not self._entries:
            return super().count
        count = 1
        for entry in self._entries:
            count = min(MOST_COUNTED, count * entry.count)
        return count

    def decode(self, keys: np.ndarray) -> Any:
        if not self._entries:
            return super().decode(keys)
        return np.stack(
            [entry._values(keys[..., place, None]) for place, entry in enumerate(self._entries)], -1
        )[..., 0, :]

    def encode(self, value: Any) -> np.ndarray:
        if not self._entries:
            return super().encode(value)
        return np.array(
            [entry._key(each) for entry, each in zip(self._entries, self._listed(value), strict=True)]
        )

    def snapped(self, keys: np.ndarray) -> np.ndarray:
        if not self._entries:
            return self._snapped(keys)
        return np.stack([entry._snapped(keys[..., place]) for place, entry in enumerate(self._entries)], -1)

    @property
    def _entries(self) -> list[Self]:
        return vars(self).get("_own_entries", [])

    @property
    def _kind(self) -> Kind:
        return "integer" if self._even_levels else "real"

    @property
    def _even_levels(self) -> int:
        """The number of values if each has the same share of the keys, and otherwise 0."""
        return 0 if self.has_uneven_levels and self._levels > 1 else self._levels

    def _snapped(self, keys: np.ndarray) -> np.ndarray:
        return super().snapped(keys)

    @abstractmethod
    def _check(self) -> None:
        """Validate scalar `low` and `high`, and convert them to the variable's type."""


@dataclass(frozen=True)
class Integer(Number):
    """A whole number from `low` to `high`, both included. With a `length`, or with lists as ends, an array of them.

    With a `step`, it is `low` plus a multiple of that. With `log`, each factor of ten gets the same share of the
    search. With `when`, such as ``{"model": "svr"}``, it exists only where those variables have those values.
    """

    _: KW_ONLY
    step: int = 1
    log: bool = False

    def _check(self) -> None:
        check_count("Integer: low", self.low, least=-(2**62), most=2**62)
        check_count("Integer: high", self.high, least=self.low, most=int(self.low) + MOST_LEVELS)
        check_count("Integer: step", self.step)
        _check_scale("Integer", self.log, self.low, self.step != 1)
        for name in "low", "high", "step":
            object.__setattr__(self, name, int(getattr(self, name)))

    @property
    def signature(self) -> str:
        further = f", step={self.step}" * (self.step != 1) + ", log=True" * bool(self.log)
        return f"Integer(length={self.length}, low={self.low}, high={self.high}{further})"

    @property
    def has_uneven_levels(self) -> bool:
        return bool(self.log)

    @property
    def _levels(self) -> int:
        return (self.high - self.low) // self.step + 1

    def _value(self, key: float) -> int:
        return (
            self._values(np.array([key])).item()
            if self.log
            else self.low + self.step * int(key * self._levels)
        )

    def _values(self, keys: np.ndarray) -> np.ndarray:
        if not self.log:
            return self.low + self.step * (keys * self._levels).astype(int)
        # Each value stands for the half unit on either side of it.
        values = (self.low - 0.5) * ((self.high + 0.5) / (self.low - 0.5)) ** keys
        return np.rint(values).astype(int).clip(self.low, self.high)

    def _snapped(self, keys: np.ndarray) -> np.ndarray:
        return self._log_keys(self._values(keys)) if self.log else super()._snapped(keys)

    def _log_keys(self, values: np.ndarray) -> np.ndarray:
        return np.log(values / (self.low - 0.5)) / math.log((self.high + 0.5) / (self.low - 0.5))

    def _key(self, value: Any) -> float:
        is_whole = (
            isinstance(value, numbers.Real) and self.low <= float(value) <= self.high and value % 1 == 0
        )
        if not is_whole or (int(cast(int, value)) - self.low) % self.step:
            steps = f", in steps of {self.step}" * (self.step != 1)
            raise InputError(f"Give a whole number from {self.low} to {self.high}{steps}.")
        if self.log:
            return self._log_keys(np.array([int(value)])).item()
        return ((int(value) - self.low) // self.step + 0.5) / self._levels


@dataclass(frozen=True)
class Real(Number):
    """A number from `low` to `high`, both included. With a `length`, or with lists as ends, an array of them.

    With `log`, each factor of ten gets the same share of the search. With a `step`, it is `low` plus a multiple of
    that. With `when`, such as ``{"model": "svr"}``, it exists only where those variables have those values.
    """

    log: bool = False
    _: KW_ONLY
    step: float | None = None

    def __new__(cls, *arguments: Any, **_: Any) -> Self:
        if len(arguments) == 3 and arguments[2] and not isinstance(arguments[2], bool | np.bool_):
            raise InputError(
                f"Real: the third argument is log, and it is {arguments[2]!r:.60}. "
                f"For steps, write step={arguments[2]!r:.60}. For a log scale, write log=True."
            )
        return super().__new__(cls)

    def _check(self) -> None:
        check_number("Real: low", self.low)
        check_number("Real: high", self.high, least=self.low)
        _check_scale("Real", self.log, self.low, self.step is not None)
        object.__setattr__(self, "low", float(self.low))
        object.__setattr__(self, "high", float(self.high))
        if self.step is not None:
            check_number(
                "Real: step", self.step, least=max((self.high - self.low) / MOST_LEVELS, math.ulp(0.0))
            )
            object.__setattr__(self, "step", float(self.step))

    @property
    def signature(self) -> str:
        step = "" if self.step is None else f", step={self.step}"
        return f"Real(length={self.length}, low={self.low}, high={self.high}, log={self.log}{step})"

    @property
    def _kind(self) -> Kind:
        return "choice" if self._levels == 1 else super()._kind

    @cached_property
    def _levels(self) -> int:
        if self.step is None:
            return int(self.low == self.high)
        return math.floor((self.high - self.low) / self.step + 1e-9) + 1

    def _value(self, key: float) -> float:
        low = self.low
        high = self.high
        if self.step is not None:
            # Decimal arithmetic makes three steps of 0.1 exactly 0.3.
            return (
                min(high, float(Decimal(repr(low)) + int(key * self._levels) * Decimal(repr(self.step))))
                + 0.0
            )
        if not 0 < key < LARGEST_KEY:
            return high if key > 0 else low
        if self.log:
            value = float(f"{low ** (1 - key) * high**key:.{DIGITS}g}")
        else:
            value = low * (1 - key) + high * key
            scale = self._scale
            value = round(value * scale) / scale if scale else round(value, self._decimals)
        return min(high, max(low, value)) + 0.0  # never -0.0

    def _values(self, keys: np.ndarray) -> np.ndarray:
        """Return `_value` of each key bit for bit, so that a solution costs the same alone as in its batch."""
        low = self.low
        high = self.high
        scale = self._scale
        if self.log or self.step is not None or not scale:
            return np.array(list(map(self._value, keys.ravel().tolist()))).reshape(keys.shape)
        values = (np.rint((low * (1 - keys) + high * keys) * scale) / scale).clip(low, high) + 0.0
        values[keys <= 0] = low
        values[keys >= LARGEST_KEY] = high
        return values

    @cached_property
    def _decimals(self) -> int:
        return DIGITS - math.ceil(math.log10(max(-self.low, self.high) or 1))

    @cached_property
    def _scale(self) -> float | None:
        """The power of ten that makes a value whole, where a float holds that power exactly."""
        return 10.0**self._decimals if 0 <= self._decimals <= LARGEST_EXACT_POWER else None

    def _key(self, value: Any) -> float:
        if not (isinstance(value, numbers.Real) and self.low <= float(value) <= self.high):
            raise InputError(f"Give a number from {self.low} to {self.high}.")
        if self.step is not None:
            steps = (float(value) - self.low) / self.step
            if abs(steps - round(steps)) > 1e-6 or round(steps) >= self._levels:
                raise InputError(f"Give a number from {self.low} to {self.high}, in steps of {self.step}.")
            return (round(steps) + 0.5) / self._levels
        low, at, high = map(math.log if self.log else float, (self.low, float(value), self.high))
        # Halved, so that nothing overflows.
        key = min(LARGEST_KEY, (at / 2 - low / 2) / ((high / 2 - low / 2) or 1))
        if not math.isclose(self._value(key), float(value), rel_tol=WORST_SHARE, abs_tol=WORST_DIFFERENCE):
            raise InputError(
                f"Between {self.low:g} and {self.high:g}, the nearest value that {DIGITS} digits can hold is "
                f"{self._value(key):g}. Narrow the bounds, or use log=True."
            )
        return key


def _check_scale(name: str, log: object, low: float, has_step: bool) -> None:
    if log not in (True, False, None):
        raise InputError(f"{name}: log is {log!r:.60}. Give true or false. For steps, write step=.")
    if log and low <= 0:
        raise InputError(f"{name}: low is {low!r}. On a log scale, give a number above 0.")
    if log and has_step:
        raise InputError(
            f"{name}: it has both a step and log=True. Leave one out, or list the values in a Choice."
        )


def _is_list(end: Any) -> bool:
    return (
        isinstance(end, Iterable)
        and not isinstance(end, str | bytes | set | dict)
        and getattr(end, "ndim", 1) > 0
    )
