"""Orders and subsets of items. Each item has a key."""

import math
import numbers
from collections.abc import Iterable, Set
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from rkodist import decoders
from rkodist.checks import check_count, check_optional_count
from rkodist.errors import InputError
from rkodist.search.problem import MOST_KEYS
from rkodist.space.domain import MOST_COUNTED, Domain, Run
from rkodist.space.options import as_array, copied, index_of, listed, short_text, stable_text


@dataclass(frozen=True)
class Items(Domain):
    """A variable over `n` items. They are numbered, unless `n` is given as a list of the `items`."""

    n: Any
    items: tuple[Any, ...] | None = field(init=False, default=None)

    def __post_init__(self) -> None:
        super().__post_init__()
        name = type(self).__name__
        if items := listed(self.n):
            object.__setattr__(self, "items", items)
            object.__setattr__(self, "n", len(items))
            if twice := next(
                ((item,) for place, item in enumerate(items) if self._place_of(item) != place), None
            ):
                raise InputError(
                    f"{name}: the item {twice[0]!r:.60} is listed twice. Give each its own name."
                )
        elif isinstance(self.n, Iterable):
            raise InputError(
                f"{name}: n is {self.n!r:.60}. Give a number of items, or a list of at least one."
            )
        check_count(f"{name}: n", self.n, most=MOST_KEYS)
        object.__setattr__(self, "n", int(self.n))

    @property
    def _listing(self) -> str:
        return str(self.n) if self.items is None else short_text(self.items)

    @cached_property
    def _places(self) -> dict[Any, int]:
        """The first index of each item, or an empty dict if any item is unhashable."""
        try:
            return {item: place for place, item in reversed(list(enumerate(self.items or ())))}
        except TypeError:
            return {}

    def _place_of(self, item: Any) -> int | None:
        if self.items is None:
            return int(item) if isinstance(item, numbers.Integral) and 0 <= int(item) < self.n else None
        try:
            return self._places[item]
        except (KeyError, TypeError):
            return None if self._places else index_of(item, self.items)

    def _named(self, places: np.ndarray) -> Any:
        """Return the items in these places: a list for one point, and an array for a batch."""
        if self.items is None:
            return places
        return (
            [copied(self.items[place]) for place in places.tolist()]
            if places.ndim == 1
            else as_array(self.items)[places]
        )

    def _distinct_places(self, value: Any) -> list[int]:
        places = list(map(self._place_of, value)) if _is_collection(value) else [None]
        if None in places or len(set(places)) < len(places):
            wanted = (
                f"indices from 0 to {self.n - 1}"
                if self.items is None
                else f"items of {list(self.items)!r:.100}"
            )
            raise InputError(f"Give {wanted}, and none twice.")
        return [place for place in places if place is not None]

    def _fitted(self, value: Any, size: int | None) -> tuple[Any, str | None]:
        """Fit a start value to the current items and `size`, and return it with a phrase for what changed.

        Unknown items are dropped. Then the last items are dropped, or the first missing ones added, to reach `size`.
        """
        if not _is_collection(value):
            return value, None
        given = list(value)
        if self.items is None and not all(
            isinstance(item, numbers.Integral) and int(item) >= 0 for item in given
        ):
            return value, None
        kept = [item for item in given if self._place_of(item) is not None]
        taken = set(map(self._place_of, kept))
        if len(taken) < len(kept):
            return value, None
        others = [self.items[place] if self.items else place for place in range(self.n) if place not in taken]
        added = others[: max(0, (size or 0) - len(kept))]
        dropped = [item for item in given if self._place_of(item) is None] + kept[
            len(kept) if size is None else size :
        ]
        changes = [
            f"{verb} {stable_text(items):.80}"
            for verb, items in (("without", dropped), ("with", added))
            if items
        ]
        return (kept[:size] + added, " and ".join(changes)) if changes else (value, None)


@dataclass(frozen=True)
class Permutation(Items):
    """An order of items. `n` is their number, or a list of them.

    Its value is an array that holds each of 0 to `n` - 1 once, or for a list of items, those items in their order.
    With `when`, such as ``{"model": "svr"}``, it exists only where those variables have those values.
    """

    @property
    def layout(self) -> list[Run]:
        return [("permutation", self.n, self.n)]

    @property
    def count(self) -> int:
        return min(MOST_COUNTED, math.factorial(min(self.n, 21)))

    @property
    def signature(self) -> str:
        return f"Permutation(n={self._listing})"

    def decode(self, keys: np.ndarray) -> Any:
        return self._named(keys.argsort(kind="stable"))

    def encode(self, value: Any) -> np.ndarray:
        if len(places := self._distinct_places(value)) != self.n or isinstance(value, Set):
            wanted = f"0 to {self.n - 1}" if self.items is None else f"the {self.n} items"
            raise InputError(f"Give each of {wanted} once, in order.")
        return decoders.encode_permutation(places)

    def mended(self, value: Any) -> tuple[Any, str | None]:
        return (value, None) if isinstance(value, Set) else self._fitted(value, self.n)


@dataclass(frozen=True)
class Subset(Items):
    """A subset of `size` items, or without a size, of any number. `n` is the number of items, or a list of them.

    Its value is an array of their indices, ascending, or for a list of items, a list of the chosen ones in that order.
    In a batch, a subset without a size is a list of such values. With `when`, such as ``{"model": "svr"}``, it exists
    only where those variables have those values.
    """

    size: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_optional_count("Subset: size", self.size, least=0, most=self.n)
        object.__setattr__(self, "size", None if self.size is None else int(self.size))

    @property
    def layout(self) -> list[Run]:
        return [("choice", self.n, 2) if self.size is None else ("subset", self.n, self.size)]

    @property
    def count(self) -> int:
        if self.size is None:
            return min(MOST_COUNTED, 2 ** min(self.n, 64))
        return min(MOST_COUNTED, math.comb(self.n, min(self.size, self.n - self.size, 64)))

    @property
    def signature(self) -> str:
        return f"Subset(n={self._listing}, size={self.size})"

    def decode(self, keys: np.ndarray) -> Any:
        if self.size is not None:
            return self._named(np.sort(keys.argsort(kind="stable")[..., : self.size]))
        return self._named(np.flatnonzero(keys < 0.5)) if keys.ndim == 1 else list(map(self.decode, keys))

    def encode(self, value: Any) -> np.ndarray:
        places = self._distinct_places(value)
        if self.size not in (None, len(places)):
            raise InputError(f"Give {self.size} items.")
        return decoders.encode_subset(np.isin(np.arange(self.n), places))

    def mended(self, value: Any) -> tuple[Any, str | None]:
        return self._fitted(sorted(value, key=stable_text) if isinstance(value, Set) else value, self.size)


def _is_collection(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)
