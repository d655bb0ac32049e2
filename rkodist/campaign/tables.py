"""A run's evaluations as the tables that users get: all the trials, and the elites."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from rkodist.campaign.means import replicated_means
from rkodist.checks import check_optional_count
from rkodist.errors import RunError, warn
from rkodist.search.archive import NEAR_DUPLICATE, SIZE, are_near_duplicates
from rkodist.search.evaluation.records import Records, joined
from rkodist.search.evaluation.seeds import seed_of
from rkodist.search.evaluation.seen import solutions_of
from rkodist.search.ledger import KNOWN
from rkodist.space import Space

if TYPE_CHECKING:
    import pyarrow as pa


@dataclass(frozen=True)
class Tables:
    """A result's tables, built on first use. `best` is the result's solution, followed by the rest of any front."""

    read: Callable[[], Records]
    best: Records | None
    space: Space | None
    sign: float
    run_seed: int | None  # where the evaluations had seeds
    is_noisy: bool
    valid_from: int  # the records before this one are of a function that has changed since
    n_objectives: int

    @cached_property
    def trials(self) -> pa.Table:
        return self._table(self._records)

    @cached_property
    def elites(self) -> pa.Table:
        return self._table(self._elites)

    @cached_property
    def front(self) -> pa.Table:
        records = self.best
        if records is not None and records.violations()[0]:
            return self.elites.slice(0, 0)
        if records is None or records.objectives is None:
            return self.elites.slice(0, 1)
        return self._table(records.take(records.objectives[:, 0].argsort(kind="stable")))

    @cached_property
    def metrics(self) -> dict[str, Any]:
        if self.best is None:
            return {}
        return (self._elites if self.is_noisy else self.best).metrics[0] or {}

    def importance(self, objective: int | None) -> dict[str, float]:
        """Return each variable's share of the variation in one objective, or its mean share over all of them."""
        from rkodist.campaign.importance import importance_of  # SciPy is slow to import

        check_optional_count("objective", objective, least=0, most=self.n_objectives - 1)
        records = self._records
        records = records.take(np.flatnonzero(np.array(records.numbers, int) >= self.valid_from))
        columns = [records.costs] if records.objectives is None else list(records.objectives.T)
        chosen = columns if objective is None else columns[objective : objective + 1] or columns
        # An objective that never changes has no shares to add.
        chosen = [costs for costs in chosen if len(np.unique(costs[np.isfinite(costs)])) > 1] or chosen
        found = [importance_of(records.keys, costs, self.space) for costs in chosen]
        for doubt in dict.fromkeys(each.doubt for each in found if each.doubt):
            warn(doubt)
        return {name: float(np.mean([each.shares[name] for each in found])) for name in found[0].shares}

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the built tables, since the run folder and the space's options may not be available elsewhere."""
        return _Built, (self.trials, self.elites, self.front, self.metrics)

    @cached_property
    def _records(self) -> Records:
        return self.read()

    @cached_property
    def _elites(self) -> Records:
        """The result's solution, and then the best others that are no near-duplicates of a better one."""
        records = self._records
        if self.best is None:
            return records.take([])
        if self.n_objectives > 1:
            return self.best.take(range(min(SIZE, len(self.best))))
        solutions = solutions_of(self.space)
        is_valid = (records.violations() < math.inf) & (np.array(records.numbers, int) >= self.valid_from)
        records = records.take(np.flatnonzero(is_valid))
        if self.is_noisy and len(records):
            records = replicated_means(records, solutions)
        codes = solutions.codes(records.keys)
        best_codes = solutions.codes(self.best.keys)
        own = np.flatnonzero((codes == best_codes).all(axis=1))
        first = _with_origin(self.best, records.take(own[:1]))
        chosen = [best_codes[0]]
        rows: list[int] = []
        order = records.order()
        while len(rows) < SIZE - 1 and len(
            order := order[~are_near_duplicates(chosen[-1], codes[order], self._differing_share)]
        ):
            rows.append(order[0])
            chosen.append(codes[order[0]])
        return joined([first, records.take(rows)])

    @property
    def _differing_share(self) -> float:
        """The share of keys that has to differ. In a space, another value of any one variable is enough."""
        return 1 / (2 * self.space.n_keys) if self.space else NEAR_DUPLICATE

    def _table(self, records: Records) -> pa.Table:
        import pyarrow as pa  # it is slow to import

        from rkodist.campaign import columns

        is_failed = np.array([error is not None for error in records.errors], bool)
        is_finite = records.usable_costs < math.inf
        if records.excess is not None:
            is_finite &= records.excess < math.inf
        table = {
            "number": pa.array(records.numbers, pa.int64()),
            "solution": columns.solutions(records.keys, self.space),
            "cost": columns.costs(records, self.sign, self.n_objectives, is_failed),
            "constraints": columns.constraints(records),
            "metrics": columns.metrics(records.metrics),
            "status": pa.array(
                np.where(is_failed, "failed", np.where(is_finite, "ok", "not_finite")).tolist(), pa.string()
            ),
            "error": pa.array(records.errors, pa.string()),
            "seconds": pa.array(records.seconds, pa.float64()),
            "engine": pa.array(records.engines, pa.string()),
        }
        if (run_seed := self.run_seed) is not None:
            rows = zip(records.replications, records.engines, strict=True)
            seeds = [None if engine == KNOWN else seed_of(run_seed, number) for number, engine in rows]
            table["seed"] = pa.array(seeds, pa.int64())
        return pa.table(table)


@dataclass(frozen=True)
class _Built:
    """The tables of a result that has been pickled."""

    trials: pa.Table
    elites: pa.Table
    front: pa.Table
    metrics: dict[str, Any]

    def importance(self, objective: int | None) -> dict[str, float]:
        raise RunError(
            "A result that was pickled lacks its space. Call importance before, or on rkodist.load(run_dir)."
        )


def _with_origin(best: Records, logged: Records) -> Records:
    """Return the best solution's row, with the number, engine, seconds and replication of its row in the log."""
    row = best.take([0])
    row.numbers = logged.numbers or [None]  # type: ignore[list-item]
    row.engines = logged.engines or [KNOWN]
    if len(logged):
        row.seconds = logged.seconds
        row.replications = logged.replications
        row.metrics = [best.metrics[0] or logged.metrics[0]]
    return row
