"""A cost function in a worker process. This imports little, so that a worker restarts quickly after a crash."""

from dataclasses import replace
from typing import Any

import numpy as np

from rkodist.search.evaluation.calling import Call, CallResult, call_function
from rkodist.search.evaluation.records import Records
from rkodist.search.problem import Problem
from rkodist_cluster.processes.worker import format_error

# Calls and bare costs travel as built-in types, which pickle several times quicker than arrays and classes.
Answer = CallResult | list[list[float]]  # the latter holds the costs and the seconds


def arguments_of(call: Call) -> tuple[Any, ...]:
    """Return the arguments of `ServedFunction.evaluate`."""
    return np.asarray(call.keys, float).tobytes(), len(call.keys), call.seeds, call.stop_at, call.repairs


def result_of(call: Call, answer: Answer) -> CallResult:
    """Return the result for which `ServedFunction.evaluate` gave this answer."""
    if isinstance(answer, CallResult):
        return answer
    costs, seconds = answer
    records = Records.of(call.keys[: len(costs)], np.array(costs))
    records.seconds = seconds
    return CallResult(records)


class ServedFunction:
    """The object that evaluates a problem's cost function in a worker process."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        if hasattr(problem, "warm_up"):
            problem.warm_up()

    def evaluate(
        self, keys: bytes, rows: int, seeds: list[int] | None, stop_at: list[float] | None, repairs: bool
    ) -> Answer:
        """Evaluate the rows of keys. Return only their costs and seconds if there is nothing else to report."""
        call = Call(np.frombuffer(keys).reshape(rows, -1), seeds, stop_at, repairs)
        records, failure = call_function(self._problem, call)
        if failure and failure.cause:
            failure = replace(failure, text=format_error(failure.cause))
        if failure or repairs or not records.has_only_costs:
            return CallResult(records, failure)
        return [records.costs.tolist(), records.seconds]
