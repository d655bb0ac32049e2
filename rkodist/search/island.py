"""An island is a population that one engine works on. It lives in a worker, and does not know which."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from rkodist.search.archive import are_near_duplicates
from rkodist.search.problem import Arrays, Point


@dataclass
class Island:
    """All that an island keeps from one epoch to the next."""

    state: Arrays = field(default_factory=dict)  # the engine's; empty until it has started
    memory: Arrays = field(default_factory=dict)  # outlasts restarts

    @property
    def cost(self) -> float:
        return float(self.state["costs"].min()) if self.state else math.inf

    def copy(self) -> Island:
        return Island(
            *({name: np.array(a) for name, a in part.items()} for part in (self.state, self.memory))
        )

    def elites(self, count: int) -> list[Point]:
        """Return copies of the `count` best points, best first."""
        if not self.state:
            return []
        keys = self.state["keys"]
        costs = self.state["costs"]
        return [Point(keys[row].copy(), float(costs[row])) for row in costs.argsort(kind="stable")[:count]]

    def receive(self, team_point: Point | None, migrants: list[Point]) -> int:
        """Replace the best point with any team point, and admit migrants. Return how many were admitted."""
        if not self.state:
            return 0
        if team_point:
            self._set_row(self.state["costs"].argmin(), team_point)
        return sum(map(self._admit, migrants))

    def _admit(self, migrant: Point) -> bool:
        """Replace the migrant's near-duplicate, or else the worst point, so that copies never fill the island."""
        keys = self.state["keys"]
        costs = self.state["costs"]
        similar = np.flatnonzero(are_near_duplicates(migrant.keys, keys))
        row = similar[costs[similar].argmin()] if len(similar) else costs.argmax()
        if migrant.cost >= costs[row] or migrant.cost in costs:
            return False
        self._set_row(row, migrant)
        return True

    def _set_row(self, row: np.intp, point: Point) -> None:
        # An engine may have put a view of some other array into its state.
        keys = np.array(self.state["keys"])
        costs = np.array(self.state["costs"])
        keys[row], costs[row] = point
        self.state.update(keys=keys, costs=costs)
