"""The policy decides which engine each island runs, how much it works, and how hot it is.

1. Where the problem has no walk, the engines get equal shares in the warm-up.
2. After that, most of the work goes by weight. The annealers together weigh 1, an engine adds its claim, and
   the engine that beat annealing in the last round adds `LEADER_WEIGHT`.
3. The rest goes to the other engines and the advisers, by their recent gain.
4. A round that is too brief to cool in has no leader. More goes by gain, and its annealers compete for that too.
5. A run with few evaluations for each worker has no claims and no leader.
6. After a model's opening, a short run goes almost wholly to an engine that claims all keys.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from rkodist.search.budget import Budget, OpenBudget
from rkodist.search.engines.protocol import Engine, anneals
from rkodist.search.migration import Migration
from rkodist.search.policy import rounds
from rkodist.search.policy.portfolio import apportion, keeping_places, normalized
from rkodist.search.policy.teams import form_teams
from rkodist.search.problem import Problem
from rkodist.search.state import IslandRecord, SearchState

# The share of the budget for a warm-up that compares engines. A shorter one ends before `cma` has adapted.
COMPARING_WARM_UP_SHARE = 0.12
# Beside annealing's 1, this gives the leader most of the work, and leaves annealing enough to cool.
LEADER_WEIGHT = 3.0
# The share of the work that follows recent gain. It is small, since annealing gains only as a round ends.
SHARE_BY_GAIN = 0.05
# In a round with fewer evaluations per key, annealing is little more than a descent, whose gains show at once.
BRIEF_EVALUATIONS_PER_KEY = 500
# So in such a round, this much of the work can follow gain.
BRIEF_SHARE_BY_GAIN = 0.4
# In a run with fewer evaluations per key, an engine that is slow to start needs nearly all of them.
SHORT_EVALUATIONS_PER_KEY = 2000
# A generation takes a point for each worker. With fewer evaluations per worker, a slow starter never catches up.
FEW_EVALUATIONS_A_WORKER = 200
# Above this heat an annealer takes no migrants: any cold one would replace its point, and undo its cooling.
NEARLY_COLD = 0.1
# The least relative gain that counts. A smaller one neither repeats a round nor makes an engine the leader.
WORTHWHILE_GAIN = 1e-4


@dataclass(frozen=True)
class Setup:
    """The user's choice of engines and islands."""

    engines: dict[str, Engine]
    islands: int | None = None
    migration: Migration = field(default_factory=Migration)


