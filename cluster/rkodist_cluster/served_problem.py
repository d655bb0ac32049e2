"""A problem in a worker process, for single evaluations and for islands. The search is imported on first use."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

from rkodist.search.problem import Problem
from rkodist_cluster.served_function import ServedFunction

if TYPE_CHECKING:
    from rkodist.search.engines.protocol import Engine
    from rkodist_cluster.island_host import IslandHost


class ServedProblem(ServedFunction):
    """A `ServedFunction` that can also run islands in its worker process."""

    def __init__(self, problem: Problem, engines: dict[str, Engine] | None = None) -> None:
        super().__init__(problem)
        if engines:
            self._host.load(engines)

    def islands(self, method: str, *arguments: Any) -> Any:
        """Call a method of this worker's `IslandHost`, and return its result."""
        return getattr(self._host, method)(*arguments)

    @cached_property
    def _host(self) -> IslandHost:
        from rkodist_cluster.island_host import IslandHost

        return IslandHost(self._problem)
