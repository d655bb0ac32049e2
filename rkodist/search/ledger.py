"""The ledger holds what a run has spent and found. Every evaluation is entered here, once, as it ends."""

from dataclasses import dataclass, field

import numpy as np

from rkodist.search.evaluation.log import Log
from rkodist.search.evaluation.records import Records
from rkodist.search.evaluation.replications import Replications
from rkodist.search.evaluation.seen import Seen
from rkodist.search.incumbent import Incumbent
from rkodist.storage.history import Step, thinned

# The streams of random numbers other than the islands'. OUTSIDE is for work between epochs, such as hill climbing.
RESTARTS, MIGRATION, OUTSIDE, ADVICE, UNSEEN_POINTS = range(1, 6)
# The sources of points that are neither an engine nor an adviser.
START = "start"
KNOWN = "known"
CHECK = "check"
RACE = "race"
UNSEEN = "unseen"
MOST_ERROR_KINDS = 5


@dataclass
class Effort:
    """The evaluations and time that an engine or adviser has spent, and its part of the gain in the best cost."""

    evaluations: int = 0
    seconds: float = 0.0
    gain: float = 0.0


@dataclass
class Totals:
    """The counts of a run, over all calls on it."""

    epochs: int = 0
    evaluations: int = 0
    not_finite: int = 0
    errors: int = 0
    seconds: float = 0.0
    working_seconds: float = 0.0  # summed over the jobs
    coordinating_seconds: float = 0.0  # time in which all islands waited for the coordinator
    rebuilt_islands: int = 0
    worker_seconds: dict[str, float] = field(default_factory=dict)  # see `usage.utilization`
    gained_at: float | None = None  # the run's seconds when the incumbent last improved


class Ledger:
    """Counts a run's evaluations, and passes each record on to the log and the incumbent.

    A run of `solve` has no log, since its walks make millions of moves a second. Beside a log, an index finds the
    earlier results of a point. That is `seen` for a function without noise, and `replications` for one with.
    """

    def __init__(
        self,
        incumbent: Incumbent,
        log: Log | None = None,
        seen: Seen | None = None,
        replications: Replications | None = None,
    ) -> None:
        self.incumbent = incumbent
        self.log = log
        self.seen = seen
        self.replications = replications
        self.seed = 0
        self.totals = Totals()
        self.efforts: dict[str, Effort] = {}
        self.history: list[Step] = []
        self.has_constraints = False
        self.first_errors: dict[str, str] = {}  # the first error of each kind in this call

    def rng(self, stream: int) -> np.random.Generator:
        """Return a generator that follows from the seed and the epoch, so that no checkpoint has to hold one."""
        return np.random.default_rng([self.seed, self.totals.epochs, 0, stream])

    def effort(self, source: str) -> Effort:
        if source not in self.efforts:
            self.efforts[source] = Effort()
        return self.efforts[source]

    def record(self, source: str, records: Records, evaluations: int) -> None:
        """Count and keep evaluations that have just ended.

        `evaluations` may exceed the number of records: a walk has one record for many, and a halved call has none.
        """
        totals = self.totals
        totals.evaluations += evaluations
        self.effort(source).evaluations += evaluations
        if len(records.costs):
            not_finite, errors = records.count_faults()
            totals.not_finite += not_finite
            totals.errors += errors
            self._keep(source, records)
        elif self.log:
            self.log.skip(evaluations)

    def merge(self, source: str, totals: Totals, records: Records | None, omitted: int) -> None:
        """Enter what the ledger of a worker has counted and kept during one job."""
        self.totals.evaluations += totals.evaluations
        self.totals.not_finite += totals.not_finite
        self.totals.errors += totals.errors
        self.effort(source).evaluations += totals.evaluations
        if records is not None and len(records):
            records.numbers = ()
            self._keep(source, records)
        if self.log:
            self.log.skip(omitted)

    def count(self, records: Records) -> None:
        """Count records that were written to the log after the last checkpoint of a run that was killed."""
        not_finite, errors = records.count_faults()
        self.totals.not_finite += not_finite
        self.totals.errors += errors
        for engine in records.engines:
            self.totals.evaluations += engine != KNOWN
            self.effort(engine).evaluations += engine != KNOWN

    def add_known(self, records: Records) -> None:
        """Enter evaluations that were made elsewhere. They are kept and learned from, and not counted."""
        assert self.log is not None
        if self.replications:
            records.replications = self.replications.numbers_for_known(records)
        self.log.append_all(records, KNOWN)
        self.learn(records)
        self.incumbent.observe_known(records.keys)

    def learn(self, records: Records) -> None:
        """Pass records that are already in the log to the index and the incumbent."""
        self.has_constraints |= records.constraints is not None
        self.incumbent.observe(records, *records.best())
        if self.seen:
            self.seen.add(records)
        if self.replications:
            self.replications.add(records)

    def record_work(self, source: str, seconds: float, gain: float) -> None:
        self.totals.working_seconds += seconds
        self.effort(source).seconds += seconds
        self.effort(source).gain += gain

    def record_step(self, seconds: float, best: float, island: int, source: str, cost: float) -> None:
        self.history.append(
            Step(seconds, self.totals.epochs, self.totals.evaluations, best, island, source, cost)
        )

    def end_epoch(self) -> None:
        self.totals.epochs += 1
        self.history = thinned(self.history)

    def _keep(self, source: str, records: Records) -> None:
        row, rank = records.best()
        self.has_constraints |= records.constraints is not None
        if self.log:
            self.log.append(records, source, row, rank)
        self.incumbent.observe(records, row, rank)
        if self.totals.errors and len(self.first_errors) < MOST_ERROR_KINDS:
            for error in filter(None, records.errors):
                self.first_errors.setdefault(error.partition(":")[0], error)
