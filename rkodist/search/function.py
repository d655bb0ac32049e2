"""A user's function or object, as the problem that the engines expect."""

from collections.abc import Callable, Mapping, Sized
from functools import partial
from typing import Any

import numpy as np

from rkodist.checks import check_count, check_optional_count
from rkodist.errors import InputError
from rkodist.search.answers import as_costs, as_excess
from rkodist.search.problem import LARGEST_KEY
from rkodist.space import Space
from rkodist.variables import Domain

OPTIONAL_METHODS = ("encode", "seeds", "local_search", "walk", "warm_up")
OPTIONAL_VALUES = ("key_groups", "temperatures", "reannealing_moves", "max_regions", "regions")
ON_ERROR = ("raise", "infeasible")


class FunctionProblem:
    def __init__(
        self,
        cost: Any,
        n_keys: int | Space | None,
        batched: bool,
        on_error: str,
        constraints: Callable[[Any], Any] | None = None,
        noisy: bool = False,
    ) -> None:
        self.space = n_keys if isinstance(n_keys, Space) else None
        is_object = hasattr(cost, "cost") and hasattr(cost, "n_keys")
        if not is_object and not callable(cost):
            raise InputError(
                f"cost is {cost!r:.60}. Give a function of the keys, or an object with n_keys and cost."
            )
        if is_object and self.space:
            raise InputError(
                "A problem object decodes its own keys. Leave the space out, or give a function."
            )
        if is_object and n_keys not in (None, cost.n_keys):
            raise InputError(f"n_keys is {n_keys}, but the problem has {cost.n_keys}. Leave n_keys out.")
        if on_error not in ON_ERROR:
            raise InputError(f"on_error is {on_error!r}. Choose from {', '.join(ON_ERROR)}.")
        length: Any = cost.n_keys if is_object else self.space.n_keys if self.space else n_keys
        if length is None:
            raise InputError(
                "n_keys is missing. Give a Space, or the length of the key vector that the function takes."
            )
        if isinstance(length, Mapping | Domain):
            wrapped = "**variables" if isinstance(length, Mapping) else f"name={length!r}"
            raise InputError(f"The variables are not in a space. Give rkodist.Space({wrapped}).")
        check_count("n_keys", length)
        self.n_keys = int(length)
        self.errors_are_infeasible = on_error == "infeasible"
        self.cost: Callable[[np.ndarray], Any] = cost.cost if is_object else cost
        self.batched = bool(is_object or batched)
        if is_object:
            self._copy_optional_parts(cost)
        self.is_noisy, self.has_constraints = bool(noisy), constraints is not None
        if self.space:
            self.variables, self.cost = self.space.variables, partial(_on_values, cost, self.space)
        if constraints is not None:
            self._constrain(constraints)

    @property
    def signature(self) -> str:
        """What a run folder knows the problem by."""
        return self.variables_signature + (" and constraints" if self.has_constraints else "")

    @property
    def variables_signature(self) -> str:
        return self.space.signature if self.space else f"{self.n_keys} keys"

    def solution(self, keys: np.ndarray) -> Any:
        return self.space.decode(keys) if self.space else keys.copy()

    def _constrain(self, constraints: Callable[[Any], Any]) -> None:
        if not callable(constraints):
            raise InputError(
                f"constraints is {constraints!r:.60}. Give one function that takes what the cost function "
                "takes, and returns a number for each constraint."
            )
        if hasattr(self, "walk") or hasattr(self, "local_search"):
            raise InputError(
                "The problem's own walk or local search cannot heed constraints. "
                "Leave them out, and have its moves keep to them."
            )
        if self.space:
            constraints = partial(_on_values, constraints, self.space)
        self.cost = partial(_with_excess, self.cost, constraints, self.batched)

    def _copy_optional_parts(self, problem: object) -> None:
        """Engines ask with `hasattr`, so this object gets only what the problem has."""
        for name in OPTIONAL_METHODS + OPTIONAL_VALUES:
            part = getattr(problem, name, None)
            if part is None:
                continue
            if name in OPTIONAL_METHODS and not callable(part):
                raise InputError(
                    f"The problem's {name} is {part!r:.60}, and rkodist would call it. "
                    "Make it a method, or rename it if it means something else."
                )
            setattr(self, name, partial(_checked_seeds, part, self.n_keys) if name == "seeds" else part)
        if hasattr(self, "walk") and not hasattr(self, "temperatures"):
            raise InputError("The problem has a walk but no temperatures. Give them as (hot, cold).")
        check_optional_count("reannealing_moves", getattr(self, "reannealing_moves", None))
        if hasattr(self, "max_regions") and not callable(getattr(self, "regions", None)):
            raise InputError(
                "The problem has max_regions but no method regions. Add it, or rename max_regions."
            )
        if hasattr(self, "key_groups") and np.shape(self.key_groups) != (self.n_keys,):
            raise InputError(
                f"key_groups has the wrong shape. Give one label for each of the {self.n_keys} keys."
            )

    def start_keys(self, start: Any) -> np.ndarray | None:
        """One key vector, several, or a solution that the problem or its space can encode."""
        if start is None:
            return None
        solutions = start if isinstance(start, list | tuple) else [start]
        if self.space and any(isinstance(solution, Mapping) for solution in solutions):
            return np.array(list(map(self.space.encode, solutions)))
        if self.space and _as_keys(start, self.n_keys, floats_only=True) is None:
            raise InputError(
                f"start is {start!r:.60}. Give a dict of values by name, or a list of such dicts."
            )
        if hasattr(self, "encode") and _as_keys(start, self.n_keys, floats_only=True) is None:
            start = self.encode(start)
        if (keys := _as_keys(start, self.n_keys)) is None:
            raise InputError(
                f"start is {start!r:.60}. Give {self.n_keys} keys from 0 to 1, or several rows of them. "
                "The inverses in rkodist.decoders turn a solution into keys."
            )
        return keys


def _on_values(function: Callable[[Any], Any], space: Space, keys: np.ndarray) -> Any:
    return function(space.decode(keys))


def _with_excess(
    cost: Callable[[np.ndarray], Any],
    constraints: Callable[[np.ndarray], Any],
    batched: bool,
    keys: np.ndarray,
) -> np.ndarray:
    count = len(keys) if batched else 1
    answers = np.empty((count, 2))
    answers[:, 0] = as_costs(cost(keys.copy()), count, batched)
    answers[:, 1] = as_excess(constraints(keys), count, batched)
    return answers


def _checked_seeds(seeds: Callable[[], Any], n_keys: int) -> np.ndarray:
    rows = seeds()
    if isinstance(rows, Sized) and not len(rows):
        return np.empty((0, n_keys))
    if (keys := _as_keys(rows, n_keys)) is None:
        raise InputError(f"The problem's seeds are {rows!r:.60}. Return rows of {n_keys} keys from 0 to 1.")
    return keys


def _as_keys(value: Any, n_keys: int, floats_only: bool = False) -> np.ndarray | None:
    try:
        keys = np.array(value, ndmin=2)
    except (TypeError, ValueError):
        return None
    is_numeric = keys.dtype.kind in ("f" if floats_only else "fiub")
    has_rows = keys.shape[1:] == (n_keys,) and len(keys) > 0
    if not (is_numeric and has_rows and ((keys >= 0) & (keys <= 1)).all()):
        return None
    return np.minimum(keys.astype(float), LARGEST_KEY)
