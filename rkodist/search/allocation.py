"""Which engine each island runs, and how hot, as rounds begin and workers come and go."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from rkodist.search.budget import Budget
from rkodist.search.decomposition import form_teams
from rkodist.search.engines.protocol import Engine, anneals
from rkodist.search.migration import Migration
from rkodist.search.portfolio import apportion, keeping_places
from rkodist.search.problem import Problem
from rkodist.search.rounds import FIRST_SHARE, WARM, Round, next_reannealing
from rkodist.search.state import IslandRecord, SearchState

# Above this heat an annealer takes no migrants: any cold one would replace its point, and undo its cooling.
NEARLY_COLD = 0.1
STALL_EVALUATIONS_PER_KEY = 2
WORTHWHILE_GAIN = 1e-4  # of the cost
# For each engine. In a shorter trial, the winner is whichever drew the luckiest random point.
# Points that are out at once cannot build on each other, so many workers need more of them.
TRIAL_EVALUATIONS_PER_KEY, TRIAL_EVALUATIONS_A_WORKER = 5, 5
THOROUGH_EVALUATIONS_PER_KEY = 100
TRIAL_SHARE = 0.12
# In a round with fewer, annealing is little more than a descent.
BRIEF_EVALUATIONS_PER_KEY = 500
# A generation takes a point for each worker. With fewer, an engine that is slow to start never catches up.
CLAIM_EVALUATIONS_A_WORKER = 200


@dataclass(frozen=True)
class Setup:
    """The user's choice of engines and islands."""

    engines: dict[str, Engine]
    islands: int | None = None
    migration: Migration = field(default_factory=Migration)


