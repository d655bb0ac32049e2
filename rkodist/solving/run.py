"""One call's work on a solve: its clock, its best plan, and the files that show them."""

import math
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from rkodist.middlemile.io import plan_csv
from rkodist.middlemile.problem import MiddleMile
from rkodist.search.problem import Arrays
from rkodist.search.state import SearchState
from rkodist.solving.filenames import PLAN
from rkodist.solving.keeping import BestPlan
from rkodist.solving.listening import Listener, Progress
from rkodist.solving.options import Options
from rkodist.storage.files import write_atomically, write_json
from rkodist.storage.folder import SUMMARY, RunFolder
from rkodist.storage.history import Step, thinned
from rkodist_cluster.connection import Connection


@dataclass
class Run:
    options: Options
    best: BestPlan
    state: SearchState
    folder: RunFolder | None
    listener: Listener
    connection: Connection | None
    interrupted: Callable[[], bool]
    began: float
    extras: Arrays = field(default_factory=dict)  # stored with each checkpoint
    facts: dict[str, Any] = field(default_factory=dict)  # shown in the summary
    facts_from: list[Callable[[], dict[str, Any]]] = field(default_factory=list)  # and those that change
    notes: list[str] = field(default_factory=list)
    before_saving: list[Callable[[], None]] = field(default_factory=list)
    after_saving: list[Callable[[], None]] = field(default_factory=list)
    kept_back: float = 0.0  # seconds for what follows the method

    def __post_init__(self) -> None:
        self.earlier_seconds = self.state.totals.seconds

    @property
    def problem(self) -> MiddleMile:
        return self.best.problem

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.began

    @property
    def total_seconds(self) -> float:
        return self.earlier_seconds + self.seconds

    @property
    def seconds_left(self) -> float:
        return (self.options.budget.time_limit or math.inf) - self.kept_back - self.seconds

    def reason_to_stop(self) -> str | None:
        verdict, target = self.best.verdict, self.options.target
        reasons = {
            "interrupted": self.interrupted(),
            "optimal": self.best.is_optimal,
            "target": verdict is not None and target is not None and verdict.objective >= target,
            "max_queries": self.best.scorer.is_spent,
            "time_limit": self.seconds_left <= 0,
        }
        return next((reason for reason, holds in reasons.items() if holds), None)

    def learn(self) -> Arrays | None:
        """Fit the surrogate to the black box, where there is one and that is due."""
        revision = None if self.reason_to_stop() else self.best.scorer.learn(self.best.plan)
        self.use_surrogate(revision or {})
        return revision

    def use_surrogate(self, revision: Arrays) -> None:
        if surrogate := {name: array for name, array in revision.items() if name != "domains"}:
            self.best.problem = self.problem.revised(surrogate)

    def note(self, text: str) -> None:
        self.notes.append(text)
        self.listener.note(text)

    def record(self, source: str) -> None:
        """Add the best plan to the history, for a method that has no islands."""
        if self.best.verdict:
            totals, cost = self.state.totals, -self.best.verdict.objective
            step = Step(self.total_seconds, totals.epochs, totals.evaluations, cost, -1, source, cost)
            self.state.history = thinned([*self.state.history, step])

    def show(self, stage: str) -> None:
        left, state = max(0.0, self.seconds_left + self.kept_back), self.state
        self.listener.progress(
            Progress(stage, self.best.verdict, self.seconds, left, state.totals.epochs, state.islands)
        )

    def save(self, stop_reason: str | None = None) -> None:
        if self.folder is None:
            return
        path = self.folder.path

        def write_outputs() -> None:
            write_atomically(path / PLAN, plan_csv(self.problem.network, self.best.plan).encode())
            write_json(path / SUMMARY, self.summary(stop_reason))
            for write in self.after_saving:
                write()

        self.state.totals.seconds = self.total_seconds
        for prepare in self.before_saving:
            prepare()
        self.extras.update(plan=np.flatnonzero(self.best.plan), bound=np.array(self.best.bound))
        self.extras["coverage"] = np.array(self.best.verdict.coverage if self.best.verdict else ())
        self.folder.save(self.state, self.extras, write_outputs)

    def save_if_due(self) -> None:
        if self.folder is not None and self.folder.save_is_due:
            self.save()

    def summary(self, stop_reason: str | None) -> dict[str, Any]:
        state, totals, best = self.state, self.state.totals, self.best
        n_slots = max(1, self.problem.network.open_slots.sum())
        infeasible, dominated = (self.extras.get("pruned", np.zeros(2)) / n_slots).tolist()
        shown = ("engine", "evaluations", "seconds", "restarts", "migrants", "host")
        return {
            **(best.verdict.as_json() if best.verdict else {}),
            "seconds": self.seconds,
            "stop_reason": stop_reason,
            "bound": max(best.bound, best.verdict.objective) if best.verdict else best.bound,
            "optimal": best.is_optimal,
            "method": self.options.method,
            "seed": self.options.seed,
            "weights": list(self.options.weights),
            "total_seconds": self.total_seconds,
            "epochs": totals.epochs,
            "evaluations": totals.evaluations,
            "coordinating_seconds": totals.coordinating_seconds,
            "rebuilt_islands": totals.rebuilt_islands,
            "engines": {name: asdict(effort) for name, effort in state.efforts.items()},
            "islands": [{name: getattr(island, name) for name in shown} for island in state.islands],
            "pruned": {"share": infeasible + dominated, "infeasible": infeasible, "dominated": dominated},
            **self.facts,
            **{name: value for source in self.facts_from for name, value in source().items()},
            "notes": self.notes,
        }
