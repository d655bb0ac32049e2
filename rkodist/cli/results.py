"""Prints the results of the commands: scores, violations, and the summary of a run."""

from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

from rkodist.cli.terminal import duration, remark, say, say_wrapped, show_table
from rkodist.middlemile.check import ComparedVerdict
from rkodist.middlemile.explain.wording import caps_note, money, promise_note, unserved_under_cap
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.rules import Violation
from rkodist.middlemile.model.verdict import Verdict

COVERAGE = ["0D", "1D", "2D", "3D"]
STOPS = {
    "time_limit": "the time was up",
    "epochs": "its epochs were done",
    "target": "the target was reached",
    "no_progress": "it had stopped gaining",
    "max_queries": "the queries were used up",
    "converged": "no change gained any more",
    "optimal": "the plan is proven optimal",
    "interrupted": "it was interrupted",
    "failed": "it failed",
}
WHAT_IF = {
    "expected_coverage": "expected",
    "on_time_coverage": "if on time",
    "late_coverage": "if 15 min late",
}
REMEDY = "To plan for delays, make a table with rkodist transit-times, and solve with --transit-times."


def _percents(shares: list[float]) -> list[str]:
    return [f"{share:.2%}" for share in shares]


def _scores(plan: Mapping[str, Any]) -> list[str]:
    return [f"{plan['objective']:.5f}", *_percents(plan["coverage"])]


def _counted_as(plan: Mapping[str, Any]) -> str:
    """Return which coverage a plan's objective counts. It is empty where every truck is taken as on time."""
    if "late_coverage" in plan:
        return ""
    if "service_level" in plan:
        return "promised"
    return "expected" if "on_time_coverage" in plan else ""


def _rows(name: str, plan: Mapping[str, Any]) -> list[list[str]]:
    """Return a plan's row for the table of scores, and a row for each other assumption about late trucks."""
    label = ", ".join(filter(None, [name, _counted_as(plan)]))
    # A run that an earlier release saved has no vehicles in its summary.
    fleet = [f"{plan['vehicles']:,}", money(plan["transport_cost"])] if "vehicles" in plan else []
    others = [[f"  {case}", "", *_percents(plan[key])] for key, case in WHAT_IF.items() if key in plan]
    return [[label, *_scores(plan), f"{plan['trucks']:,}", *fleet], *others]


def _show_unserved(plan: Mapping[str, Any]) -> None:
    volume = f"{plan['unserved_volume']:,.0f} packages a day"
    empty = f"Legs without a truck: {plan['empty_legs']:,}."
    if "unserved_orders" not in plan or not plan["unserved_volume"]:
        say(f"\nUnserved: {volume} ({plan['unserved_share']:.2%}). {empty}")
        return
    say("")
    say_wrapped(
        f"Unserved: {plan['unserved_orders']:.2%} of the orders. {empty} The paths without a truck or a "
        f"route have {volume}. Coverage sends their orders by other paths where it can, but the loads of those "
        "do not count them."
    )


def _show_fragility(plan: Mapping[str, Any]) -> None:
    """Print how much late trucks change a plan's next-day coverage."""
    next_day = plan["coverage"][1]
    if _counted_as(plan) == "promised":
        say_wrapped(promise_note(plan))
    elif on_time := plan.get("on_time_coverage"):
        say(
            f"With the given transit times, {next_day:.2%} of orders are expected by the next day. "
            f"With every truck on time, it would be {on_time[1]:.2%}."
        )
    elif late := plan.get("late_coverage"):
        say(
            f"With every truck 15 minutes late, next-day coverage is {late[1]:.2%}, against {next_day:.2%} on time."
        )
        say(REMEDY)
    elif "evaluator" in plan:
        say(
            "These figures take every truck as on time. What late trucks would cost is not known with a black box."
        )


def show_scores(plans: Mapping[str, Mapping[str, Any]]) -> None:
    """Print a table of the plans' scores, and what the last plan leaves unserved or loses to late trucks.

    The last plan is the one that the user gets.
    """
    rows = [row for name, plan in plans.items() for row in _rows(name, plan)]
    show_table(["Plan", "Objective", *COVERAGE, "Trucks", "Vehicles", "Cost"], rows)
    plan = list(plans.values())[-1]
    _show_unserved(plan)
    _show_fragility(plan)


