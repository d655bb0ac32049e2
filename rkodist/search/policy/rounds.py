"""The rounds of a run. Each is one cooling, from a restart at the elites down to zero temperature.

A round starts and ends at a value of `Budget.progress`.
"""

from dataclasses import dataclass

from rkodist.search.budget import Budget, EpochBudget, OpenBudget, TimeBudget

# The warm-up's share of the budget. It only has to give the next round some elites to start from.
WARM_UP_SHARE = 0.03

# A long timed run begins with short rounds, so that it has a good answer early.
SHORT_ROUND_SECONDS = 30.0
# Their share of the budget is small, since one long cooling finds more.
SHORT_ROUNDS_SHARE = 0.15
# A short round that gains nothing is followed by one this many times as long.
LENGTHENING = 3.0
# The heat of a restart that should leave a local optimum, and keep most of the solution.
WARM = 0.6

# Reannealing's share of the budget. The rest is one longer cooling that finishes the best point.
REANNEALING_SHARE = 0.87
# Fewer coolings give too few results to choose from, and one long cooling does better. They are counted at the
# warm-up's pace, which is often a third of the later one, since the workers are still starting.
FEWEST_REANNEALINGS = 3
# A budget with room for more than these is better spent on longer ones.
MOST_REANNEALINGS = 60
# The heat of the last cooling, which is low enough to keep the choices that reannealing has settled.
LAST_HEAT = 0.38


@dataclass(frozen=True)
class Round:
    """One cooling, in which the heat falls from `heat` at `start` to 0 at `end`."""

    number: int
    start: float
    end: float
    heat: float
    is_reannealing: bool = False  # each island then cools by itself, which gives more results to choose from

    @property
    def is_warm_up(self) -> bool:
        """Whether this is the first round, in which the islands exchange no migrants."""
        return self.number == 0

    @property
    def length(self) -> float:
        return self.end - self.start


def next_round(
    last: Round | None, budget: Budget, improved: bool = False, warm_up_share: float = WARM_UP_SHARE
) -> Round:
    """Return the round that follows `last`. `improved` tells whether `last` lowered the best cost."""
    number = last.number + 1 if last else 0
    start = budget.progress
    if isinstance(budget, EpochBudget):
        return Round(number, start, cooling_end(budget), 1.0)
    if isinstance(budget, OpenBudget):
        # The search may end at any time, so each round is as long as all before it.
        return Round(number, start, start + max(start, warm_up_share), 1.0)
    if isinstance(budget, TimeBudget):
        stall_limit = budget.limits.stall_limit
        return next_timed_round(last, start, budget.search_seconds, improved, stall_limit, warm_up_share)
    return Round(number, start, 1.0 if last else min(1.0, start + warm_up_share), 1.0)


def cooling_end(budget: Budget) -> float:
    """Return the progress at which a long cooling that begins now should end.

    Epochs are cut at powers of two, so that a cooling does not depend on how many epochs will follow.
    """
    return 2 ** budget.totals.epochs.bit_length() if isinstance(budget, EpochBudget) else 1.0


def next_timed_round(
    last: Round | None,
    start: float,
    seconds: float,
    improved: bool,
    stall_limit: float | None = None,
    warm_up_share: float = WARM_UP_SHARE,
) -> Round:
    """Return the next round of a run of `seconds`: the warm-up, then short rounds, then one long cooling.

    A short round that `improved` is repeated from a warm restart. One that did not is followed by a longer
    and hotter one. A run with a stall limit has only short rounds, and none is longer than that limit.
    """
    longest = stall_limit / seconds if stall_limit else 1.0
    shortest = min(SHORT_ROUND_SECONDS / seconds, longest / LENGTHENING)
    if last is None:
        return Round(0, start, min(1.0, start + min(warm_up_share, shortest)), 1.0)

    heat = 1.0
    if last.is_warm_up or last.length == 0:
        length = shortest
    elif improved:
        length = last.length
        heat = WARM
    else:
        length = min(longest, LENGTHENING * last.length)

    short_rounds_end = SHORT_ROUNDS_SHARE if longest >= 1 else 1.0
    if start + length > short_rounds_end:
        return Round(last.number + 1, start, 1.0, 1.0)
    return Round(last.number + 1, start, start + length, heat)


def next_reannealing(last: Round, budget: Budget, moves: int) -> Round | None:
    """Return the next of many short coolings of `moves` each, or None if the budget has room for too few.

    Each is a little less hot than the last, so the first are fresh starts, and the later ones keep ever more
    of the best point. A longer cooling ends the run.
    """
    if not (budget.has_known_end and budget.evaluations):
        return None
    start = budget.progress
    length = moves * start / budget.evaluations
    if FEWEST_REANNEALINGS * length > REANNEALING_SHARE and not last.is_reannealing:
        return None
    end = start + max(length, REANNEALING_SHARE / MOST_REANNEALINGS)
    if end > REANNEALING_SHARE:
        return Round(last.number + 1, start, 1.0, LAST_HEAT)
    heat = 1 - (1 - LAST_HEAT) * start / REANNEALING_SHARE
    return Round(last.number + 1, start, end, heat, is_reannealing=True)
