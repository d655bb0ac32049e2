"""Score the plan in a file, alone or against another plan."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rkodist.checks import check_optional_count
from rkodist.errors import InputError, RunError
from rkodist.middlemile.io import as_network, load_plan
from rkodist.middlemile.io.tables.plans import load_old_plan
from rkodist.middlemile.io.writing import promises_csv
from rkodist.middlemile.model.coverage import DEFAULT_WEIGHTS, Weights, checked_weights
from rkodist.middlemile.model.groups import demand_groups
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.plan import Plan
from rkodist.middlemile.model.promises import checked_service_level, idle_level_warning
from rkodist.middlemile.model.promises import promises as model_promises
from rkodist.middlemile.model.timetable import Timetable
from rkodist.middlemile.model.verdict import Verdict, judge_on_own_demand
from rkodist.storage.files import write_atomically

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
        The changes that lead from the other plan to this one, and what they gain.
    """

    against: Verdict = field(repr=False)
    comparison: "Comparison" = field(repr=False)

    def as_json(self) -> dict[str, Any]:
        """Return the plain values of a `Verdict`, plus the keys ``against`` and ``comparison``."""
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
    *,
    service_level: float | str | None = None,
    promises: str | os.PathLike[str] | None = None,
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
        Another plan, such as today's, to compare this one with. It may be from before the network changed.
    service_level
        The chance with which a promise has to be kept, such as 0.9. Coverage is then that of the promises.
    promises
        A CSV file to write, with the time to order by, the days to show and their chance for each served path.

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
    loaded = as_network(network, transit_times)
    return checked_plan(loaded, plan, weights, max_waves, against, service_level, promises)[1]


def checked_plan(
    network: Network,
    plan: str | os.PathLike[str],
    weights: Iterable[float] | str,
    max_waves: int | None,
    against: str | os.PathLike[str] | None,
    service_level: float | str | None,
    promises: str | os.PathLike[str] | None,
) -> tuple[Network, Verdict]:
    """Return the network and the verdict of `check`. The network's account then lists the plans that were read."""
    check_optional_count("max_waves", max_waves)
    level = checked_service_level(service_level)
    if warning := idle_level_warning(network, level):
        network = replace(network, warnings=(*network.warnings, warning))
    network, trucks, _ = load_plan(plan, network.with_max_waves(max_waves).with_service_level(level))
    weights = checked_weights(weights)
    if promises is not None:
        _write_promises(Path(promises), network, trucks)
    if against is None:
        return network, judge_on_own_demand(network, trucks, weights)
    (network, old, _), added = load_old_plan(against, network)
    return network, _compared(network, old, added, trucks, weights)


def _write_promises(file: Path, network: Network, plan: Plan) -> None:
    """Write the promises, unless that would replace a file that holds anything else."""
    text = promises_csv(network, model_promises(Timetable(network, plan))).encode()
    try:
        if (
            file.exists()
            and file.stat().st_size
            and not file.read_bytes().startswith(text.partition(b"\n")[0])
        ):
            raise InputError(f"{file} exists, and holds no promises. Name another file, or delete it first.")
        write_atomically(file, text)
    except (OSError, RunError) as error:
        raise InputError(
            f"The promises cannot be written to {file}: {error} Name a file in a folder that exists."
        ) from None


def _compared(
    network: Network, old: Plan, added: np.ndarray | None, new: Plan, weights: Weights
) -> ComparedVerdict:
    """Return the new plan's verdict with its comparison to the old plan, carried over to any `added` legs."""
    # These are imported here, so that a check without a comparison does not wait for numba.
    from rkodist.middlemile.comparison import compare_plans
    from rkodist.middlemile.comparison.carry_over import carried_over

    groups = demand_groups(network)
    old = carried_over(network, groups, weights, old, added, new)
    return ComparedVerdict(
        **vars(judge_on_own_demand(network, new, weights, groups)),
        against=judge_on_own_demand(network, old, weights, groups),
        comparison=compare_plans(network, old, new, weights, groups),
    )