class Allocation:
    def __init__(self, setup: Setup, state: SearchState, budget: Budget, problem: Problem) -> None:
        # With a walk, every engine makes the same moves, and a short trial could not tell them apart.
        self._has_trial = not hasattr(problem, "walk") and len(setup.engines) > 1
        self._n_keys, self._width = problem.n_keys, 1
        self._reannealing_moves = getattr(problem, "reannealing_moves", None)
        self._setup, self._state, self._budget = setup, state, budget
        self._annealers = [name for name, engine in setup.engines.items() if anneals(engine)]

    def shares(self, advisers: Sequence[str] = ()) -> dict[str, float]:
        names, current = [*self._setup.engines, *advisers], self._state.round
        if self._has_trial and (current is None or current.is_trial):
            return dict.fromkeys(names, 1 / len(names))
        portfolio = self._state.portfolio
        is_short = self._expected_evaluations() < CLAIM_EVALUATIONS_A_WORKER * self._width
        if is_short and self._budget.has_known_end:
            portfolio = replace(portfolio, claims={})
        return portfolio.shares(names, self._annealers)

    def weights(self) -> list[float]:
        """Each island's share of the work."""
        shares, counts = self.shares(), Counter(island.engine for island in self._state.islands)
        total = sum(shares[name] for name in counts)
        return [shares[island.engine] / counts[island.engine] / total for island in self._state.islands]

    def annealing_islands(self) -> list[int]:
        return [index for index, island in enumerate(self._state.islands) if island.engine in self._annealers]

    def teams(self, problem: Problem) -> list[list[int]]:
        state = self._state
        is_reannealing = state.round is not None and state.round.is_reannealing
        return [] if is_reannealing else form_teams(problem, state.islands, self.annealing_islands())

    def takes_migrants(self, island: IslandRecord) -> bool:
        state = self._state
        is_hot = island.engine in self._annealers and state.heat(island, state.progress) >= NEARLY_COLD
        own_best = min(state.cost_before_round, state.reached.get(island.engine, math.inf))
        is_overtaken = state.portfolio.is_brief and state.archive.best_cost < own_best
        return bool(island.elites) and (is_overtaken or not is_hot)

    def begin_round(self, workers: int) -> None:
        """Annealers restart from an elite, and populations live on."""
        state, best = self._state, self._state.archive.best_cost
        self._judge_round()
        improved = state.cost_before_round - best > WORTHWHILE_GAIN * abs(best)
        state.round = self._next_reannealing() or self._budget.next_round(
            state.round, improved, TRIAL_SHARE if self._has_trial else FIRST_SHARE
        )
        state.cost_before_round, state.reached, state.progress = best, {}, state.round.start
        old, state.islands = state.islands, []
        wanted = apportion(self.shares(), self._island_count(workers))
        for index, name in enumerate(keeping_places(wanted, [island.engine for island in old])):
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
        state.round = replace(state.round, start=progress, end=budget.next_end, is_reannealing=False)
        state.progress = progress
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
        full = STALL_EVALUATIONS_PER_KEY * self._n_keys
        part = min(1.0, evaluations / full) if island.engine in self._annealers else 1.0
        is_patient = getattr(self._setup.engines[island.engine], "restarts_itself", False)
        island.idle_epochs = 0 if has_moved or is_patient else island.idle_epochs + part

    def watch_round(self, width: int) -> None:
        """After each epoch, with `width` points out at once. A trial that would decide nothing is cut short."""
        state, current, self._width = self._state, self._state.round, width
        if not (self._has_trial and current):
            return
        state.portfolio.fade()
        expected = current.length * self._expected_evaluations() / self._n_keys
        state.portfolio.is_brief = expected < BRIEF_EVALUATIONS_PER_KEY and not current.is_trial
        if current.is_trial:
            done = (state.progress - current.start) / max(1e-12, current.length)
            if done <= 1 / 3:
                state.portfolio.early_cost = state.archive.best_cost
            if done >= 1 / 6 and expected < self._shortest_trial() * len(self._setup.engines):
                state.round = replace(current, end=min(current.end, state.progress))

    def restart_stalled(self) -> None:
        state = self._state
        for island in state.islands:
            if island.idle_epochs >= (self._setup.migration.restart_patience or math.inf):
                island.restart()
                island.start_heat = max(WARM, state.heat(island, state.progress))
                island.cooling_from = state.progress

    def _next_reannealing(self) -> Round | None:
        budget, last, islands = self._budget, self._state.round, len(self.annealing_islands())
        if not (self._reannealing_moves and budget.has_known_end and budget.evaluations and islands and last):
            return None
        length = islands * self._reannealing_moves * budget.progress / budget.evaluations
        return next_reannealing(last, budget.progress, length)

    def _judge_round(self) -> None:
        state, engines = self._state, self._setup.engines
        is_trial = state.round is not None and state.round.is_trial
        each = state.totals.evaluations / self._n_keys / len(engines)
        # A run may be resumed with other engines.
        reached = {name: cost for name, cost in state.reached.items() if name in engines}
        if is_trial and self._has_trial and each >= self._shortest_trial():
            state.portfolio.close_trial(reached, self._annealers, each / THOROUGH_EVALUATIONS_PER_KEY)
        else:
            state.portfolio.close_round(state.cost_before_round, {} if is_trial else reached, self._annealers)

    def _shortest_trial(self) -> float:
        """In evaluations a key, for each engine."""
        return max(TRIAL_EVALUATIONS_PER_KEY, TRIAL_EVALUATIONS_A_WORKER * self._width / self._n_keys)

    def _expected_evaluations(self) -> float:
        """Of the whole budget, at the pace so far. A budget of epochs always has plenty."""
        budget = self._budget
        if budget.resumes_exactly or not (budget.evaluations and budget.progress):
            return math.inf
        return budget.evaluations / budget.progress

    def _island_count(self, workers: int) -> int:
        # With one island fewer, the engine that is ahead could not use every worker.
        usual = workers + len(self._setup.engines) - 1
        if self._budget.resumes_exactly:
            usual = self._state.n_islands = self._state.n_islands or max(usual, len(self._setup.engines) + 1)
        return self._setup.islands or usual
