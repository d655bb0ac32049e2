"""The migration of elites between islands: its settings and topologies."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rkodist.checks import check_count, check_optional_count
from rkodist.errors import InputError
from rkodist.search.state import IslandRecord

Topology = Callable[[int, int, np.random.Generator], list[int]]

# Each gives the islands from which `island`, one of `count`, gets its migrants.
TOPOLOGIES: dict[str, Topology] = {
    "ring": lambda island, count, rng: [(island - 1) % count],
    "complete": lambda island, count, rng: [other for other in range(count) if other != island],
    "random": lambda island, count, rng: [(island + int(rng.integers(1, count))) % count],
}


@dataclass(frozen=True)
class Migration:
    """How islands exchange elites, and when a stalled one restarts.

    Parameters
    ----------
    topology
        ``"ring"``, ``"complete"`` or ``"random"``.
    interval
        Epochs between migrations.
    elites
        The most migrants that an island takes at a time. 0 turns migration off.
    restart_patience
        Epochs without change after which an island restarts from an elite. None turns restarts off.
    """

    topology: Literal["ring", "complete", "random"] = "ring"
    interval: int = 1
    elites: int = 1
    restart_patience: int | None = 8

    def __post_init__(self) -> None:
        if not isinstance(self.topology, str) or self.topology not in TOPOLOGIES:
            raise InputError(f"There is no topology {self.topology!r}. Choose from {', '.join(TOPOLOGIES)}.")
        check_count("interval", self.interval)
        check_count("elites", self.elites, least=0)
        check_optional_count("restart_patience", self.restart_patience)


def migrate(
    islands: list[IslandRecord], open_to: list[bool], settings: Migration, rng: np.random.Generator
) -> None:
    """Send elites to the islands that are open to them."""
    if len(islands) < 2:
        return
    for index, island in enumerate(islands):
        if open_to[index]:
            sources = TOPOLOGIES[settings.topology](index, len(islands), rng)
            elites = (point for source in sources for point in islands[source].elites)
            island.send(heapq.nsmallest(settings.elites, elites, key=lambda point: point.cost))