def announcing_compiles(may_compile: bool = True) -> AbstractContextManager[None]:
    """Return a context in which the user is told when the kernels begin to compile."""
    if not may_compile:
        return nullcontext()  # numba is slow to import
    from rkodist.compiled.jit import on_first_compile

    return on_first_compile(lambda: remark("Compiling the kernels. This happens once, and takes a while."))


def show_verdict(network: Network, verdict: Verdict, plan: Path, against: Path | None) -> None:
    """Print a checked plan's scores and violations, and any comparison with an older plan."""
    if not isinstance(verdict, ComparedVerdict) or against is None:
        show_scores({plan.name: verdict.as_json()})
        _show_violations(verdict.broken)
        return
    from rkodist.cli.comparisons import show_changes

    old, new = (str(each) if against.name == plan.name else each.name for each in (against, plan))
    show_scores({f"old: {old}": verdict.against.as_json(), f"new: {new}": Verdict.as_json(verdict)})
    if broken := verdict.against.violations:
        say(f"The old plan breaks rules: {', '.join(f'{rule} {count:,}' for rule, count in broken.items())}.")
    _show_violations(verdict.broken, "The new plan")
    show_changes(network, verdict.comparison)


def _show_violations(broken: tuple[Violation, ...], plan: str = "The plan") -> None:
    if not broken:
        say(f"{plan} is feasible.")
        return
    say(f"{plan} is not feasible. Violations: {len(broken):,}.\n")
    show_table(["Rule", "Where", "When", "What"], list(map(list, broken)), text_columns=4)


def show_summary(summary: Mapping[str, Any]) -> None:
    """Print the summary of a solve: its scores, its changes from the start, and why it stopped."""
    if "objective" not in summary:
        say("No plan has been scored yet.")
        return
    if unserved := unserved_under_cap(summary):
        say_wrapped(unserved)
        say("")
    start = {"start": summary["start"]} if "start" in summary else {}
    show_scores(start | {"best": summary})
    if "changed_legs" in summary:
        say(f"Legs that differ from the start: {summary['changed_legs']:,}. They are listed in changes.csv.")
    for note in summary.get("comparison", {}).get("notes", ()):
        say_wrapped(note)
    if caps := summary.get("changes_would_buy"):
        expected = f" ({_counted_as(summary)} coverage)" if _counted_as(summary) else ""
        say(f"\nWhat a cap on the changed legs would buy, at least{expected}:")
        rows = [[cap["changes"], *_scores(cap), cap.get("plan", "")] for cap in caps]
        show_table(["Changes", "Objective", *COVERAGE, "Plan"], rows, text_columns=0)
        if note := caps_note(summary):
            say_wrapped(note)
        say("")
    if box := summary.get("evaluator"):
        say(
            f"The evaluator got {box['queries']:,} queries in {box['calls']:,} calls. "
            f"The cache answered {box['cache_hits']:,}."
        )
    elif not summary["optimal"]:
        say(f"No plan can score above {summary['bound']:.5f}, which is a loose bound.")
    if summary["stop_reason"]:
        say(f"The run stopped after {duration(summary['seconds'])}: {STOPS[summary['stop_reason']]}.")


def show_comparison(methods: Mapping[str, Mapping[str, Any]]) -> None:
    """Print the table of `rkodist compare`, with a row for each method."""
    rows = []
    is_expected = "on_time_coverage" in methods["baseline"]
    key = "on_time_coverage" if is_expected else "late_coverage"
    for name, row in methods.items():
        shares = [f"{share:.4f}" for share in row["coverage"]]
        figures = f"{row['bps']:+.0f}", f"{row['objective']:.5f}", f"{row['seconds']:.0f}"
        rows.append([name, f"{row['trucks']:,}", *shares, *figures, f"{row[key][1]:.4f}"])
    show_table(["Method", "Trucks", *COVERAGE, "1D bps", "Objective", "Seconds", f"1D {WHAT_IF[key]}"], rows)
    say(
        f"\nCoverage and objective are {_counted_as(methods['baseline'])} values."
        if is_expected
        else f"\n{REMEDY}"
    )
