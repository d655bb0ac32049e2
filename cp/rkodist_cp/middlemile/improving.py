"""Large neighborhood search: improve a plan by re-solving one neighborhood after another.

Each kind of neighborhood runs in three sizes, which adapt until a solve takes about `TIER_SECONDS`. Kinds and sizes
share the time by their recent gains (see `rkodist_cp.selection`).

Threads: with several, that many neighborhoods are solved at once, and each result is checked against the latest plan.
Only the solving runs in parallel. Building holds the GIL and takes more than half of the time, so two threads are well
short of twice as fast. Without a clock, effort is counted from model sizes and CP-SAT's deterministic time on one
thread, and equal arguments give equal results.

Bound: on a small network (`WHOLE_LEGS`, `WHOLE_ENTRIES`) the whole model is run too, unless the effort is too short to
build it or the model is not exact (`Task.is_exact`). Only then are `bound`, for coverage, and `optimal` set. The bound
holds for all plans that meet the side constraints, including those with empty legs, and does not depend on the
`domains` passed in.

Late trucks: with uncertain transit times, coverage is an expectation, which the model only approximates. Each
neighborhood plans its connections and cutoffs on a quantile of each leg's transit time, at a level drawn from
`QUANTILES`. Its result is kept only if the exact expected coverage does not fall, and there is no bound. A quantile
does not tell the model what a little more slack is worth, so more than half of the neighborhoods gain nothing on a plan
that is already fair. Annealing works on the expectation itself, and is the better method there.
"""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from rkodist.middlemile.model.coverage import Weights
from rkodist.middlemile.model.groups import DemandGroups
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.plan import Plan
from rkodist.middlemile.model.side_constraints import SideConstraints
from rkodist_cp.middlemile.candidates import choose_scope
from rkodist_cp.middlemile.model import WORK_PER_MODEL, Limit, accept, build_estimate, run_model
from rkodist_cp.middlemile.neighborhoods import KINDS, LEG_SIZE, FirstLegs, NeighborhoodContext, grow, size_of
from rkodist_cp.middlemile.proofs import checked_bound, reaches, reference_plans
from rkodist_cp.middlemile.pruning import prune
from rkodist_cp.middlemile.task import Objective, ScoredPlan, Task
from rkodist_cp.middlemile.variables import Scope
from rkodist_cp.selection import NeighborhoodSelector, Tiers

# The whole model is tried up to this many legs, and this many legs summed over the paths.
WHOLE_LEGS = 50
WHOLE_ENTRIES = 150
WHOLE_SHARE = 0.7  # of a call's effort, which is reserved for the whole model
# The work and the first size of one solve, by tier.
TIER_SECONDS = np.array([0.05, 0.15, 0.45])
FIRST_SIZES = np.array([400.0, 800.0, 1200.0])
# The last solve of a call may run this much over, since a solve that is cut short is mostly wasted.
OVERRUN_SECONDS = 0.05
# No one quantile suits every connection, so each neighborhood draws its own from this range.
QUANTILES = 0.6, 1.0


@dataclass(frozen=True, eq=False)
class ImproveResult:
    """The outcome of one call of `Improver.improve`.

    Attributes
    ----------
    plan
        Keeps the rules and the side constraints, and is no worse than the plan given.
    memory
        To be handed to the next call.
    gain
        In the units of the chosen objective.
    bound, optimal
        An upper bound on coverage, and whether `plan` is proven best for the chosen objective.
        Only a call that tried the whole model sets them, and only if no known plan exceeds the bound.
    solved
        How many models were run.
    """

    plan: Plan
    memory: dict[str, np.ndarray]
    gain: float
    bound: float | None
    optimal: bool
    solved: int


class Improver:
    """Large neighborhood search with CP-SAT. Calls depend on each other only through `memory`."""

    def __init__(
        self,
        network: Network,
        groups: DemandGroups,
        weights: Weights,
        constraints: SideConstraints,
        objective: Objective,
    ) -> None:
        self._task = Task(network, groups, weights, constraints, objective)
        self._objective = objective
        self._whole = None
        self._min_effort = 0.0
        is_small = network.n_legs <= WHOLE_LEGS and len(network.paths.legs) <= WHOLE_ENTRIES
        # The whole model is run only for proofs, which an approximate model cannot give.
        if is_small and self._task.is_exact:
            # The caller's domains might exclude every best plan, so a proof cannot rest on them.
            self._whole = Scope(np.arange(network.n_legs), prune(network, constraints).domains)
            # Building cannot be interrupted, and solving needs about as long again to give a result.
            self._min_effort = 2 * build_estimate(self._task, self._whole)

    @property
    def can_prove(self) -> bool:
        """Whether `improve` can give a bound on coverage, given enough effort."""
        return self._whole is not None and self._objective == "coverage"

    def improve(
        self,
        plan: Plan,
        domains: np.ndarray,
        memory: dict[str, np.ndarray],
        seed: int,
        effort: float,
        by_clock: bool,
        threads: int = 1,
    ) -> ImproveResult:
        """Work on a valid plan for `effort` seconds, or until it is proven optimal.

        New trucks go only to slots in `domains`. Without `by_clock`, one thread does about
        `effort` seconds of deterministic work, and equal arguments give an equal result.
        """
        task = self._task
        threads = threads if by_clock else 1
        deadline = time.monotonic() + effort if by_clock else None
        first = task.evaluate(plan.copy())
        if not first.valid:
            raise ValueError("The plan to improve breaks a rule or a side constraint. Repair it first.")
        search = _Search(task, first, domains, memory, effort, deadline)
        bound = None
        rngs = np.random.default_rng(seed).spawn(threads)
        whole_is_due = search.selector.whole_is_due or effort > search.selector.longest_whole
        if self._whole is not None and effort >= self._min_effort and whole_is_due:
            # A good incumbent prunes most of the whole model's search tree, and neighborhoods find one sooner.
            search.run_while_gaining(rngs[0], WHOLE_SHARE * effort)
            bound = search.try_whole(self._whole, seed, threads)
        if not reaches(task, search.incumbent.value, bound):
            # CP-SAT releases the GIL while it solves, so the threads run in parallel.
            with ThreadPoolExecutor(threads) as pool:
                helpers = [pool.submit(search.run, rng) for rng in rngs[1:]]
                search.run(rngs[0])
                for helper in helpers:
                    helper.result()
        last = search.incumbent
        bound = checked_bound(task, bound, [last])
        return ImproveResult(
            plan=last.plan,
            memory=search.selector.memory | search.first_legs.memory,
            gain=last.value - first.value,
            bound=max(bound, last.value) if bound is not None and self._objective == "coverage" else None,
            optimal=reaches(task, last.value, bound),
            solved=search.solved,
        )


