"""The sentences that the page and the workbook both have."""

from collections.abc import Mapping
from typing import Any

from rkodist.middlemile.comparison.wording import unit
from rkodist.middlemile.explain.wording import counted, coverage_name, promise_note, unserved_under_cap
from rkodist.middlemile.model.coverage import Weights
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.plan import changed_legs
from rkodist.middlemile.report.findings import Findings

# The summary's key for the file of transit times that a run is judged by, in place of its own.
OTHER_TIMES = "other_transit_times"


def headline(findings: Findings, summary: Mapping[str, Any]) -> str:
    """Return the gain in next-day coverage and what it takes, after any volume that a cap leaves unserved."""
    return " ".join(filter(None, [unserved_under_cap(summary), _gain(findings, summary)]))


def _gain(findings: Findings, summary: Mapping[str, Any]) -> str:
    if "coverage" not in summary:
        return "No plan has been scored yet."
    name = coverage_name(findings.network).capitalize()
    now = summary["coverage"][1]
    trucks = summary["trucks"]
    if findings.start is None or "start" not in summary:
        return f"{name} is {now:.2%}, with {counted(trucks, 'truck')} a day."
    before = summary["start"]["coverage"][1]
    added = trucks - summary["start"]["trucks"]
    if not (changes := len(changed_legs(findings.start, findings.plan))):
        return f"This is the starting plan, unchanged. {name} is {now:.2%}."
    cost = f"with {counted(changes, 'changed leg')}"
    if added:
        cost += f" and {counted(abs(added), 'more truck' if added > 0 else 'fewer truck')} a day"
    else:
        cost += f". The number of trucks stays at {trucks:,} a day"
    if f"{now:.2%}" == f"{before:.2%}":
        return f"{name} stays at {now:.2%}, {cost}."
    gain = f"{name} {'rises' if now > before else 'falls'} from {before:.2%} to {now:.2%}, {cost}."
    orders = round(abs(now - before) * findings.orders.sum())
    if "evaluator" in summary or not orders:  # a black box does not tell how many orders it counts
        return gain
    noun = f"{'more' if now > before else 'fewer'} {unit(findings.network)}"
    return f"{gain} By the next day, that delivers {counted(orders, noun)} a day."


def terms(weights: Weights) -> str:
    """Return the definitions of next-day coverage, the objective and a basis point."""
    listed = ", ".join(f"{weight:g}" for weight in weights)
    return (
        "Next-day coverage is the share of orders that are delivered by the day after they are placed. The objective "
        "is what the search maximizes: the sum of the shares delivered the same day, by the next day, within two days "
        f"and within three, with the weights {listed}. So it is at most {sum(weights):g}. A basis point (bps) is "
        "0.0001 of the objective, or 0.01% of all orders."
    )


def trucks_note(findings: Findings) -> str:
    """Return the note that says how the table of coverage by trucks was made."""
    if findings.fleet_sizes[-1].trucks > findings.plan.sum():
        done = "The least useful trucks are dropped from this plan, or the most useful ones added."
    else:
        done = "The least useful trucks are dropped from this plan."
    return (
        f"{done} The others keep their times, and a leg can lose its last truck. "
        "A solve with --max-trucks or --max-cost also moves the others, so it can cover more."
    )


def warnings(network: Network, summary: Mapping[str, Any]) -> list[str]:
    """Return the run's warnings, and any that other transit times have added."""
    return list(dict.fromkeys([*summary.get("warnings", ()), *network.warnings]))


def caveats(network: Network, summary: Mapping[str, Any]) -> list[str]:
    """Return notes on why the report's figures can differ from those of the run."""
    if OTHER_TIMES in summary:
        return [
            f"The plan is judged here by the transit times in {summary[OTHER_TIMES]} and the network's own demand. "
            "The figures of the run itself, such as its progress, can differ."
        ]
    return [_own_demand_note(network)] if "evaluator" in summary else []


def fragility_note(summary: Mapping[str, Any]) -> str:
    """Return a note on how the figures treat late trucks, and what lateness costs where that is known."""
    if "service_level" in summary and "late_coverage" not in summary:
        return promise_note(summary)
    if on_time := summary.get("on_time_coverage"):
        return (
            "Transit times vary, so coverage, objective and gains are expected values. With every truck on time, "
            f"next-day coverage would be {on_time[1]:.2%} instead of {summary['coverage'][1]:.2%}."
        )
    if late := summary.get("late_coverage"):
        return (
            "These figures take every truck as on time. With every truck 15 minutes late, next-day coverage is "
            f"{late[1]:.2%} instead of {summary['coverage'][1]:.2%}. To plan for delays, turn your trip log into a "
            "table with rkodist transit-times, and solve with --transit-times."
        )
    unknown = " What late trucks would cost is not known with a black box." if "evaluator" in summary else ""
    return f"These figures take every truck as on time.{unknown}"


def clock_note(network: Network) -> str:
    planned = "" if network.transit_times is None else " Arrivals are as planned."
    return f"Each time is local to its node.{planned}"


def _own_demand_note(network: Network) -> str:
    basis = "path volumes" if network.demand is None else "demand tables"
    return (
        "A black box scored this plan. Figures for stations, paths and bottlenecks rest on the network's own "
        f"{basis} instead, so they can differ from its scores."
    )
