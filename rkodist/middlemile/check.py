"""`check`."""

import os
from collections.abc import Iterable

from rkodist.checks import check_optional_count
from rkodist.middlemile.io import as_network, read_plan
from rkodist.middlemile.model.coverage import DEFAULT_WEIGHTS, checked_weights
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.verdict import Verdict, judge_on_own_demand


def check(
    network: Network | str | os.PathLike[str],
    plan: str | os.PathLike[str],
    weights: Iterable[float] | str = DEFAULT_WEIGHTS,
    max_waves: int | None = None,
    transit_times: str | os.PathLike[str] | None = None,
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

    Returns
    -------
    Verdict
        Its figures, and the rules that it breaks.

    Raises
    ------
    InputError
        A table or an argument cannot be used.
    """
    check_optional_count("max_waves", max_waves)
    network = as_network(network, transit_times)
    network, trucks = network.with_max_waves(max_waves), read_plan(plan, network)
    return judge_on_own_demand(network, trucks, checked_weights(weights))
