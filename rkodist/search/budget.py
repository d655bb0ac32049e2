"""The limits of a search, and the budgets that measure its progress in time, evaluations or epochs."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import ClassVar

from rkodist.checks import check_number, check_optional_count, check_optional_seconds
from rkodist.search.ledger import Totals

EPOCHS_PER_EVALUATION_BUDGET = 100
OPEN_UNIT = 2000  # the evaluations in one unit of progress, for a search without limits


@dataclass(frozen=True)
class Limits:
    """The user's limits on one call. For a resumed run, they count from where it resumes."""

    time_limit: float | None = None
    epochs: int | None = None
    max_evaluations: int | None = None
    target: float | None = None
    stall_limit: float | None = None  # seconds without a better point

    def __post_init__(self) -> None:
        check_optional_seconds("time_limit", self.time_limit)
        check_optional_seconds("stall_limit", self.stall_limit)
        check_optional_count("epochs", self.epochs)
        check_optional_count("max_evaluations", self.max_evaluations)
        if self.target is not None:
            check_number("target", self.target)


class Budget(ABC):
    """Tracks what one call has spent against its limits.

    All limits hold in every subclass. The subclass decides the unit of progress over which cooling is planned.
    """

    repeatable: ClassVar[bool] = True  # no choice depends on the clock, so a seed gives one result
    waits_for_evaluations: ClassVar[bool] = True  # an epoch ends only when all its evaluations have ended
    resumes_exactly: ClassVar[bool] = False  # no choice depends on where the run was stopped and resumed

    def __init__(self, limits: Limits, totals: Totals, began: float) -> None:
        self.limits = limits
        self.totals = totals
        self._began = self._search_began = began
        self._earlier = Totals(totals.epochs, totals.evaluations, seconds=totals.seconds)
        self._last_evaluation = totals.evaluations + (limits.max_evaluations or math.inf)
        self._reserved = 0.0  # seconds
        self._reserved_evaluations = 0

    @property
    @abstractmethod
    def progress(self) -> float:
        """How far the run has come, in the unit in which rounds start and end."""

    @property
    def lasts_across_calls(self) -> bool:
        """Whether `progress` counts from the beginning of the run, so that a resumed run keeps its rounds."""
        return self.resumes_exactly or not (self.limits.time_limit or self.limits.max_evaluations)

    @property
    def has_known_end(self) -> bool:
        """Whether the run is meant to go on until `progress` is 1."""
        limits = self.limits
        is_limited = bool(limits.time_limit or limits.max_evaluations)
        return is_limited and limits.epochs is None and not limits.stall_limit

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    @property
    def total_seconds(self) -> float:
        """The seconds of this call and of the earlier ones on the same run."""
        return self._earlier.seconds + self.seconds

    @property
    def seconds_to_limit(self) -> float:
        return (self.limits.time_limit or math.inf) - self.seconds

    @property
    def seconds_left(self) -> float:
        """The seconds to the limit, less those that are reserved."""
        return self.seconds_to_limit - self._reserved

    @property
    def evaluations(self) -> int:
        return self.totals.evaluations - self._earlier.evaluations

    @property
    def max_evaluations(self) -> float:
        """The limit on evaluations, less those that are reserved."""
        return (self.limits.max_evaluations or math.inf) - self._reserved_evaluations

    @property
    def evaluations_left(self) -> float:
        return self._last_evaluation - self._reserved_evaluations - self.totals.evaluations

    @property
    def epochs(self) -> int:
        return self.totals.epochs - self._earlier.epochs

    def begin_search(self) -> None:
        self._search_began = time.monotonic()

    @contextmanager
    def reserving(self, seconds: float, evaluations: int = 0) -> Iterator[None]:
        """Withhold time and evaluations during the block, so that they are left for the work after it."""
        self._reserved_evaluations += evaluations
        self._reserved += seconds
        try:
            yield
        finally:
            self._reserved -= seconds
            self._reserved_evaluations -= evaluations


class TimeBudget(Budget):
    """A budget whose epochs are spans of time. Late islands and evaluations are not waited for."""

    repeatable = False
    waits_for_evaluations = False

    @property
    def search_seconds(self) -> float:
        return max(1e-3, time.monotonic() - self._search_began + self.seconds_left)

    @property
    def progress(self) -> float:
        by_time = (time.monotonic() - self._search_began) / self.search_seconds
        return max(by_time, self.evaluations / self.max_evaluations)


class CountBudget(Budget):
    """A budget whose epochs are numbers of evaluations."""

    @abstractmethod
    def epoch_work(self, usual: int, round_end: float = math.inf) -> float:
        """Return the number of evaluations in the next epoch, over all islands."""

    @abstractmethod
    def progress_of(self, work: float) -> float:
        """Return the progress that an epoch of `work` evaluations makes."""


class EvaluationBudget(CountBudget):
    """A budget whose progress is the share of `max_evaluations` that has been used."""

    @property
    def progress(self) -> float:
        return self.progress_of(self.evaluations)

    def epoch_work(self, usual: int, round_end: float = math.inf) -> float:
        share = min(1 / EPOCHS_PER_EVALUATION_BUDGET, round_end - self.progress)
        return min(usual, max(1, math.ceil(round(share / self.progress_of(1), 6))))

    def progress_of(self, work: float) -> float:
        return work / (self.max_evaluations if self.limits.max_evaluations else 1)


class EpochBudget(CountBudget):
    """A budget whose progress is the number of epochs, so that a resumed run continues exactly."""

    resumes_exactly = True

    @property
    def progress(self) -> float:
        return self.totals.epochs

    def epoch_work(self, usual: int, round_end: float = math.inf) -> float:
        return usual

    def progress_of(self, work: float) -> float:
        return 1


class OpenBudget(CountBudget):
    """The budget of a search without limits, which may end at any time."""

    waits_for_evaluations = False

    @property
    def progress(self) -> float:
        return self.progress_of(self.totals.evaluations)

    def epoch_work(self, usual: int, round_end: float = math.inf) -> float:
        """Return a small, fixed number of evaluations, since a stored search is rebuilt from its last few epochs."""
        return OPEN_UNIT / EPOCHS_PER_EVALUATION_BUDGET

    def progress_of(self, work: float) -> float:
        return work / OPEN_UNIT


def budget_for(limits: Limits, totals: Totals, began: float) -> Budget:
    """Return the kind of budget that suits the limits. Epochs take precedence, then time, then evaluations."""
    if limits.epochs is not None:
        return EpochBudget(limits, totals, began)
    if limits.time_limit is not None:
        return TimeBudget(limits, totals, began)
    return (EvaluationBudget if limits.max_evaluations else OpenBudget)(limits, totals, began)