class _Search:
    """The state of one call of `Improver.improve`, shared by its threads."""

    def __init__(
        self,
        task: Task,
        incumbent: ScoredPlan,
        domains: np.ndarray,
        memory: dict[str, np.ndarray],
        effort: float,
        deadline: float | None,
    ) -> None:
        self.task = task
        self.incumbent = incumbent
        self.domains = domains
        largest = LEG_SIZE * task.network.n_legs + len(task.network.paths.legs)
        tiers = Tiers(TIER_SECONDS, FIRST_SIZES, LEG_SIZE, largest)
        self.selector = NeighborhoodSelector(len(KINDS), tiers, whole_share=0.5, memory=memory)
        self.first_legs = FirstLegs(task, memory)
        self.solved = 0
        self._effort = effort
        self._deadline = deadline
        self._work = 0.0
        self._busy = np.zeros(task.network.n_legs, bool)
        self._lock = threading.Lock()

    def try_whole(self, scope: Scope, seed: int, threads: int) -> float | None:
        """Solve the whole model, adopt its plan if the domains allow it, and return the checked bound."""
        limit = Limit(self._left(), self._deadline is not None, seed, threads)
        result = run_model(self.task, self.incumbent, scope, limit)
        found = accept(self.task, self.incumbent, scope.legs, result.rows)
        if not (found.plan & ~self.domains & ~self.incumbent.plan).any():
            self.incumbent = found
        self.selector.record_whole(self._effort, result.work)
        self._work += result.work
        self.solved += 1
        return checked_bound(self.task, result.bound, [found, *reference_plans(self.task)])

    def run(self, rng: np.random.Generator) -> None:
        """Solve neighborhoods until the effort is used up."""
        while self._left() > WORK_PER_MODEL:
            self._solve_neighborhood(rng)

    def run_while_gaining(self, rng: np.random.Generator, reserve: float) -> None:
        """Solve neighborhoods until they stop gaining, or only `reserve` of the effort is left."""
        idle = 0
        while self._left() > reserve and idle < self.task.network.n_legs // 2:
            before = self.incumbent.value
            self._solve_neighborhood(rng)
            idle = 0 if self.incumbent.value > before else idle + 1

    def _left(self) -> float:
        return self._effort - self._work if self._deadline is None else self._deadline - time.monotonic()

    def _solve_neighborhood(self, rng: np.random.Generator) -> None:
        task = self.task
        by_clock = self._deadline is not None
        with self._lock:
            incumbent = self.incumbent
            if task.transit_times is not None or len(task.network.sorters):
                task = task.simplified(incumbent.plan, rng.uniform(*QUANTILES))
                incumbent = task.evaluate(incumbent.plan, incumbent)
            choice = self.selector.choose(rng, self._left())
            first_leg = self.first_legs.choose(rng, self._busy)
            legs = grow(
                NeighborhoodContext(task, incumbent, self.domains, rng), choice.kind, first_leg, choice.size
            )
            self._busy[legs] = True
        scope = choose_scope(task, incumbent, legs, self.domains, rng)
        seconds = min(choice.seconds, self._left() + OVERRUN_SECONDS)
        limit = Limit(seconds, by_clock, seed=int(rng.integers(2**31)))
        result = run_model(task, incumbent, scope, limit, quick=True)
        with self._lock:
            before = self.incumbent
            if result.rows is not None:
                # Another thread may have changed the incumbent, so apply only the changed legs and check again.
                moved = (result.rows != incumbent.plan[legs]).any(axis=1)
                self.incumbent = accept(task, before, legs[moved], result.rows[moved])
            filled = size_of(task, legs) >= choice.size
            self.selector.record(choice, self.incumbent.value - before.value, result.work, filled)
            self._busy[legs] = False
            self._work += result.work
            self.solved += 1
