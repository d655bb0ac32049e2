"""The closing words of each command."""

from collections.abc import Mapping
from typing import Any

from rkodist.cli.terminal import duration, say, show_table
from rkodist.middlemile.model.rules import Violation
from rkodist.search.usage import describe_utilization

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


def _scores(plan: Mapping[str, Any]) -> list[str]:
    return [f"{plan['objective']:.5f}", *(f"{share:.2%}" for share in plan["coverage"])]


def show_scores(plans: Mapping[str, Mapping[str, Any]]) -> None:
    """The last of the plans is the one that the user gets."""
    rows = [[name, *_scores(plan), f"{plan['trucks']:,}"] for name, plan in plans.items()]
    show_table(["Plan", "Objective", *COVERAGE, "Trucks"], rows)
    plan = list(plans.values())[-1]
    say(
        f"\nUnserved: {plan['unserved_volume']:,.0f} packages a day ({plan['unserved_share']:.2%}). "
        f"Legs without a truck: {plan['empty_legs']:,}."
    )


def show_violations(broken: tuple[Violation, ...]) -> None:
    if not broken:
        say("The plan is feasible.")
        return
    say(f"The plan is not feasible. Violations: {len(broken):,}.\n")
    show_table(["Rule", "Where", "When", "What"], list(map(list, broken)), text_columns=4)


def show_summary(summary: Mapping[str, Any]) -> None:
    if "objective" not in summary:
        say("No plan has been scored yet.")
        return
    start = {"start": summary["start"]} if "start" in summary else {}
    show_scores(start | {"best": summary})
    if "changed_legs" in summary:
        say(f"Legs that differ from the start: {summary['changed_legs']:,}. They are listed in changes.csv.")
    if caps := summary.get("changes_would_buy"):
        say("\nWhat a cap on the changed legs would buy, at least:")
        rows = [[cap["changes"], *_scores(cap)] for cap in caps]
        show_table(["Changes", "Objective", *COVERAGE], rows, text_columns=0)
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


def show_status(status: Mapping[str, Any]) -> None:
    spent = f"{duration(status.get('total_seconds', 0))} and {status.get('epochs', 0):,} epochs"
    if status["running"]:
        say(f"The run is going. It last saved after {spent}.\n")
    elif status.get("stop_reason"):
        say(f"The run has ended, after {spent} in all.\n")
    else:
        say(f"The run was cut off after {spent}. It can be resumed.\n")
    if status.get("busy"):
        say(describe_utilization(status["busy"], status["waiting"]).capitalize() + ".\n")
    if status["kind"] == "solve":
        show_summary(status)
    else:
        say(f"The best cost is {status.get('cost')}, after {status.get('evaluations', 0):,} evaluations.")


def show_comparison(methods: Mapping[str, Mapping[str, Any]]) -> None:
    rows = []
    for name, row in methods.items():
        shares = [f"{share:.4f}" for share in row["coverage"]]
        figures = f"{row['bps']:+.0f}", f"{row['objective']:.5f}", f"{row['seconds']:.0f}"
        rows.append([name, f"{row['trucks']:,}", *shares, *figures])
    show_table(["Method", "Trucks", *COVERAGE, "1D bps", "Objective", "Seconds"], rows)
