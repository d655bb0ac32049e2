"""Named variables, and the keys that stand for them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rkodist.errors import InputError, warn
from rkodist.search.problem import LARGEST_KEY, MOST_KEYS, Variable
from rkodist.space.conditions import Conditions
from rkodist.space.domain import MOST_COUNTED, Domain

MIDDLE = 0.5  # the key of a variable that has no value


class Space:
    """A search space of named variables: `Permutation`, `Subset`, `Integer`, `Real` and `Choice`.

    Attributes
    ----------
    n_keys
        The length of a key vector. The variables have their keys in the order in which they were given.
    size
        How many different solutions there are. It is infinite with a `Real`, and from 2**63 up.

    Examples
    --------
    >>> from rkodist import Choice, Integer
    >>> space = Space(trucks=Integer(1, 10), mode=Choice(["air", "road"]))
    >>> space.decode([0.25, 0.75])
    {'trucks': 3, 'mode': 'road'}
    """

    def __init__(self, /, **variables: Domain) -> None:
        if not variables:
            raise InputError("The space has no variables. Name some, as in Space(trucks=Integer(1, 10)).")
        self._parts: dict[str, tuple[Domain, slice]] = {}
        self.n_keys = 0
        layout = []
        for name, domain in variables.items():
            if not isinstance(domain, Domain):
                raise InputError(
                    f"The variable {name} is {domain!r:.60}. "
                    "Give a rkodist.Permutation, Subset, Integer, Real or Choice."
                )
            first = self.n_keys
            for kind, n_keys, levels in domain.layout:
                layout.append(Variable(kind, slice(self.n_keys, self.n_keys + n_keys), levels))
                self.n_keys += n_keys
            self._parts[name] = domain, slice(first, self.n_keys)
        if self.n_keys > MOST_KEYS:
            raise InputError(
                f"The space has {self.n_keys:,} keys, and the limit is {MOST_KEYS:,}. Search one part of it at a time."
            )
        self.variables = tuple(layout)
        self._conditions = Conditions(self._parts)
        size = self._conditions.count()
        self.size: float = size if size < MOST_COUNTED else math.inf

    def __repr__(self) -> str:
        return f"Space({', '.join(f'{name}={domain!r}' for name, (domain, _) in self._parts.items())})"

    @property
    def signature(self) -> str:
        """The text that identifies the space in a run folder."""
        return ", ".join(f"{name}={signature_of(self, name)}" for name in self._parts)

    def decode(self, keys: ArrayLike) -> dict[str, Any]:
        """Return the values of a key vector by name. A variable whose ``when`` does not hold is absent.

        For rows of keys, each value is an array with an entry for each row. That of a variable with a ``when`` is a
        masked array, or has None in a list, where it does not exist.
        """
        keys = np.asarray(keys, float)
        if keys.shape[-1:] != (self.n_keys,):
            raise InputError(f"The keys have shape {keys.shape}. Give {self.n_keys}, or rows of that many.")
        keys = np.minimum(np.maximum(keys, 0.0), LARGEST_KEY)
        values = {name: domain.decode(keys[..., part]) for name, (domain, part) in self._parts.items()}
        for name, is_active in self._conditions.activity(keys).items():
            if keys.ndim > 1:
                values[name] = _masked(values[name], is_active)
            elif not is_active:
                del values[name]
        return values

    def encode(self, solution: Mapping[str, Any]) -> np.ndarray:
        """Return keys that decode to `solution`, which needs a value for each variable that exists in it."""
        keys, lacking = encode_given(self, solution)
        if lacking:
            raise InputError(
                f"The solution has {list(solution)}. Give a dict with a value for each of {list(self._parts)}."
            )
        return keys


def parts_of(space: Space) -> dict[str, tuple[Domain, slice]]:
    """Return each variable and the place of its keys, by name."""
    return space._parts


def signature_of(space: Space, name: str) -> str:
    """Return the signature of one variable, with its conditions."""
    return space._parts[name][0].signature + space._conditions.signature_of(name)


def deciding_values(space: Space, name: str) -> dict[str, list[Any]]:
    """Return a variable's ``when``, with a list of values for each deciding variable."""
    return space._conditions.deciding_values(name)


def activity_of(space: Space, keys: np.ndarray) -> dict[str, np.ndarray]:
    """Return whether each variable with a ``when`` exists, for a key vector or for each of its rows."""
    return space._conditions.activity(np.clip(keys, 0.0, LARGEST_KEY))


def encode_given(space: Space, solution: Mapping[str, Any]) -> tuple[np.ndarray, list[str]]:
    """Return keys for the values that are given, and the names of the variables that exist and have none."""
    if not isinstance(solution, Mapping) or not solution.keys() <= space._parts.keys():
        given = f"has {list(solution)}" if isinstance(solution, Mapping) else f"is {solution!r:.60}"
        raise InputError(f"The solution {given}. Give a dict with a value for each of {list(space._parts)}.")
    keys = np.full(space.n_keys, MIDDLE)
    remedies = {}
    for name, value in solution.items():
        domain, part = space._parts[name]
        try:
            keys[part] = domain.encode(value)
        except InputError as remedy:
            remedies[name] = remedy
    activity = activity_of(space, keys)
    for name, remedy_text in remedies.items():
        # A table has a null for a variable that does not exist.
        if activity.get(name, True) or solution[name] is not None:
            raise InputError(f"{name} is {solution[name]!r:.60}. {remedy_text}")
    return keys, [name for name in space._parts if name not in solution and activity.get(name, True)]


def encode_start(space: Space, solution: Mapping[str, Any]) -> np.ndarray:
    """Return keys for a start that may lack variables or hold other items, and warn of what was filled in."""
    if not isinstance(solution, Mapping) or not solution:
        return space.encode(solution)
    values = dict(solution)
    changes = []
    for name in filter(space._parts.__contains__, solution):
        values[name], change = space._parts[name][0].mended(solution[name])
        changes += [f"{name} is taken {change}"] if change else []
    keys, lacking = encode_given(space, values)
    decoded = space.decode(keys)
    changes += [f"{name} is missing, and is taken as {decoded[name]!r:.60}" for name in lacking]
    changes += [f"{name} does not exist there, and is left out" for name in values if name not in decoded]
    if changes:
        warn(f"The start does not fit the space as it is: {'; '.join(changes)}.")
    return keys


def needs_canonical_keys(space: Space) -> bool:
    """Return whether keys can differ for the same solution in a way that the space's `variables` do not show."""
    return bool(space._conditions) or any(domain.has_uneven_levels for domain, _ in space._parts.values())


def canonical_keys(space: Space, rows: np.ndarray) -> np.ndarray:
    """Return equivalent rows, with inactive variables' keys at `MIDDLE` and those of uneven levels snapped."""
    rows = np.clip(rows, 0.0, LARGEST_KEY)
    for name, is_active in space._conditions.activity(rows).items():
        rows[~is_active, space._parts[name][1]] = MIDDLE
    for domain, part in space._parts.values():
        if domain.has_uneven_levels:
            rows[:, part] = domain.snapped(rows[:, part])
    return rows


def _masked(values: Any, is_active: np.ndarray) -> Any:
    if isinstance(values, list):
        return [value if exists else None for value, exists in zip(values, is_active, strict=True)]
    mask = np.zeros(values.shape, bool)
    mask[~is_active] = True
    return np.ma.masked_array(values, mask)
