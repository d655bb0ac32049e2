"""Variables that exist only `when` others have some value."""

import math
from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from rkodist.errors import InputError
from rkodist.space.choice import Choice
from rkodist.space.domain import MOST_COUNTED, Domain, Scalar
from rkodist.space.options import index_of, short_text

# The most combinations of deciding values that are counted. A space with more is far too large to exhaust.
MOST_CASES = 200_000

Parts = Mapping[str, tuple[Domain, slice]]


class Conditions:
    """The ``when`` conditions of a space. Each is stored as the `snapped` keys that its deciding variable may have."""

    def __init__(self, parts: Parts) -> None:
        self._parts = parts
        self._allowed = {
            name: {
                parent: _allowed_keys(name, parent, wanted, parts) for parent, wanted in domain.when.items()
            }
            for name, (domain, _) in parts.items()
            if domain.when
        }
        try:
            self._order = list(TopologicalSorter(self._allowed).static_order())
        except CycleError as error:
            raise InputError(
                f"The variables {', '.join(error.args[1][1:])} wait for each other in their when. Remove one condition."
            ) from None

    def __bool__(self) -> bool:
        return bool(self._allowed)

    def signature_of(self, name: str) -> str:
        """Return the variable's conditions as the end of its signature."""
        values = self.deciding_values(name)
        return f" when {short_text(values)}" if values else ""

    def deciding_values(self, name: str) -> dict[str, list[Any]]:
        """Return the values that each deciding variable may have where this one exists."""
        return {
            parent: [self._parts[parent][0].decode(np.array([key])) for key in keys]
            for parent, keys in self._allowed.get(name, {}).items()
        }

    def activity(self, keys: np.ndarray) -> dict[str, np.ndarray]:
        """Return whether each conditional variable exists, for a key vector or for each of its rows."""
        active: dict[str, np.ndarray] = {}
        for name in self._order:
            for parent, allowed in self._allowed.get(name, {}).items():
                domain, place = self._parts[parent]
                holds = np.isclose(domain.snapped(keys[..., place]), allowed, rtol=0, atol=1e-15).any(axis=-1)
                active[name] = active.get(name, np.True_) & active.get(parent, np.True_) & holds
        return active

    def count(self) -> int:
        """Return the number of solutions of the space, or at least `MOST_COUNTED`."""
        free = math.prod(domain.count for name, (domain, _) in self._parts.items() if name not in self._order)
        # Each case is a combination of the deciding variables so far: their keys, and its number of solutions.
        cases: list[tuple[dict[str, float], int]] = [({}, 1)]
        for name in self._order:
            named = {key for own in self._allowed.values() for key in own.get(name, np.empty(0)).tolist()}
            others = self._parts[name][0].count - len(named)
            later = []
            for keys, count in cases:
                if all(
                    keys.get(parent) in allowed.tolist()
                    for parent, allowed in self._allowed.get(name, {}).items()
                ):
                    later += [(keys | {name: key}, count) for key in named] + [(keys, count * others)] * (
                        others > 0
                    )
                else:
                    later.append((keys, count))
            if len(cases := later) > MOST_CASES:
                return MOST_COUNTED
        return free * sum(count for _, count in cases)


def _allowed_keys(name: str, parent: str, wanted: Any, parts: Parts) -> np.ndarray:
    if parent not in parts:
        raise InputError(
            f"The when of {name} names {parent!r}, which is no variable. Choose from {', '.join(parts)}."
        )
    domain = parts[parent][0]
    if not isinstance(domain, Scalar) or domain.length is not None or domain.count >= MOST_COUNTED:
        raise InputError(
            f"The when of {name} names {parent}, which is no single Choice, Integer or Real with a step. "
            "Add such a variable to decide on it."
        )
    is_one_option = isinstance(domain, Choice) and index_of(wanted, domain.options) is not None
    is_several = isinstance(wanted, list | tuple | set | frozenset | range | np.ndarray) and not is_one_option
    values = list(wanted) if is_several else [wanted]
    if not values:
        raise InputError(
            f"The when of {name} gives no value for {parent}, so it would never exist. Give at least one."
        )
    try:
        return np.unique([domain.snapped(domain.encode(value)) for value in values])
    except InputError as remedy:
        raise InputError(f"The when of {name} gives {wanted!r:.60} for {parent}. {remedy}") from None
