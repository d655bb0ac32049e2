"""The result of a solve."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rkodist.middlemile.comparison import Comparison
from rkodist.middlemile.io import plan_csv
from rkodist.middlemile.io.writing import promises_csv
from rkodist.middlemile.model.clock import clock_time
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.plan import Plan, trucks_of
from rkodist.middlemile.model.promises import promises
from rkodist.middlemile.model.timetable import Timetable
from rkodist.middlemile.model.verdict import Verdict
from rkodist.storage.files import write_atomically
from rkodist.storage.history import Step


@dataclass(frozen=True)
class Solution(Verdict):
    """A feasible plan, with all the figures of a `Verdict`.

    Attributes
    ----------
    seconds
        The wall time of this call, less any first-use compiling.
    stop_reason
        ``time_limit``, ``epochs``, ``target``, ``no_progress``, ``converged``, ``optimal``,
        ``max_queries`` or ``interrupted``.
    summary
        All that ``summary.json`` holds.
    history
        The islands after each epoch. A cost is an objective with its sign turned.
    comparison
        The comparison with the ``start``: each change's worth, the steps of a rollout, and the stations and paths
        that get worse. None without a start.
    """

    seconds: float
    stop_reason: str
    summary: dict[str, Any] = field(repr=False)
    history: tuple[Step, ...] = field(repr=False)
    _network: Network = field(repr=False, compare=False)
    _plan: Plan = field(repr=False, compare=False)
    comparison: Comparison | None = field(default=None, repr=False, kw_only=True)

    @property
    def plan(self) -> list[tuple[str, str, str]]:
        """Origin, destination and departure (``HH:MM``) of each truck."""
        trucks = zip(*trucks_of(self._plan), strict=True)
        return [(*self._network.end_names(leg), clock_time(slot)) for leg, slot in trucks]

    def write_promises(self, path: str | os.PathLike[str]) -> None:
        """Write each served path's promise as CSV: the time to order by, the days to show, and their chance."""
        found = promises(Timetable(self._network, self._plan))
        write_atomically(Path(path), promises_csv(self._network, found).encode())

    def write_plan(self, path: str | os.PathLike[str]) -> None:
        """Write the plan as CSV, with each truck's arrival, packages and vehicles."""
        write_atomically(Path(path), plan_csv(self._network, self._plan).encode())
