"""Which engine each island runs, and how hot, as rounds begin and workers come and go."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from rkodist.search.budget import Budget
from rkodist.search.engines.protocol import Engine, anneals
from rkodist.search.migration import Migration
from rkodist.search.portfolio import apportion
from rkodist.search.rounds import WARM
from rkodist.search.state import IslandRecord, SearchState

# Above this heat an annealer takes no migrants: any cold one would replace its point, and undo its cooling.
NEARLY_COLD = 0.1
STALL_EVALUATIONS_PER_KEY = 2
WORTHWHILE_GAIN = 1e-4  # of the cost
# For each engine. In a shorter trial, the winner is whichever drew the luckiest random point.
TRIAL_EVALUATIONS_PER_KEY = 1


@dataclass(frozen=True)
class Setup:
    """The user's choice of engines and islands."""

    engines: dict[str, Engine]
    islands: int | None = None
    migration: Migration = field(default_factory=Migration)


class Allocation:
    def __init__(self, setup: Setup, state: SearchState, budget: Budget, can_walk: bool) -> None:
        # With a walk, every engine makes the same moves, and a short trial could not tell them apart.
        self._skips_trial = can_walk
        self._setup, self._state, self._budget = setup, state, budget
        self._annealers = [name for name, engine in setup.engines.items() if anneals(engine)]

    def shares(self, advisers: Sequence[str] = ()) -> dict[str, float]:
        trial = not self._skips_trial and (self._state.round is None or self._state.round.is_trial)
        return self._state.portfolio.shares([*self._setup.engines, *advisers], self._annealers, trial)

    def weights(self) -> list[float]:
        """Each island's share of the work."""
        shares, counts = self.shares(), Counter(island.engine for island in self._state.islands)
        total = sum(shares[name] for name in counts)
        return [shares[island.engine] / counts[island.engine] / total for island in self._state.islands]

    def annealing_islands(self) -> list[int]:
        return [index for index, island in enumerate(self._state.islands) if island.engine in self._annealers]

    def takes_migrants(self, island: IslandRecord) -> bool:
        is_hot = (
            island.engine in self._annealers and self._state.heat(island, self._state.progress) >= NEARLY_COLD
        )
        return bool(island.elites) and not is_hot

    def begin_round(self, workers: int) -> None:
        """Annealers restart from an elite, and populations live on."""
        state, best = self._state, self._state.archive.best_cost
        is_fair = not (state.round and state.round.is_trial) or self._trial_is_conclusive()
        state.portfolio.close_round(
            state.cost_before_round, state.reached if is_fair else {}, self._annealers
        )
        improved = state.cost_before_round - best > WORTHWHILE_GAIN * abs(best)
        state.round = self._budget.next_round(state.round, improved)
        state.cost_before_round, state.reached, state.progress = best, {}, state.round.start
        old, state.islands = state.islands, []
        for index, name in enumerate(apportion(self.shares(), self._island_count(workers))):
            island = old[index] if index < len(old) else IslandRecord(name)
            if island.engine != name or name in self._annealers:
                island.engine = name
                island.restart()
            island.cooling_from, island.start_heat, island.credit = state.round.start, state.round.heat, 0.0
            state.islands.append(island)

    def resume_round(self) -> None:
        """Stretch a cooling that an earlier call left unfinished over the new budget, or else end its round."""
        state, budget, progress = self._state, self._budget, self._budget.progress
        has_same_engines = all(island.engine in self._setup.engines for island in state.islands)
        goes_straight_on = budget.resumes_exactly and state.rounds_in_epochs and has_same_engines
        state.rounds_in_epochs = budget.resumes_exactly
        if state.round is None or goes_straight_on:
            return
        heats = [state.heat(island, state.progress) for island in state.islands]
        if state.round.is_trial or max(heats) < NEARLY_COLD or not has_same_engines:
            state.round = replace(state.round, start=progress, end=progress)
            return
        state.round, state.progress = replace(state.round, start=progress, end=budget.next_end), progress
        for island, heat in zip(state.islands, heats, strict=True):
            island.cooling_from, island.start_heat = progress, heat

    def match_workers(self, workers: int) -> None:
        """Workers that join in the course of a round get islands, which start where a leading one is."""
        islands = self._state.islands
        if not self._budget.repeatable and (missing := self._island_count(workers) - len(islands)) > 0:
            shares = self.shares()
            model = max(islands, key=lambda island: shares[island.engine])
            point = model.team_point or next(iter(model.elites), None)
            for _ in range(missing):
                islands.append(IslandRecord(model.engine, team_point=point))
                islands[-1].cooling_from, islands[-1].start_heat = model.cooling_from, model.start_heat

    def record_epoch(self, island: IslandRecord, has_moved: bool, evaluations: int) -> None:
        """A restart undoes an annealer's cooling, so an idle epoch of few evaluations counts only in part."""
        full = STALL_EVALUATIONS_PER_KEY * len(self._state.archive.best.keys)
        part = min(1.0, evaluations / full) if island.engine in self._annealers else 1.0
        island.idle_epochs = 0 if has_moved else island.idle_epochs + part

    def restart_stalled(self) -> None:
        state = self._state
        for island in state.islands:
            if island.idle_epochs >= (self._setup.migration.restart_patience or math.inf):
                island.restart()
                island.start_heat = max(WARM, state.heat(island, state.progress))
                island.cooling_from = state.progress

    def _trial_is_conclusive(self) -> bool:
        state = self._state
        needed = TRIAL_EVALUATIONS_PER_KEY * len(state.archive.best.keys) * len(self._setup.engines)
        return not self._skips_trial and state.totals.evaluations >= needed

    def _island_count(self, workers: int) -> int:
        # With one island fewer, the engine that is ahead could not use every worker.
        usual = workers + len(self._setup.engines) - 1
        if self._budget.resumes_exactly:
            usual = self._state.n_islands = self._state.n_islands or max(usual, len(self._setup.engines) + 1)
        return self._setup.islands or usual
