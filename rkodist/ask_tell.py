"""The ask-and-tell interface, `Search`, for evaluations that run elsewhere."""

from __future__ import annotations

import math
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from numbers import Integral
from typing import Any, NoReturn

import numpy as np

from rkodist.campaign.admissible import admissible_records, admissible_starts
from rkodist.campaign.known import Known, known_records, new_to, note_bare_points, one_key_vector, record_of
from rkodist.campaign.outputs import result_of
from rkodist.campaign.settings import Settings, refuse_for_fronts
from rkodist.campaign.stored_trials import StoredTrials, ask_entry, result_entry
from rkodist.campaign.trials import Trial, Trials
from rkodist.checks import check_count
from rkodist.errors import InputError, warn
from rkodist.result import Result
from rkodist.search.budget import Limits
from rkodist.search.engines.protocol import Engine, has_own_step
from rkodist.search.evaluation.function import FunctionProblem
from rkodist.search.evaluation.records import Records
from rkodist.space import Space


class Search:
    """An ask-and-tell search: it proposes points, and is told their costs in any order, late, or never.

    It has the engines of `minimize`, and no budget. The same seed and calls give the same trials.

    Parameters
    ----------
    space
        A `Space`, or the length of a key vector.
    seed
        The seed of all random numbers in the search. A stored search keeps its own.
    run_dir
        A folder in which each call is saved before it returns. A `Search` with the same folder resumes from
        there, and several processes may use it at once.
    noisy, engines, known, fill, cheap_constraints, objectives
        As for `minimize`. A stored search keeps its engines, unless it is given others.
    start
        A solution or a list of them, which are the first trials.
    maximize
        Whether the figures that it is told are scores, of which the highest is the best.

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
        start: Any = None,
        known: Known | None = None,
        fill: Mapping[str, Any] | None = None,
        maximize: bool = False,
        cheap_constraints: Callable[[Any], Any] | None = None,
        objectives: int = 1,
    ) -> None:
        if not isinstance(space, Space | Integral):
            raise InputError(f"space is {space!r:.60}. Give a rkodist.Space, or the length of a key vector.")
        check_count("seed", seed, least=0)
        self._problem = problem = FunctionProblem.without_function(
            space, noisy, maximize, cheap_constraints, objectives
        )
        refuse_for_fronts(problem, engines=engines)
        settings = Settings.of(engines)
        for name, engine in (settings.engines or {}).items():
            if has_own_step(engine):
                raise InputError(
                    f"The engine {name!r} has its own step, which waits for costs. Give it ask and tell."
                )
        starts = admissible_starts(problem, problem.start_keys(start), int(seed), warn)
        known_points = admissible_records(problem, known_records(known, fill, problem, warn), warn)
        self._lock = threading.Lock()
        self._stored = None if run_dir is None else StoredTrials(run_dir, problem, settings, int(seed), warn)
        self._trials = None if self._stored else Trials(problem, settings.setup(problem, Limits()), int(seed))
        if known_points is not None or starts is not None:
            with self._current() as trials:
                self._add(trials, new_to(trials.ledger, known_points))
                if known_points is not None:
                    note_bare_points(trials.ledger, warn)
                if starts is not None and len(starts := trials.not_asked(starts)):
                    trials.queue_starts(starts)
                    self._log({"start": starts.tolist()})

    def __reduce__(self) -> NoReturn:
        raise InputError(
            "A Search cannot be pickled or copied. To go on in another process, give both searches the same run_dir."
        )

    def ask(self, count: int = 1) -> list[Trial]:
        """Return new trials. There are fewer only once every solution of a small space has been given out."""
        check_count("count", count, least=0)
        with self._current() as trials:
            self._checkpoint_if_due(trials)
            now = time.time()
            numbers = trials.ask(int(count), now)
            self._log(ask_entry(trials, int(count), numbers, now))
            return list(map(trials.trial, numbers))

    def tell(self, trial: Trial | int, cost: Any, constraints: Any = None, *, replace: bool = False) -> None:
        """Report the result of a trial.

        Parameters
        ----------
        trial
            A trial, or its number.
        cost
            A number, a list of them for several objectives, or an `Outcome`. It is NaN if the trial failed.
        constraints
            A number, an array or a dict. The trial is feasible where none is above 0.
        replace
            Whether this corrects what the trial was told before.
        """
        with self._current() as trials:
            number, keys = _number_and_keys(trials, trial, replace)
            record = record_of(self._problem, keys, cost, constraints)
            _check_has_constraints(trials, record, f"trial {number}")
            had_constraints = trials.ledger.has_constraints
            now = time.time()
            if number in trials.pending:
                record.seconds = [max(0.0, now - trials.pending[number].time)]
                trials.tell(number, record, now)
                self._log({"tell": number} | result_entry(record))
            else:
                self._checkpoint_if_due(trials)
                trials.correct(number, record)
                self._log({"replace": number} | result_entry(record))
            if not had_constraints:
                note_bare_points(trials.ledger, warn)

    def add(self, values: Any, cost: Any, constraints: Any = None) -> None:
        """Report the result of a solution evaluated elsewhere. The search builds on it, and does not propose it.

        Parameters
        ----------
        values
            The solution: a dict of values by name, or without a `Space`, a key vector.
        cost, constraints
            As for `tell`.
        """
        record = record_of(self._problem, one_key_vector(self._problem, values, "values"), cost, constraints)
        with self._current() as trials:
            _check_has_constraints(trials, record, "this solution")
            had_constraints = trials.ledger.has_constraints
            self._add(trials, record)
            if not had_constraints:
                note_bare_points(trials.ledger, warn)

    @property
    def pending(self) -> list[Trial]:
        """The trials that have been asked for and not told, oldest first."""
        with self._current() as trials:
            return list(map(trials.trial, trials.pending))

    @property
    def result(self) -> Result | None:
        """The best trial so far, or None until one has a finite cost."""
        with self._current() as trials:
            seconds = time.monotonic() - trials.began
            result = result_of(trials.ledger, self._problem, seconds, trials.stop_reason)
        return None if result.solution is None else result

    @contextmanager
    def _current(self) -> Iterator[Trials]:
        with self._lock, self._stored.current() if self._stored else nullcontext(self._trials) as trials:
            assert trials is not None
            yield trials

    def _add(self, trials: Trials, records: Records | None) -> None:
        if records is not None:
            self._checkpoint_if_due(trials)
            trials.add(records, time.time())
            entry = {"add": records.keys.tolist(), "replications": records.replications}
            self._log(entry | result_entry(records))

    def _checkpoint_if_due(self, trials: Trials) -> None:
        if trials.is_checkpoint_due:
            trials.restart_from_checkpoint()
            if self._stored:
                self._stored.save(trials)

    def _log(self, entry: dict[str, Any]) -> None:
        if self._stored:
            self._stored.append(entry)


def _check_has_constraints(trials: Trials, record: Records, subject: str) -> None:
    if record.constraints is None and trials.ledger.has_constraints and math.isfinite(record.costs[0]):
        raise InputError(
            f"Earlier trials were told constraints, and {subject} is not. Give them, or 0 if they hold."
        )


def _number_and_keys(trials: Trials, trial: Trial | int, may_be_told: bool) -> tuple[int, np.ndarray]:
    if isinstance(trial, bool) or not isinstance(trial, Trial | Integral):
        raise InputError(f"trial is {trial!r:.60}. Give a trial from ask, or its number.")
    number = trial.number if isinstance(trial, Trial) else int(trial)
    keys = trials.pending[number].keys if number in trials.pending else None
    if keys is None and 0 <= number < trials.asked:
        if not may_be_told:
            raise InputError(f"Trial {number} has been told already. To correct it, pass replace=True.")
        keys = trials.told(number).keys[0]
    if keys is None or (isinstance(trial, Trial) and not np.array_equal(trial.keys, keys)):
        raise InputError(
            f"Trial {number} is not from this search, or its keys were changed. "
            "To go on in another process, give both searches the same run_dir."
        )
    return number, keys
