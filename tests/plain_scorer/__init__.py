"""A slow scorer of plans that follows docs/problem.md step by step. The tests and benchmarks check the product by it.

It imports nothing but the standard library, so that it shares no mistake with the product. It reads only tidy
UTF-8 CSV files, and trusts them.
"""

from .coverage import TimedPlan, coverage, expected_coverage, is_served, package_speed, weighted
from .freight import fleet
from .rules import violations
from .tables import read_network, read_plan

__all__ = ["judge", "objective", "read_network", "read_plan", "score", "violations"]

EQUAL_WEIGHTS = (1, 1, 1, 1)


def score(folder, plan_file, weights=EQUAL_WEIGHTS, max_waves=None, transit_times=None, level=None):
    """What `rkodist check --json` has to print for these files."""
    return judge(read_network(folder, max_waves, transit_times), read_plan(plan_file), weights, level)


def judge(network, plan, weights=EQUAL_WEIGHTS, level=None):
    """The plan has the slots of each leg's trucks, by origin and destination."""
    plan = TimedPlan(network, plan)
    broken, shares = violations(network, plan), _shares(network, plan, weights, level)
    verdict = {
        "feasible": not broken,
        "violations": broken,
        "objective": weighted(shares, weights),
        "coverage": shares,
        "package_speed": package_speed(network, plan, weights),
        "trucks": sum(map(len, plan.values())),
        "empty_legs": sum(not plan.get(leg) for leg in network.legs),
        "unserved_volume": sum(path.volume for path in network.paths if not is_served(path, plan)),
    }
    if network.transit_times:
        verdict["on_time_coverage"] = coverage(network, plan)
    if level:
        verdict["expected_coverage"] = _shares(network, plan, weights, None)
    return verdict | fleet(network, plan)


def objective(network, plan, weights=EQUAL_WEIGHTS, level=None):
    return weighted(_shares(network, TimedPlan(network, plan), weights, level), weights)


def _shares(network, plan, weights, level):
    if network.transit_times and not level:
        return expected_coverage(network, plan, weights)
    return coverage(network, plan, level)