class Policy:
    """Shares the work among the engines, and lays out the rounds. What it learns is kept in `state`."""

    def __init__(
        self, setup: Setup, state: SearchState, budget: Budget, problem: Problem, follows_model: bool = False
    ) -> None:
        self._setup = setup
        self._follows_model = follows_model
        self._state = state
        self._budget = budget
        self._n_keys = problem.n_keys
        self._reannealing_moves = getattr(problem, "reannealing_moves", None)
        self._annealers = [name for name, engine in setup.engines.items() if anneals(engine)]
        # With a walk, every engine makes the same moves, and a comparison could not tell them apart.
        self._compares_engines = not hasattr(problem, "walk") and len(setup.engines) > 1
        self.width = 1

    def shares(self, advisers: Sequence[str] = ()) -> dict[str, float]:
        """Return the share of the work of each engine, and of each of `advisers`. They sum to 1."""
        names = [*self._setup.engines, *advisers]
        current = self._state.round
        if (specialist := self._specialist()) and len(names) > 1:
            others = dict.fromkeys(names, SHARE_BY_GAIN / (len(names) - 1))
            return others | {specialist: 1 - SHARE_BY_GAIN}
        if self._compares_engines and (current is None or current.is_warm_up):
            return dict.fromkeys(names, 1 / len(names))
        is_brief = self._is_brief()
        part = BRIEF_SHARE_BY_GAIN if is_brief else SHARE_BY_GAIN
        competitors = [name for name in names if is_brief or name not in self._annealers]
        by_gain = self._state.portfolio.shares_by_gain(competitors)
        by_weight = normalized({name: self._weight(name) for name in names})
        return normalized(
            {name: (1 - part) * by_weight[name] + part * by_gain.get(name, 0) for name in names}
        )

    def weights(self) -> list[float]:
        """Return each island's share of the work."""
        shares = self.shares()
        counts = Counter(island.engine for island in self._state.islands)
        total = sum(shares[name] for name in counts)
        return [shares[island.engine] / counts[island.engine] / total for island in self._state.islands]

    def annealing_islands(self) -> list[int]:
        """Return the indices of the islands whose engine anneals."""
        return [index for index, island in enumerate(self._state.islands) if island.engine in self._annealers]

    def teams(self, problem: Problem) -> list[list[int]]:
        """Return the groups of islands that share one point. Reannealing has none."""
        state = self._state
        is_reannealing = state.round is not None and state.round.is_reannealing
        return [] if is_reannealing else form_teams(problem, state.islands, self.annealing_islands())

    def takes_migrants(self, island: IslandRecord) -> bool:
        """Return whether an island is open to migrants.

        A hot annealer is closed, unless the round is brief and another engine has overtaken it.
        """
        state = self._state
        if not island.elites:
            return False
        is_hot = island.engine in self._annealers and state.heat(island, state.progress) >= NEARLY_COLD
        own_best = min(state.cost_before_round, state.reached.get(island.engine, math.inf))
        is_overtaken = self._is_brief() and state.archive.best_cost < own_best
        return is_overtaken or not is_hot

    def begin_round(self, workers: int) -> None:
        """Begin the next round, and give each island its engine.

        Annealers restart from an elite, and populations live on.
        """
        state = self._state
        state.portfolio.begin_round(self._leader())
        state.round = self._next_round()
        state.cost_before_round = state.archive.best_cost
        state.reached = {}
        state.progress = state.round.start
        old = state.islands
        state.islands = []
        wanted = apportion(self.shares(), self._island_count(workers))
        for index, name in enumerate(keeping_places(wanted, [island.engine for island in old])):
            island = old[index] if index < len(old) else IslandRecord(name)
            if island.engine != name or name in self._annealers:
                island.engine = name
                island.restart()
            island.cooling_from = state.round.start
            island.start_heat = state.round.heat
            island.credit = 0.0
            state.islands.append(island)

    def resume_round(self) -> None:
        """Stretch a cooling that an earlier call left unfinished over the new budget, or else end its round."""
        state = self._state
        budget = self._budget
        has_same_setup = all(island.engine in self._setup.engines for island in state.islands)
        has_same_setup &= self._setup.islands in (None, len(state.islands))
        goes_straight_on = budget.lasts_across_calls and state.rounds_in_epochs and has_same_setup
        state.rounds_in_epochs = budget.lasts_across_calls
        if state.round is None or goes_straight_on:
            return
        progress = budget.progress
        heats = [state.heat(island, state.progress) for island in state.islands]
        if state.round.is_warm_up or max(heats) < NEARLY_COLD or not has_same_setup:
            state.round = replace(state.round, start=progress, end=progress)
            return
        end = rounds.cooling_end(budget)
        state.round = replace(state.round, start=progress, end=end, is_reannealing=False)
        state.progress = progress
        for island, heat in zip(state.islands, heats, strict=True):
            island.cooling_from = progress
            island.start_heat = heat

    def match_workers(self, workers: int) -> None:
        """Add islands for workers that join during a round. They start where a leading island is."""
        islands = self._state.islands
        if self._budget.repeatable or (missing := self._island_count(workers) - len(islands)) <= 0:
            return
        shares = self.shares()
        model = max(islands, key=lambda island: shares[island.engine])
        point = model.team_point or next(iter(model.elites), None)
        for _ in range(missing):
            island = IslandRecord(model.engine, team_point=point)
            island.cooling_from = model.cooling_from
            island.start_heat = model.start_heat
            islands.append(island)

    def record_width(self, width: int) -> None:
        """Record how many points were out for evaluation at once in the last epoch."""
        self.width = width

    def record_epoch(self, island: IslandRecord, has_moved: bool, evaluations: int) -> None:
        """Count the epochs in a row in which an island has not moved.

        An epoch with fewer evaluations than keys counts in part. Otherwise a slow function, whose epochs have
        one or two, would have its islands restarted all the time.
        """
        restarts_itself = getattr(self._setup.engines[island.engine], "restarts_itself", False)
        part = min(1.0, evaluations / self._n_keys)
        island.idle_epochs = 0 if has_moved or restarts_itself else island.idle_epochs + part

    def restart_stalled(self) -> None:
        """Restart and reheat the islands that have been idle for the user's `restart_patience`."""
        state = self._state
        for island in state.islands:
            if island.idle_epochs >= (self._setup.migration.restart_patience or math.inf):
                island.restart()
                island.start_heat = max(rounds.WARM, state.heat(island, state.progress))
                island.cooling_from = state.progress

    def _weight(self, name: str) -> float:
        """Return an engine's weight for this round, which is 0 for an adviser."""
        portfolio = self._state.portfolio
        weight = 1 / len(self._annealers) if name in self._annealers else 0.0
        has_few_evaluations = self._expected_evaluations() < FEW_EVALUATIONS_A_WORKER * self.width
        if has_few_evaluations and self._budget.has_known_end:
            return weight
        # Where rounds are brief, the leader may only have drawn the luckiest random point.
        if name == portfolio.leader and not self._is_brief():
            weight += LEADER_WEIGHT
        return weight + portfolio.claims.get(name, 0.0)

    def _specialist(self) -> str | None:
        """Return the engine that claims all keys, if the budget after a model's opening is too small to share."""
        current = self._state.round
        if current is None or not self._follows_model:
            return None
        evaluations = self._expected_evaluations() * (1.0 if self._budget.has_known_end else current.end)
        if (
            not FEW_EVALUATIONS_A_WORKER * self.width
            <= evaluations
            < SHORT_EVALUATIONS_PER_KEY * self._n_keys
        ):
            return None
        claims = self._state.portfolio.claims
        return next((name for name in self._setup.engines if claims.get(name) == 1), None)

    def _leader(self) -> str | None:
        """Return the engine that found a new best cost in this round, if it is clearly below annealing's."""
        state = self._state
        # A run may be resumed with other engines.
        reached = {name: cost for name, cost in state.reached.items() if name in self._setup.engines}
        if not (self._compares_engines and reached):
            return None
        best = min(reached, key=reached.__getitem__)
        annealed = min((reached.get(name, math.inf) for name in self._annealers), default=math.inf)
        return best if _is_clear_gain(min(annealed, state.cost_before_round), reached[best]) else None

    def _next_round(self) -> rounds.Round:
        """Return a short cooling where the problem asks for reannealing, and else the budget's next round."""
        state = self._state
        moves = (self._reannealing_moves or 0) * len(self.annealing_islands())
        if state.round and moves and (short := rounds.next_reannealing(state.round, self._budget, moves)):
            return short
        improved = _is_clear_gain(state.cost_before_round, state.archive.best_cost)
        warm_up_share = COMPARING_WARM_UP_SHARE if self._compares_engines else rounds.WARM_UP_SHARE
        return rounds.next_round(state.round, self._budget, improved, warm_up_share)

    def _is_brief(self) -> bool:
        """Return whether the engines compete in a round that has too few evaluations to cool in."""
        current = self._state.round
        if not self._compares_engines or current is None or current.is_warm_up:
            return False
        return current.length * self._expected_evaluations() < BRIEF_EVALUATIONS_PER_KEY * self._n_keys

    def _expected_evaluations(self) -> float:
        """Return the evaluations in one unit of progress at the pace so far. A budget of epochs has plenty."""
        budget = self._budget
        if isinstance(budget, OpenBudget):
            return 1 / budget.progress_of(1)
        if budget.resumes_exactly or not (budget.evaluations and budget.progress):
            return math.inf
        return budget.evaluations / budget.progress

    def _island_count(self, workers: int) -> int:
        """Return the user's number of islands, or else enough for any one engine to use every worker."""
        state = self._state
        usual = workers + len(self._setup.engines) - 1
        if self._budget.resumes_exactly:
            # A run in epochs keeps its first count, so that its result does not depend on later workers.
            state.n_islands = state.n_islands or max(usual, len(self._setup.engines) + 1)
            usual = state.n_islands
        return self._setup.islands or usual


def _is_clear_gain(before: float, after: float) -> bool:
    """Return whether the cost fell by more than mere polish would give."""
    return before - after > WORTHWHILE_GAIN * abs(after)
