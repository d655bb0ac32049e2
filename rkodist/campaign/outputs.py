"""Builds the result of a run of `minimize` or `Search`, and the summary in its folder."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from rkodist.campaign.front import front_of
from rkodist.campaign.tables import Tables
from rkodist.result import Result, Share
from rkodist.search.evaluation.function import FunctionProblem
from rkodist.search.evaluation.records import ABSENT, Name, Records
from rkodist.search.evaluation.seen import solutions_of
from rkodist.search.incumbent import BestPoint
from rkodist.search.ledger import CHECK, KNOWN, RACE, START, UNSEEN, Ledger
from rkodist.search.usage import utilization
from rkodist.storage.plain import plain


class _Best(NamedTuple):
    """The best solution of a result, with costs in the user's own sign."""

    records: Records | None = None  # its one row, or the whole front with it first
    cost: Any = math.inf
    standard_error: Any = 0.0
    violation: float = 0.0
    constraints: Mapping[Name, float] = {}
    constraint_errors: Mapping[Name, float] = {}

    @property
    def keys(self) -> np.ndarray | None:
        return None if self.records is None else self.records.keys[0].copy()


def result_of(ledger: Ledger, problem: FunctionProblem, seconds: float, stop_reason: str | None) -> Result:
    """Return the result so far. Until a cost has been finite, it has no keys and no solution."""
    totals = ledger.totals
    log = ledger.log
    sign = problem.sign
    assert log is not None
    best = _best_of(ledger, problem)
    keys = best.keys
    busy, waiting = utilization(totals.worker_seconds)
    history = ledger.history
    if sign < 0:
        history = [step._replace(cost=-step.cost, island_cost=-step.island_cost) for step in history]
    result = Result(
        keys=np.empty(0) if keys is None else keys,
        cost=best.cost,
        evaluations=totals.evaluations,
        stop_reason=stop_reason,
        seconds=seconds,
        not_finite=totals.not_finite,
        errors=totals.errors,
        rebuilt_islands=totals.rebuilt_islands,
        engines=_shares(ledger),
        history=tuple(history),
        busy=busy if busy or any(waiting.values()) else 1.0,
        waiting=waiting,
        solution=None if keys is None else problem.solution(keys),
        feasible=keys is not None and not best.violation,
        violation=best.violation,
        standard_error=best.standard_error,
        constraints=_by_name_or_position(best.constraints),
        constraint_errors=_by_name_or_position(best.constraint_errors),
        omitted_trials=log.position.omitted,
    )
    tables = Tables(
        read=log.snapshot(),
        best=best.records,
        space=problem.space,
        sign=sign,
        run_seed=ledger.seed if problem.takes_seed else None,
        is_noisy=problem.is_noisy,
        valid_from=log.position.valid_from,
        n_objectives=problem.n_objectives,
    )
    object.__setattr__(result, "_tables", tables)
    return result


def best_in_summary(ledger: Ledger, problem: FunctionProblem) -> dict[str, Any]:
    """Return the entries of the summary that describe the best solution."""
    best = _best_of(ledger, problem)
    keys = best.keys
    summary: dict[str, Any] = {"cost": None, "keys": None}
    if keys is not None:
        summary = {"cost": best.cost, "keys": keys.tolist()}
    if problem.sign < 0:
        summary["maximize"] = True
    if problem.space:
        summary["solution"] = None if keys is None else plain(problem.solution(keys))
    if problem.has_constraints or ledger.has_constraints:
        summary["feasible"] = keys is not None and not best.violation
        summary["violation"] = None if keys is None else best.violation
        summary["constraints"] = _by_name_or_position(best.constraints)
    if problem.is_noisy:
        summary["standard_error"] = best.standard_error
    if problem.n_objectives > 1:
        summary["front_size"] = 0 if best.violation else len(best.records or ())
    return summary


def _best_of(ledger: Ledger, problem: FunctionProblem) -> _Best:
    if problem.n_objectives > 1:
        return _balanced_point(ledger, problem)
    incumbent = ledger.incumbent
    assert isinstance(incumbent, BestPoint)
    incumbent.refresh()
    point = incumbent.point
    return _Best(
        records=incumbent.as_records() if point else None,
        cost=problem.sign * (point.cost if point else math.inf) + 0.0,
        standard_error=incumbent.standard_error,
        violation=incumbent.violation,
        constraints=incumbent.constraints,
        constraint_errors=incumbent.constraint_errors,
    )


def _balanced_point(ledger: Ledger, problem: FunctionProblem) -> _Best:
    assert ledger.log is not None
    count = problem.n_objectives
    front = front_of(ledger.log.snapshot()(), solutions_of(problem.space), problem.is_noisy)
    if front is None:
        return _Best(cost=[problem.sign * math.inf] * count, standard_error=[0.0] * count)
    records = front.records
    errors = front.errors.tolist()
    assert records.objectives is not None
    values = [] if records.constraints is None else records.constraints[0].tolist()
    given = {name: value for name, value in zip(records.names, values, strict=True) if value != ABSENT}
    return _Best(
        records=records,
        cost=(problem.sign * records.objectives[0] + 0.0).tolist(),
        standard_error=errors[:count],
        violation=records.violations().item(0),
        constraints=given,
        constraint_errors={name: errors[count + records.names.index(name)] for name in given},
    )


def _shares(ledger: Ledger) -> dict[str, Share]:
    efforts = {
        name: effort
        for name, effort in ledger.efforts.items()
        if name not in (START, KNOWN, CHECK, RACE, UNSEEN)
    }
    evaluations = sum(effort.evaluations for effort in efforts.values()) or 1
    gain = sum(effort.gain for effort in efforts.values()) or 1
    return {
        name: Share(effort.evaluations / evaluations, effort.gain / gain) for name, effort in efforts.items()
    }


def _by_name_or_position(values: Mapping[Name, float]) -> dict[str, float] | list[float]:
    if all(isinstance(name, int) for name in values):
        return list(values.values())
    return {str(name): value for name, value in values.items()}
