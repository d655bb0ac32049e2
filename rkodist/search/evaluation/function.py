"""The adapter from a user's function or object to the problem that the engines expect."""

import inspect
from collections.abc import Callable, Mapping, Sized
from functools import partial
from types import MethodType
from typing import Any, NamedTuple

import numpy as np

from rkodist.checks import check_count, check_optional_count
from rkodist.errors import InputError
from rkodist.search.evaluation.answers import WithConstraints, minimized, records_of
from rkodist.search.problem import LARGEST_KEY, MOST_KEYS, has_own_moves
from rkodist.space import Domain, Space
from rkodist.space.space import encode_start

OPTIONAL_METHODS = ("encode", "seeds", "local_search", "walk", "warm_up")
OPTIONAL_VALUES = ("key_groups", "temperatures", "reannealing_moves", "max_regions", "regions")
MOST_OBJECTIVES = 20
ON_ERROR = ("raise", "infeasible")


class Score(NamedTuple):
    """A function or a problem object whose figure is to be maximized."""

    function: Any


class FunctionProblem:
    """A `Problem` built from the arguments of `minimize`. Its `cost` takes keys, and a seed if the user's does."""

    def __init__(
        self,
        cost: Any,
        n_keys: int | Space | None,
        batched: bool,
        on_error: str,
        constraints: Callable[[Any], Any] | None = None,
        noisy: bool = False,
        cheap_constraints: Callable[[Any], Any] | None = None,
        objectives: int = 1,
    ) -> None:
        maximize = isinstance(cost, Score)
        cost = cost.function if maximize else cost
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
        check_count("n_keys", length, most=MOST_KEYS)
        check_count("objectives", objectives, most=MOST_OBJECTIVES)
        self.n_keys = int(length)
        self.n_objectives = int(objectives)
        self.errors_are_infeasible = on_error == "infeasible"
        self.batched = bool(is_object or batched)
        self.is_noisy = bool(noisy)
        self.has_constraints = constraints is not None
        self.sign = -1.0 if maximize else 1.0  # turns the user's figure into a cost, and back
        self.variables = self.space.variables if self.space else ()
        if is_object:
            self._copy_optional_parts(cost)
        self._check_constraints("constraints", constraints)
        self._check_constraints("cheap_constraints", cheap_constraints)
        self._check_direction()
        # Gives the sum of the cheap constraints above 0 for each row of keys.
        self.cheap_violations: Callable[[np.ndarray], np.ndarray] | None = None
        if cheap_constraints is not None:
            self.cheap_violations = partial(_violations, cheap_constraints, self.space, self.batched)
        self.function = _Function(
            cost.cost if is_object else cost,
            constraints,
            self.space,
            self.batched,
            self.sign,
            self.n_objectives,
        )
        self.takes_seed = self.function.takes_seed
        self.cost: Callable[..., Any] = self.function.quickest()

    @classmethod
    def without_function(
        cls,
        space: int | Space,
        noisy: bool,
        maximize: bool,
        cheap_constraints: Callable[[Any], Any] | None = None,
        objectives: int = 1,
    ) -> "FunctionProblem":
        """Return the problem of a run that is evaluated elsewhere, or only read."""
        problem = cls(
            Score(len) if maximize else len, space, False, "raise", None, noisy, cheap_constraints, objectives
        )
        problem.takes_seed = True  # every trial comes with one
        return problem

    @property
    def variables_signature(self) -> str:
        """The text that identifies the variables in a run folder."""
        return self.space.signature if self.space else f"{self.n_keys} keys"

    def solution(self, keys: np.ndarray) -> Any:
        return self.space.decode(keys) if self.space else keys.copy()

    def _check_constraints(self, name: str, constraints: object) -> None:
        if constraints is not None and not callable(constraints):
            raise InputError(
                f"{name} is {constraints!r:.60}. Give one function that takes what the cost function "
                "takes, and returns a number for each constraint."
            )
        if constraints is not None and has_own_moves(self):
            raise InputError(
                "The problem's own walk or local search cannot heed constraints. "
                "Leave them out, and have its moves keep to them."
            )

    def _check_direction(self) -> None:
        if self.n_objectives > 1 and has_own_moves(self):
            raise InputError(
                "The problem's own walk or local search lowers one cost, so it cannot serve several objectives. "
                "Leave it out, or weigh the objectives into one."
            )
        if self.sign < 0 and has_own_moves(self):
            raise InputError(
                "The problem's own walk or local search lowers a cost, so it cannot be maximized. "
                "Turn the sign of its costs, and call minimize."
            )

    def _copy_optional_parts(self, problem: object) -> None:
        """Copy the optional attributes that the problem has, and no others, since engines test them with `hasattr`."""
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
        """Return rows of keys for start points, as `keys_of` does, but fill in any values that a solution lacks."""
        return self.keys_of(start, "start", encode_start)

    def keys_of(
        self, start: Any, name: str, encode: Callable[[Space, Any], np.ndarray] = Space.encode
    ) -> np.ndarray | None:
        """Return rows of keys for key vectors, or for solutions that the problem or its space can encode."""
        if start is None:
            return None
        solutions = start if isinstance(start, list | tuple) else [start]
        if self.space and any(isinstance(solution, Mapping) for solution in solutions):
            return np.array([encode(self.space, solution) for solution in solutions])
        if self.space and _as_keys(start, self.n_keys, floats_only=True) is None:
            raise InputError(
                f"{name} is {start!r:.60}. Give a dict of values by name, or a list of such dicts."
            )
        if hasattr(self, "encode") and _as_keys(start, self.n_keys, floats_only=True) is None:
            start = self.encode(start)
        if (keys := _as_keys(start, self.n_keys)) is None:
            raise InputError(
                f"{name} is {start!r:.60}. Give {self.n_keys} keys from 0 to 1, or several rows of them. "
                "The inverses in rkodist.decoders turn a solution into keys."
            )
        return keys


