"""Which engine each island runs, and how hot, as rounds begin and workers come and go."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from rkodist.search.engines.protocol import Engine, anneals
from rkodist.search.island import Island
from rkodist.search.migration import Migration
from rkodist.search.pacing import Pacing
from rkodist.search.portfolio import apportion
from rkodist.search.rounds import WARM, next_round_in_budget, next_round_in_epochs
from rkodist.search.state import SearchState

# Above this heat, an island would lose its cooling to any cold migrant, however poor.
NEARLY_COLD = 0.1
WORTHWHILE_GAIN = 1e-4  # of the cost


@dataclass(frozen=True)
class Setup:
    engines: dict[str, Engine]
    islands: int | None = None
    migration: Migration = field(default_factory=Migration)


class Staffing:
    def __init__(self, setup: Setup, state: SearchState, pacing: Pacing, can_walk: bool) -> None:
        # Every engine then runs on the same walk, and a short trial between them would be a toss-up.
        self._skips_trial = can_walk
        self._setup, self._state, self._pacing = setup, state, pacing
        self._annealers = [name for name, engine in setup.engines.items() if anneals(engine)]

    @property
    def has_same_engines(self) -> bool:
        """A run that is taken up again may be given others."""
        return all(island.engine in self._setup.engines for island in self._state.islands)

    def shares(self, advisers: Sequence[str] = ()) -> dict[str, float]:
        trial = not self._skips_trial and (self._state.round is None or self._state.round.is_trial)
        return self._state.portfolio.shares([*self._setup.engines, *advisers], self._annealers, trial)

    def annealing_islands(self) -> list[int]:
        return [index for index, island in enumerate(self._state.islands) if island.engine in self._annealers]

    def hottest(self) -> float:
        state = self._state
        return max(
            (state.heat(state.islands[index], state.place) for index in self.annealing_islands()), default=0.0
        )

    def takes_migrants(self, island: Island) -> bool:
        return (
            island.engine not in self._annealers or self._state.heat(island, self._state.place) < NEARLY_COLD
        )

    def begin_round(self, workers: int) -> None:
        """Annealers restart from an elite, and populations live on."""
        state, pacing, best = self._state, self._pacing, self._state.archive.best_cost
        is_fair = not (self._skips_trial and state.round and state.round.is_trial)
        state.portfolio.close_round(
            state.cost_before_round, state.reached if is_fair else {}, self._annealers
        )
        if pacing.in_epochs:
            state.round = next_round_in_epochs(state.round, int(pacing.place))
        else:
            paid = state.cost_before_round - best > WORTHWHILE_GAIN * abs(best)
            seconds = pacing.search_seconds if pacing.budget.by_clock else None
            state.round = next_round_in_budget(
                state.round, pacing.place, seconds, paid, pacing.budget.stall_limit
            )
        state.cost_before_round, state.reached, state.place = best, {}, state.round.start
        old, state.islands = state.islands, []
        for index, name in enumerate(apportion(self.shares(), self._island_count(workers))):
            island = old[index] if index < len(old) else Island(name)
            if island.engine != name or name in self._annealers:
                island.restarts += bool(island.state)
                island.engine, island.state, island.idle_epochs = name, {}, 0
            island.cooling_from, island.start_heat, island.credit = state.round.start, state.round.heat, 0.0
            state.islands.append(island)

    def refit_round(self) -> None:
        """Carry a cooling that was cut short over to a new budget, or else end its round."""
        state, place = self._state, self._pacing.place
        assert state.round is not None
        heats = [state.heat(island, state.place) for island in state.islands]
        if state.round.is_trial or max(heats) < NEARLY_COLD or not self.has_same_engines:
            state.round = replace(state.round, start=place, end=place)
            return
        end = next_round_in_epochs(None, int(place)).end if self._pacing.in_epochs else 1.0
        state.round, state.place = replace(state.round, start=place, end=end), place
        for island, heat in zip(state.islands, heats, strict=True):
            island.cooling_from, island.start_heat = place, heat

    def match_workers(self, workers: int) -> None:
        """Workers that join in the course of a round get islands, as copies of a leading one."""
        islands = self._state.islands
        if self._pacing.budget.by_clock and (missing := self._island_count(workers) - len(islands)) > 0:
            shares = self.shares()
            model = max(islands, key=lambda island: shares[island.engine])
            islands += [
                replace(model, restarts=0, migrants=0, evaluations=0, seconds=0.0) for _ in range(missing)
            ]

    def restart_stalled(self) -> None:
        state = self._state
        for island in state.islands:
            if island.idle_epochs >= (self._setup.migration.restart_patience or math.inf):
                island.state, island.idle_epochs = {}, 0
                island.start_heat = max(WARM, state.heat(island, state.place))
                island.cooling_from = state.place
                island.restarts += 1

    def _island_count(self, workers: int) -> int:
        # With one island fewer, the engine that is ahead could not use every worker.
        usual = workers + len(self._setup.engines) - 1
        if self._pacing.in_epochs:
            usual = self._state.n_islands = self._state.n_islands or max(usual, len(self._setup.engines) + 1)
        return self._setup.islands or usual
