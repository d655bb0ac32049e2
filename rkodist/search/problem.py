"""What the engines ask of a problem, and what else a problem may offer them."""

from __future__ import annotations

from typing import Literal, NamedTuple, Protocol, Self, runtime_checkable

import numpy as np

Arrays = dict[str, np.ndarray]
LARGEST_KEY = float(np.nextafter(1.0, 0.0))
MOST_KEYS = 2_000_000  # a population of such key vectors takes about a gigabyte
Kind = Literal["permutation", "subset", "integer", "real", "choice"]
NUMERIC = ("real", "integer")


class Problem(Protocol):
    """The protocol for a problem to minimize: a number of keys, and a batched cost function.

    The search also uses each of these that a problem has:

    - ``encode(solution) -> keys``: lets a run start from a solution.
    - ``seeds() -> array (k, n_keys)``: good first guesses.
    - ``key_groups``: a label for each key. Crossover keeps the keys of one label together.
    - ``local_search(keys, max_evaluations, rng) -> (keys, cost, evaluations)``: applied to each child and
      particle.
    - ``walk`` and ``temperatures``: see `Walkable`.
    - ``reannealing_moves``: the length of a cooling, for a problem on which many short ones find more than one
      long one. The first start afresh, and the later ones reheat the best points less and less.
    - ``regions(count, rng) -> labels`` and ``max_regions``: beside a walk: a region from 0 to ``count`` - 1
      for each key, with other borders in each call. Islands then change one point side by side, each in its
      region.
    - ``warm_up()``: called in each worker process before it gets work, to compile or load what is slow the
      first time.

    Examples
    --------
    >>> from rkodist import minimize
    >>> class Bowl:
    ...     n_keys = 3
    ...
    ...     def cost(self, keys):
    ...         return ((keys - 0.5) ** 2).sum(axis=1)
    ...
    ...     def seeds(self):
    ...         return [[0.5, 0.5, 0.5]]
    >>> minimize(Bowl(), max_evaluations=100).cost
    0.0
    """

    @property
    def n_keys(self) -> int:
        """The length of a key vector."""

    def cost(self, keys: np.ndarray) -> np.ndarray:
        """Return one cost for each row of a ``(batch, n_keys)`` array."""


class Variable(NamedTuple):
    """The meaning of a slice of the keys, so that engines can make the moves that suit it.

    A problem that has a `Space` lists them as ``variables``, in the order of the keys and without gaps.

    ``permutation``
        The items in the order of their keys. `levels` is their number.
    ``subset``
        The `levels` items with the lowest keys, in no order.
    ``integer``, ``choice``
        Each key stands alone, for ``int(key * levels)``. Neighboring integers are alike, and choices have no order.
    ``real``
        Each key stands alone, for a number that rises with it. `levels` is 0.
    """

    kind: Kind
    keys: slice
    levels: int


class Walked(NamedTuple):
    """What the walk of a `Walkable` problem returns.

    Attributes
    ----------
    keys, cost
        Where it ended.
    best_keys, best_cost
        The best point on its way.
    moves
        How many moves it checked.
    """

    keys: np.ndarray
    cost: float
    best_keys: np.ndarray
    best_cost: float
    moves: int


@runtime_checkable
class Walkable(Protocol):
    """A problem with its own incremental moves. Each move counts as one evaluation.

    The search trusts the costs that a walk reports, so test it with `rkodist.testing.check_walk`.
    """

    @property
    def temperatures(self) -> tuple[float, float]:
        """The temperatures at which a cooling starts and ends."""

    def walk(
        self,
        keys: np.ndarray,
        moves: int,
        temperature: float,
        rng: np.random.Generator,
        free: np.ndarray | None,
        memory: Arrays,
    ) -> Walked:
        """Repair `keys`, then check at most `moves` moves. Keep those that lose no more than about `temperature`.

        Only keys marked in `free` may change. `memory` is the island's, and is kept between calls.
        """


@runtime_checkable
class Divisible(Protocol):
    """A walkable problem whose regions hardly affect each other.

    Annealing islands then form teams that share one point. In each epoch, a member walks with only
    the keys of its region `free`, and the regions are put together again afterwards.
    """

    @property
    def max_regions(self) -> int: ...

    def regions(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Return a region from 0 to `count` - 1 for each key. Each call should draw different borders."""


class Revisable(Problem, Protocol):
    """A problem that can change while it is being solved, as when an adviser narrows its ranges.

    A revision is a dict of arrays, whose meaning is up to the problem. It is stored with the run.
    """

    def revised(self, revision: Arrays) -> Self:
        """Return the original problem with the revision applied."""

    def adopt(self, keys: np.ndarray, source: Self) -> np.ndarray:
        """Return rows of keys that mean in this problem what `keys` mean in `source`."""


class Point(NamedTuple):
    """Keys and their score, which is their cost unless constraints or noise come into the ranking."""

    keys: np.ndarray
    cost: float


def has_own_moves(problem: object) -> bool:
    """Return whether the problem brings a walk or a local search, which must run beside its islands."""
    return hasattr(problem, "walk") or hasattr(problem, "local_search")


def has_several_objectives(problem: object) -> bool:
    return getattr(problem, "n_objectives", 1) > 1
