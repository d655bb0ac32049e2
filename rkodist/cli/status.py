"""What `rkodist status` says of one run, and its table of several."""

from collections.abc import Mapping
from typing import Any

from rkodist.cli.results import show_summary
from rkodist.cli.terminal import duration, remark, say, show_table
from rkodist.search.usage import describe_utilization

Status = Mapping[str, Any]


def show_status(status: Status) -> None:
    """Print one run's state, its remaining budget and its best result."""
    say(_state_in_words(status))
    if left := _budget_left(status):
        say(f"Budget left: {left}.")
    if status.get("seconds_since_gain") is not None:
        say(f"Time since the last gain: {duration(status['seconds_since_gain'])}.")
    if status.get("busy"):
        say(describe_utilization(status["busy"], status["waiting"]).capitalize() + ".")
    if status.get("lost_files"):
        say(f"The folder has lost {' and '.join(status['lost_files'])}.")
    say("")
    if status["kind"] == "solve":
        show_summary(status)
    else:
        show_best(status)


def show_best(status: Status) -> None:
    """Print the best figure of a run of `minimize` or `Search`."""
    figure = "score" if status.get("maximize") else "cost"
    subject = f"The best {figure} is"
    if size := status.get("front_size"):
        subject = f"The front has {size:,} point{'s' * (size > 1)}. The {figure}s of the balanced one are"
    say(f"{subject} {status.get('cost')}, after {status.get('evaluations', 0):,} evaluations.")
    if status.get("violation"):
        say(f"That point is not feasible: its violation is {status['violation']}.")


def show_statuses(statuses: Mapping[str, Status]) -> None:
    """Print a row for each run, and the error of each folder that holds none."""
    rows = [
        [
            path,
            status["kind"],
            _state(status),
            _best(status),
            f"{status.get('evaluations', 0):,}",
            _budget_left(status) or "-",
            "-" if status.get("seconds_since_gain") is None else duration(status["seconds_since_gain"]),
        ]
        for path, status in statuses.items()
        if "error" not in status
    ]
    if rows:
        show_table(
            ["Run", "Kind", "State", "Best", "Evaluations", "Budget left", "Since gain"], rows, text_columns=3
        )
    for status in statuses.values():
        if "error" in status:
            remark(status["error"])


def _state(status: Status) -> str:
    if status["kind"] == "Search":
        return f"{status.get('pending', 0):,} out"
    if status["running"]:
        return "running"
    if status["interrupted"]:
        return "interrupted"
    return "failed" if status["stop_reason"] == "failed" else "ended"


def _state_in_words(status: Status) -> str:
    spent = f"{duration(status.get('total_seconds', 0))} and {status.get('epochs', 0):,} epochs"
    remedy = (
        "It can be resumed."
        if status["kind"] == "solve"
        else "Call minimize with the same run_dir to go on, or repeat its command."
    )
    if status["kind"] == "Search":
        return f"The search is asked and told. {status.get('pending', 0):,} trials are out."
    if status["running"]:
        return f"The run is going. It last saved after {spent}."
    if not status.get("stop_reason"):
        return f"The run was interrupted: it was cut off after {spent}. {remedy}"
    if status["interrupted"]:
        return f"The run was interrupted after {spent}. {remedy}"
    return f"The run has {_state(status)}, after {spent} in all."


def _budget_left(status: Status) -> str:
    """Return what the last call had left of each of its limits."""
    left = status.get("budget_left", {})
    return ", ".join(
        duration(amount) if unit == "seconds" else f"{amount:,} {unit}" for unit, amount in left.items()
    )


def _best(status: Status) -> str:
    best = status.get("objective" if status["kind"] == "solve" else "cost")
    if best is None:
        return "-"
    figures = ", ".join(f"{figure:.6g}" for figure in (best if isinstance(best, list) else [best]))
    return figures + (" (infeasible)" if status.get("violation") else "")
