"""`check`."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from rkodist.checks import check_optional_count
from rkodist.middlemile.io import as_network, load_plan
from rkodist.middlemile.model.coverage import DEFAULT_WEIGHTS, Weights, checked_weights
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.plan import Plan
from rkodist.middlemile.model.verdict import Verdict, judge_on_own_demand

if TYPE_CHECKING:
    from rkodist.middlemile.comparison import Comparison


@dataclass(frozen=True)
class ComparedVerdict(Verdict):
    """A plan's `Verdict`, and how it differs from another plan.

    Attributes
    ----------
    against
        The other plan's own verdict.
    comparison
        The other plan is the old one in it.
    """

    against: Verdict = field(repr=False)
    comparison: "Comparison" = field(repr=False)

    def as_json(self) -> dict[str, Any]:
        """As for a `Verdict`, with the keys ``against`` and ``comparison``."""
        return super().as_json() | {
            "against": self.against.as_json(),
            "comparison": self.comparison.as_json(),
        }


def check(
    network: Network | str | os.PathLike[str],
    plan: str | os.PathLike[str],
    weights: Iterable[float] | str = DEFAULT_WEIGHTS,
    max_waves: int | None = None,
    transit_times: str | os.PathLike[str] | None = None,
    against: str | os.PathLike[str] | None = None,
) -> Verdict:
    """Score the plan in a file, whether it is feasible or not.

    Parameters
    ----------
    network
        From `read_network`, or its path.
    plan
        A table with the columns origin, destination and departure.
    weights
        What coverage by day 0, 1, 2 and 3 adds to the objective.
    max_waves
        Allow no leg more trucks than this.
    transit_times
        A file that takes the place of the network's own table of transit times.
    against
        Another plan, such as today's, to compare this one with.

    Returns
    -------
    Verdict
        Its figures, and the rules that it breaks. With `against`, it is a `ComparedVerdict`.

    Raises
    ------
    InputError
        A table or an argument cannot be used.

    Examples
    --------
    On the network that ``rkodist generate mine`` writes:

    >>> verdict = check("mine", "mine/current_plan.csv")
    >>> verdict.feasible, verdict.violations
    (True, {})
    >>> same_day, next_day, two_days, three_days = verdict.coverage
    """
    return checked_plan(as_network(network, transit_times), plan, weights, max_waves, against)[1]


def checked_plan(
    network: Network,
    plan: str | os.PathLike[str],
    weights: Iterable[float] | str,
    max_waves: int | None,
    against: str | os.PathLike[str] | None,
) -> tuple[Network, Verdict]:
    """The network comes back with the plans in its account."""
    check_optional_count("max_waves", max_waves)
    network, trucks, _ = load_plan(plan, network.with_max_waves(max_waves))
    weights = checked_weights(weights)
    if against is None:
        return network, judge_on_own_demand(network, trucks, weights)
    network, old, _ = load_plan(against, network)
    return network, _compared(network, old, trucks, weights)


def _compared(network: Network, old: Plan, new: Plan, weights: Weights) -> ComparedVerdict:
    from rkodist.middlemile.comparison import compare_plans  # a plain check should not wait for numba

    return ComparedVerdict(
        **vars(judge_on_own_demand(network, new, weights)),
        against=judge_on_own_demand(network, old, weights),
        comparison=compare_plans(network, old, new, weights),
    )