class _Function:
    """The user's cost function and constraints, as one function of keys."""

    def __init__(
        self,
        cost: Callable[..., Any],
        constraints: Callable[..., Any] | None,
        space: Space | None,
        batched: bool,
        sign: float,
        n_objectives: int,
    ) -> None:
        self._cost = _with_named_seed(cost)
        self._constraints = None if constraints is None else _with_named_seed(constraints)
        self._space = space
        self._batched = batched
        self._sign = sign
        self._n_objectives = n_objectives
        self._is_converted = sign < 0 or n_objectives > 1
        self._cost_takes_seed = _requires_seed(cost)
        self._constraints_take_seed = constraints is not None and _requires_seed(constraints)
        self.takes_seed = self._cost_takes_seed or self._constraints_take_seed

    def quickest(self) -> Callable[..., Any]:
        """Return the user's function itself if it needs no wrapping, and otherwise this wrapper."""
        is_bare = not (self._constraints or self._space or self._is_converted or self.takes_seed)
        return self._cost if is_bare else self

    def __call__(self, keys: np.ndarray, seed: Any = None) -> Any:
        point = self._point(keys)
        answer = self._cost(point, seed=seed) if self._cost_takes_seed else self._cost(point)
        if self._is_converted:
            count = len(keys) if self._batched else 1
            answer = minimized(answer, self._sign, self._n_objectives, count, self._batched)
        return (
            answer if self._constraints is None else WithConstraints(answer, self.constraints_at(keys, seed))
        )

    def constraints_at(self, keys: np.ndarray, seed: Any) -> Any:
        assert self._constraints is not None
        point = self._point(keys)
        return (
            self._constraints(point, seed=seed) if self._constraints_take_seed else self._constraints(point)
        )

    def _point(self, keys: np.ndarray) -> Any:
        """Return the argument for the user's functions. Each gets its own copy, since it may change it."""
        return self._space.decode(keys) if self._space else keys.copy()


def _violations(
    constraints: Callable[[Any], Any], space: Space | None, batched: bool, rows: np.ndarray
) -> np.ndarray:
    violations = []
    for keys in [rows] if batched else rows:
        values = constraints(space.decode(keys) if space else keys.copy())
        answer = WithConstraints(np.zeros(len(rows)) if batched else 0.0, values)
        violations.append(records_of(answer, np.atleast_2d(keys), batched).violations())
    return np.concatenate(violations)


def _requires_seed(function: Callable[..., Any]) -> bool:
    """Return whether the function has a parameter ``seed`` without a default, beside that for the point."""
    return _seed_parameter(function) is not None


def _with_named_seed(function: Callable[..., Any]) -> Callable[..., Any]:
    """Return the function in a form that takes its seed by name, if it takes one."""
    parameter = _seed_parameter(function)
    is_positional = parameter is not None and parameter.kind is parameter.POSITIONAL_ONLY
    return partial(_pass_seed_by_position, function) if is_positional else function


def _pass_seed_by_position(function: Callable[..., Any], point: Any, seed: Any) -> Any:
    return function(point, seed)


def _seed_parameter(function: Callable[..., Any]) -> inspect.Parameter | None:
    others = (_own_parameters(_unwrapped(function)) or [])[1:]
    return next((each for each in others if each.name == "seed" and each.default is each.empty), None)


def _unwrapped(function: Any) -> Any:
    """Strip the decorators that would pass a seed on. Any other decorator stays, since it may supply its own seed."""
    if isinstance(function, partial):
        return partial(_unwrapped(function.func), *function.args, **function.keywords)
    if isinstance(function, MethodType):
        return MethodType(_unwrapped(function.__func__), function.__self__)
    if hasattr(function, "__wrapped__"):
        return _unwrapped(function.__wrapped__) if _passes_seed_on(function) else function
    return _unwrapped(function.__call__) if inspect.isfunction(type(function).__call__) else function


def _passes_seed_on(wrapper: Callable[..., Any]) -> bool:
    """Return whether a seed would go into the wrapper's ``**kwargs``."""
    parameters = _own_parameters(wrapper)
    if parameters is None:
        return True
    takes_any_name = any(each.kind is each.VAR_KEYWORD for each in parameters)
    return takes_any_name and all(each.name != "seed" for each in parameters)


def _own_parameters(function: Callable[..., Any]) -> list[inspect.Parameter] | None:
    """Return the function's parameters, or None for a built-in one that has no signature."""
    try:
        return list(inspect.signature(function, follow_wrapped=False).parameters.values())
    except (TypeError, ValueError):
        return None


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
