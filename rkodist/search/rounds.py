"""A run is a series of rounds. Each is one cooling, from a warm restart down to zero temperature.

A round starts and ends at a value of `Budget.progress`.
"""

from dataclasses import dataclass

FIRST_SHARE = 0.03
SHORT_ROUNDS_SHARE = 0.15
FIRST_SHORT_ROUND = 30.0  # seconds
LENGTHENING = 3.0
WARM = 0.6
REANNEALING_SHARE, FEWEST_REANNEALINGS, MOST_REANNEALINGS = 0.87, 10, 60
LAST_HEAT = 0.38


@dataclass(frozen=True)
class Round:
    number: int
    start: float
    end: float
    heat: float
    is_reannealing: bool = False  # each island then cools by itself, which gives more results to choose from

    @property
    def is_trial(self) -> bool:
        """The first round, in which the engines get equal shares and no migrants, so that they can be compared."""
        return self.number == 0

    @property
    def length(self) -> float:
        return self.end - self.start


def next_round_in_epochs(last: Round | None, epoch: int) -> Round:
    """Rounds end at powers of two, so the cooling does not depend on how many epochs will follow."""
    return Round(last.number + 1 if last else 0, epoch, 2 ** epoch.bit_length(), 1.0)


def next_round_in_budget(
    last: Round | None,
    progress: float,
    seconds: float | None,
    improved: bool,
    stall_limit: float | None,
    first_share: float = FIRST_SHARE,
) -> Round:
    """One long cooling finds the most, so it gets most of the budget.

    Before it, a long run has short rounds, which give a good answer early. One that `improved` is
    repeated from a warm restart, and one that did not is followed by a longer and hotter one.
    A run that is to stop when it stalls has only such rounds, none longer than its stall limit.
    """
    longest = stall_limit / seconds if stall_limit and seconds else 1.0
    short = min(FIRST_SHORT_ROUND / seconds, longest / LENGTHENING) if seconds else 1.0
    if last is None:
        return Round(0, progress, min(1.0, progress + min(first_share, short)), 1.0)
    if last.is_trial or last.length == 0:
        length, heat = short, 1.0
    else:
        length, heat = (last.length, WARM) if improved else (min(longest, LENGTHENING * last.length), 1.0)
    if progress + length > (SHORT_ROUNDS_SHARE if longest >= 1 else 1.0):
        return Round(last.number + 1, progress, 1.0, 1.0)
    return Round(last.number + 1, progress, progress + length, heat)


def next_reannealing(last: Round, progress: float, length: float) -> Round | None:
    """Many short coolings from the elites, each a little less hot, and a longer one to finish.

    The first are fresh starts, and the later ones keep ever more of the best point. It is None where the
    budget has room for too few of that `length`.
    """
    if FEWEST_REANNEALINGS * length > REANNEALING_SHARE and not last.is_reannealing:
        return None
    end = progress + max(length, REANNEALING_SHARE / MOST_REANNEALINGS)
    if end > REANNEALING_SHARE:
        return Round(last.number + 1, progress, 1.0, LAST_HEAT)
    heat = 1 - (1 - LAST_HEAT) * progress / REANNEALING_SHARE
    return Round(last.number + 1, progress, end, heat, is_reannealing=True)
