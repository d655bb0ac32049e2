"""What the coordinator knows of the islands between two epochs."""

import math
from dataclasses import dataclass, field

from rkodist.search.archive import SIZE, Archive
from rkodist.search.island import Island
from rkodist.search.policy.portfolio import Portfolio
from rkodist.search.policy.rounds import Round
from rkodist.search.problem import Point


@dataclass
class IslandRecord:
    """What the coordinator knows of an island, whose population stays in its worker."""

    engine: str
    elites: list[Point] = field(default_factory=list)  # as last reported; if empty, the island restarts
    inbox: list[Point] = field(default_factory=list)  # migrants that go with its next job
    team_point: Point | None = None  # where it goes on from in its next job
    snapshot: Island = field(default_factory=Island)  # as of the last checkpoint
    cooling_from: float = 0.0  # the progress at which it was last reheated
    start_heat: float = 1.0
    credit: float = 0.0  # seconds of a worker's time that it is owed
    idle_epochs: float = 0
    restarts: int = 0
    migrants: int = 0
    evaluations: int = 0
    seconds: float = 0.0
    host: str = ""

    @property
    def cost(self) -> float:
        return self.elites[0].cost if self.elites else math.inf

    def send(self, migrants: list[Point]) -> None:
        """Add migrants to the inbox, and keep only the best if it overflows."""
        self.inbox += migrants
        if len(self.inbox) > max(SIZE, len(migrants)):
            self.inbox = sorted(self.inbox, key=lambda point: point.cost)[: max(SIZE, len(migrants))]

    def restart(self) -> None:
        """Clear the island's points, so that its next job restarts it."""
        self.restarts += bool(self.elites)
        self.elites = []
        self.inbox = []
        self.team_point = None
        self.idle_epochs = 0


@dataclass
class SearchState:
    """The islands, the archive and the policy's memory. Only the coordinator and its policy change it."""

    islands: list[IslandRecord] = field(default_factory=list)
    archive: Archive = field(default_factory=Archive)
    portfolio: Portfolio = field(default_factory=Portfolio)
    round: Round | None = None
    rounds_in_epochs: bool = False  # the unit of `round` and `progress`, which a resumed run may change
    progress: float = 0.0  # as of the end of the last epoch
    cost_before_round: float = math.inf
    n_islands: int = 0  # the number of islands, fixed once a run in epochs has chosen it
    reached: dict[str, float] = field(default_factory=dict)  # each engine's best cost in this round
    # The scores of the islands and the archive are violations, and not costs.
    ranks_by_violation: bool = False

    def record_reached(self, engine: str, cost: float) -> None:
        self.reached[engine] = min(self.reached.get(engine, math.inf), cost)

    def heat(self, island: IslandRecord, progress: float) -> float:
        """Return an island's heat at `progress`. It falls linearly to 0 at the end of the round."""
        assert self.round is not None
        left = (self.round.end - progress) / max(1e-12, self.round.end - island.cooling_from)
        return island.start_heat * min(1.0, max(0.0, left))
