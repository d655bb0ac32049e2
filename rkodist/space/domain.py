"""The base classes of variables. Each decodes its own keys, on the last axis, and encodes a value as keys."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from rkodist.checks import check_optional_count
from rkodist.errors import InputError
from rkodist.search.problem import MOST_KEYS, Kind

MOST_COUNTED = 2**63

Run = tuple[Kind, int, int]  # a kind of keys, their number and their levels, as in `Variable`


@dataclass(frozen=True)
class Domain(ABC):
    """The values that one variable can take. With `when`, it exists only where other variables have those values."""

    _: KW_ONLY
    when: Mapping[str, Any] | None = field(default=None, hash=False, repr=False)

    def __post_init__(self) -> None:
        if self.when is not None and not isinstance(self.when, Mapping):
            raise InputError(
                f"{type(self).__name__}: when is {self.when!r:.60}. "
                'Give a dict of other variables and their values, such as {"model": "svr"}.'
            )
        object.__setattr__(self, "when", dict(self.when) if self.when else None)

    @property
    @abstractmethod
    def layout(self) -> list[Run]:
        """The runs of keys that the variable uses, each as a kind, a number of keys and a number of levels."""

    @property
    @abstractmethod
    def count(self) -> int:
        """The number of values, or at least `MOST_COUNTED` if there are that many."""

    @property
    @abstractmethod
    def signature(self) -> str:
        """A text that is the same in every process, so that a run folder can tell whether the variable has changed."""

    @abstractmethod
    def decode(self, keys: np.ndarray) -> Any: ...

    @abstractmethod
    def encode(self, value: Any) -> np.ndarray: ...

    @property
    def has_uneven_levels(self) -> bool:
        """Whether its values take unequal shares of the keys, so that only `snapped` shows equivalent keys."""
        return False

    def snapped(self, keys: np.ndarray) -> np.ndarray:
        """Return the keys that `encode` would give for their values, where those are discrete."""
        return keys

    def mended(self, value: Any) -> tuple[Any, str | None]:
        """Return a start value fitted to this variable, and a phrase for what was changed, if anything was."""
        return value, None


@dataclass(frozen=True)
class Scalar(Domain):
    """A variable with one key for one value, or `length` keys for an array of values."""

    _: KW_ONLY
    length: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_optional_count(f"{type(self).__name__}: length", self.length, most=MOST_KEYS)
        object.__setattr__(self, "length", self.length and int(self.length))

    @property
    def count(self) -> int:
        return min(MOST_COUNTED, self._levels ** min(self.length or 1, 64)) if self._levels else MOST_COUNTED

    def decode(self, keys: np.ndarray) -> Any:
        if self.length is not None:
            return self._values(keys)
        return self._value(keys.item()) if keys.ndim == 1 else self._values(keys[..., 0])

    def encode(self, value: Any) -> np.ndarray:
        return np.array(
            [self._key(value)] if self.length is None else list(map(self._key, self._listed(value)))
        )

    def snapped(self, keys: np.ndarray) -> np.ndarray:
        return (np.floor(keys * self._levels) + 0.5) / self._levels if self._levels else keys

    def _listed(self, value: Any) -> list[Any]:
        if not isinstance(value, Iterable) or len(values := list(value)) != self.length:
            raise InputError(f"Give {self.length} values.")
        return values

    @property
    @abstractmethod
    def _levels(self) -> int:
        """How many values one entry can have, or 0 for a real number."""

    @abstractmethod
    def _value(self, key: float) -> Any: ...

    @abstractmethod
    def _values(self, keys: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _key(self, value: Any) -> float: ...
