"""Where epochs run."""

from collections.abc import Callable
from typing import Protocol, cast

from rkodist.search.engines.protocol import Engine
from rkodist.search.interrupts import never
from rkodist.search.island import Job, Outcome, run_epoch
from rkodist.search.problem import Arrays, Problem, Revisable


class Workers(Protocol):
    rebuilt: int  # jobs that were lost with their worker, and run again

    def planned(self) -> int:
        """How many there will be once all have started. It grows with a cluster."""

    def count(self) -> int:
        """How many can work now, at least 1."""

    def at_work(self) -> bool:
        """Whether an outcome is still to come."""

    def revise(self, revision: Arrays) -> None:
        """Later jobs are for the problem with this revision."""

    def submit(self, job: Job) -> None: ...

    def collect(self, seconds: float) -> list[Outcome]:
        """Outcomes so far, after waiting at most `seconds` for the first."""

    def close(self) -> None: ...


class ThisProcess:
    """The one worker that needs no Ray. It runs a job as soon as it gets it."""

    rebuilt = 0

    def __init__(
        self, problem: Problem, engines: dict[str, Engine], interrupted: Callable[[], bool] = never
    ) -> None:
        self._given = self._problem = problem
        self._engines, self._interrupted = engines, interrupted
        self._outcomes: list[Outcome] = []

    def planned(self) -> int:
        return 1

    def count(self) -> int:
        return 1

    def at_work(self) -> bool:
        return bool(self._outcomes)

    def revise(self, revision: Arrays) -> None:
        self._problem = cast(Revisable, self._given).revised(revision)

    def submit(self, job: Job) -> None:
        if not any(outcome.failure for outcome in self._outcomes):
            self._outcomes.append(run_epoch(self._problem, self._engines[job.engine], job, self._interrupted))

    def collect(self, seconds: float) -> list[Outcome]:
        outcomes, self._outcomes = self._outcomes, []
        return outcomes

    def close(self) -> None:
        self._outcomes.clear()
