"""What `minimize` and `Search` return."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rkodist.errors import RunError
from rkodist.notebook import result_html
from rkodist.storage.history import Step

if TYPE_CHECKING:
    import pyarrow as pa


class Share(NamedTuple):
    """An engine's share of the run's evaluations, and of the improvement in the best cost."""

    evaluations: float
    gain: float


@dataclass(frozen=True, eq=False)
class Result:
    """The best point of a run, and all that it has evaluated. Counts include the earlier calls on the same `run_dir`.

    Attributes
    ----------
    solution
        The best values by name, or without a `Space`, the best keys.
    keys, cost
        Its key vector, and its cost. From `maximize`, that is the score itself. With several objectives the cost
        is a list, as is its `standard_error`, and the solution is a balanced point of the `front`.
    feasible, violation
        Whether it satisfies all constraints, and the sum of those that are above 0.
    constraints, constraint_errors
        The value of each constraint and its standard error: dicts where the constraints have names, and otherwise
        lists. In a noisy run the values are means, and without noise the errors are 0.
    standard_error
        Of `cost`, in a noisy run. `cost` is then a mean of evaluations that had no part in the choice of the
        solution. The error is infinite while there is only one.
    evaluations, not_finite, errors
        How many key vectors were evaluated. `not_finite` of them gave NaN or infinity, and `errors` raised,
        returned None, crashed or timed out.
    omitted_trials
        How many evaluations are not in `trials`: the quick ones beyond ``keep_trials`` of `minimize`, and those
        of a batch that failed and was halved.
    stop_reason
        ``time_limit``, ``max_evaluations``, ``epochs``, ``target``, ``optimal``, ``no_progress``, ``callback``,
        ``exhausted`` (every solution of the space has been evaluated), ``interrupted`` or ``failed``.
        It is None while the run is going.
    seconds
        Wall time, less any first-use compiling. For a `Search`, the time since it was opened.
    rebuilt_islands
        How often an island's epoch was lost with its worker, and run again.
    engines
        Each engine's share of the ``evaluations`` and of the ``gain``.
    history
        A row for each island and epoch, thinned out in long runs. Its ``cost`` is the best until then,
        and with several objectives, the best sum of them.
    busy
        The share of the workers' time after start-up in which they searched or evaluated.
    waiting
        The rest, in seconds summed over the workers: ``start_up``, ``restarts`` of lost workers,
        the ``coordinator`` between epochs, and ``other_workers`` within one.
    """

    keys: np.ndarray
    cost: Any
    evaluations: int
    stop_reason: str | None
    seconds: float
    not_finite: int
    errors: int
    rebuilt_islands: int
    engines: dict[str, Share]
    history: tuple[Step, ...] = field(repr=False)
    busy: float = 1.0
    waiting: dict[str, float] = field(default_factory=dict)
    solution: Any = None
    feasible: bool = True
    violation: float = 0.0
    standard_error: Any = 0.0
    constraints: Any = field(default_factory=list)
    constraint_errors: Any = field(default_factory=list)
    omitted_trials: int = 0

    @property
    def trials(self) -> pa.Table:
        """A table with a row for each evaluation and each known point, in the order of evaluation.

        The columns are ``number``, ``solution``, ``cost``, ``constraints``, ``metrics``, ``status`` (``ok``,
        ``not_finite`` or ``failed``), ``error``, ``seconds`` and ``engine``. Where the evaluations had seeds,
        there is ``seed`` too.
        """
        return self._evaluations().trials

    @property
    def elites(self) -> pa.Table:
        """Up to eight of the best solutions that differ from each other, with the columns of `trials`.

        The result's own solution comes first. In a noisy run, the figures are means.
        """
        return self._evaluations().elites

    @property
    def front(self) -> pa.Table:
        """The feasible solutions that no other beats in every objective, with the columns of `trials`.

        They are in the order of the first objective, and of more than 1,000, an evenly spread choice is given.
        In a noisy run, the figures are means. With one objective, the front is the result's own solution.
        """
        return self._evaluations().front

    @property
    def metrics(self) -> dict[str, Any]:
        """The metrics of the solution's `Outcome`. In a noisy run, they are means."""
        return self._evaluations().metrics

    def importance(self, objective: int | None = None) -> dict[str, float]:
        """Return each variable's share of the variation in cost over the whole space. The shares sum to 1.

        They come from a model of the trials, and include what a variable does together with others. Where the
        trials are too few or the model fits them badly, a warning says so. Bare keys are named by their positions.

        Parameters
        ----------
        objective
            Which of several objectives, counted from 0. By default the shares are the means over all.
        """
        return self._evaluations().importance(objective)

    def _evaluations(self) -> Any:
        if "_tables" not in vars(self):
            raise RunError(
                "This result was not made by a run, so it has no trials. Read them with rkodist.load."
            )
        return vars(self)["_tables"]

    def _repr_html_(self) -> str:
        return result_html(self)


class CostError(RunError):
    """The cost function raised, crashed or timed out.

    Attributes
    ----------
    keys
        The keys on which it failed, if they are known.
    result
        The best point until then, or None if there was none.
    """

    def __init__(self, message: str, keys: np.ndarray | None = None, result: Result | None = None) -> None:
        super().__init__(message)
        self.keys = keys
        self.result = result
