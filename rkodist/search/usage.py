"""How the workers spent their time."""

from typing import NamedTuple

BUSY = "busy"
START_UP = "start_up"
# What a worker that is not busy waits for.
WAITS = {
    "other_workers": "other workers",
    "coordinator": "the coordinator",
    "restarts": "restarts",
    START_UP: "start-up",
}


class Usage(NamedTuple):
    """The workers' seconds so far by activity, summed over the workers."""

    busy: float = 0.0
    idle: float = 0.0
    starting: float = 0.0
    restarting: float = 0.0


def record_usage(worker_seconds: dict[str, float], before: Usage, after: Usage, idle_for: str) -> None:
    """Add the time between two readings to `worker_seconds`, with idle time under the name `idle_for`."""
    for name, earlier, later in zip((BUSY, idle_for, START_UP, "restarts"), before, after, strict=True):
        worker_seconds[name] = worker_seconds.get(name, 0.0) + later - earlier


def utilization(worker_seconds: dict[str, float]) -> tuple[float, dict[str, float]]:
    """Return the share of the workers' time after start-up that was work, and the seconds of each kind of wait."""
    waiting = {name: max(0.0, worker_seconds.get(name, 0.0)) for name in WAITS}
    busy = worker_seconds.get(BUSY, 0.0)
    return busy / (busy + sum(waiting.values()) - waiting[START_UP] or 1.0), waiting


def describe_utilization(busy: float, waiting: dict[str, float]) -> str:
    longest = max(WAITS.keys() - {START_UP}, key=lambda name: waiting[name])
    return f"workers {busy:.0%} busy" + (f" (main wait: {WAITS[longest]})" if 0 < busy < 0.995 else "")
