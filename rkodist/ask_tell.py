"""`Search`, for evaluations that run elsewhere."""

import math
import os
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from numbers import Integral
from typing import Any

import numpy as np

from rkodist.checks import check_count
from rkodist.errors import InputError
from rkodist.result import Result
from rkodist.search.allocation import Setup
from rkodist.search.answers import BadCost, as_costs, as_excess
from rkodist.search.engines import choose_engines, default_engines
from rkodist.search.engines.protocol import Engine, has_own_step
from rkodist.search.function import FunctionProblem
from rkodist.space import Space
from rkodist.stored_trials import StoredTrials
from rkodist.trials import Trial, Trials


class Search:
    """Gives out points, and is told their costs: in any order, late, or never.

    It has the engines of `minimize`, and no budget. The same seed and calls give the same trials.

    Parameters
    ----------
    space
        A `Space`, or the length of a key vector.
    seed
        Of all random numbers in the search. A stored search keeps its own.
    run_dir
        A folder that keeps each call before it returns. A `Search` with the same folder goes on from
        there, and several processes may use it at once.
    noisy, engines
        As for `minimize`.

    Examples
    --------
    >>> from rkodist import Integer, Space
    >>> search = Search(Space(trucks=Integer(1, 10)))
    >>> while trials := search.ask(4):
    ...     for trial in trials:
    ...         search.tell(trial, abs(trial.solution["trucks"] - 7))
    >>> search.result.solution, search.result.stop_reason
    ({'trucks': 7}, 'exhausted')
    """

    def __init__(
        self,
        space: Space | int,
        seed: int = 1,
        run_dir: str | os.PathLike[str] | None = None,
        *,
        noisy: bool = False,
        engines: str | Engine | Iterable[str | Engine] | None = None,
    ) -> None:
        if not isinstance(space, Space | Integral):
            raise InputError(f"space is {space!r:.60}. Give a rkodist.Space, or the length of a key vector.")
        check_count("seed", seed, least=0)
        # The caller evaluates, so neither function is ever called. Any trial may be told constraints.
        problem = FunctionProblem(len, space, False, "raise", len, noisy)
        setup = Setup(choose_engines(default_engines(problem) if engines is None else engines))
        if name := next((name for name, engine in setup.engines.items() if has_own_step(engine)), None):
            raise InputError(
                f"The engine {name!r} has its own step, which waits for costs. Give it ask and tell."
            )
        self._lock = threading.Lock()
        self._stored = None if run_dir is None else StoredTrials(run_dir, problem, setup, int(seed))
        self._trials = None if self._stored else Trials(problem, setup, int(seed))

    def ask(self, count: int = 1) -> list[Trial]:
        """New trials. There are fewer only once every solution of a small space has been given out."""
        check_count("count", count, least=0)
        with self._current() as trials:
            asked = list(map(trials.trial, trials.ask(int(count))))
            if self._stored:
                self._stored.record_ask(int(count), asked)
        return asked

    def tell(self, trial: Trial | int, cost: float, constraints: Any = None) -> None:
        """Give the cost of a trial or of its number, or NaN if it failed.

        `constraints` is a number or an array. The trial is feasible where none is above 0.
        """
        try:
            cost = float(as_costs(cost, 1, batched=False)[0])
        except BadCost:
            raise InputError(
                f"cost is {cost!r:.60}. Give one number, or NaN for a trial that failed."
            ) from None
        excess = None if constraints is None else float(as_excess(constraints, 1, batched=False)[0])
        with self._current() as trials:
            number = _pending_number(trials, trial)
            if excess is None and trials.has_constraints and math.isfinite(cost):
                raise InputError(
                    f"Earlier trials were told constraints, and trial {number} is not. Give them, or 0 if they hold."
                )
            trials.tell(number, cost, excess)
            if self._stored:
                self._stored.record_tell(number, cost, excess)

    @property
    def pending(self) -> list[Trial]:
        """The trials that have been asked for and not told, oldest first."""
        with self._current() as trials:
            return list(map(trials.trial, trials.pending))

    @property
    def result(self) -> Result | None:
        """The best trial so far, or None until one has a finite cost."""
        with self._current() as trials:
            return trials.result

    @contextmanager
    def _current(self) -> Iterator[Trials]:
        with self._lock, self._stored.current() if self._stored else nullcontext(self._trials) as trials:
            assert trials is not None
            yield trials


def _pending_number(trials: Trials, trial: Trial | int) -> int:
    if isinstance(trial, bool) or not isinstance(trial, Trial | Integral):
        raise InputError(f"trial is {trial!r:.60}. Give a trial from ask, or its number.")
    number = trial.number if isinstance(trial, Trial) else int(trial)
    if 0 <= number < trials.asked and number not in trials.pending:
        raise InputError(f"Trial {number} has been told already. Tell each trial once.")
    if number not in trials.pending or (
        isinstance(trial, Trial) and not np.array_equal(trial.keys, trials.pending[number].keys)
    ):
        raise InputError(
            f"Trial {number} is not from this search, or its keys were changed. "
            "To go on in another process, give both searches the same run_dir."
        )
    return number
