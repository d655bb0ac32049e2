"""Decides when a host that fails to build workers is given up."""

import time
from collections import Counter

from rkodist.errors import RunError
from rkodist_cluster.ray.connection import LOSS_COOLDOWN_SECONDS

# A host is given up after this many failures in a row.
MOST_FAILURES = 4


class LoadError(RunError):
    """The object could not be built in a worker. `cause` is the worker's traceback, or how it died."""

    def __init__(self, message: str, cause: str = "") -> None:
        super().__init__(message)
        self.cause = cause or message


class LoadFailures:
    """The record of which hosts have failed to build a worker, and which are given up.

    A host is named by its Ray node id. This process's own children are under "", and unplaced actors under None.
    """

    def __init__(self) -> None:
        self.given_up: dict[str | None, LoadError] = {}
        self.working: set[str | None] = set()  # the hosts that have built a worker
        self._in_a_row: Counter[str | None] = Counter()
        self._unreported: list[str] = []
        self._first_unplaced_death = 0.0  # of those in a row

    @property
    def excluded(self) -> list[str]:
        return [node for node in self.given_up if node]

    def record_success(self, node: str | None) -> None:
        self.working.add(node)
        del self._in_a_row[node], self._in_a_row[None]
        self.given_up.pop(None, None)

    def record(self, node: str | None, address: str, cause: str, died: bool, is_shared: bool) -> None:
        """Count a failure to build a worker, and give up its host if the failure is likely to last.

        An exception is final on a host that has never built a worker. Any other failure may be transient, and is final
        only after `MOST_FAILURES` in a row.
        """
        self._in_a_row[node] += 1
        if node is None and died:
            if self._in_a_row[None] == 1:
                self._first_unplaced_death = time.monotonic()
            # Ray goes on placing actors on a dead host for a while, which is no fault of the code.
            if time.monotonic() < self._first_unplaced_death + LOSS_COOLDOWN_SECONDS:
                return
        may_pass = died or node in self.working
        if node in self.given_up or (may_pass and self._in_a_row[node] < MOST_FAILURES):
            return
        where = f" on {address}" if is_shared else ""
        if died:
            message = f"Workers{where} keep dying while they load. Look for a crash or a lack of memory."
        elif node is None:  # the only exception that comes before an actor has started
            message = "Ray could not set up the job's runtime_env on a host. Correct it, or leave it out."
        elif is_shared:
            message = (
                f"A worker{where} could not load. Every host needs the same rkodist, "
                "and the packages and files that your code uses."
            )
        else:
            message = "A worker could not load. Your code has to work in a fresh Python process."
        self.given_up[node] = LoadError(f"{message}\n{cause}", cause)
        last_line = cause.strip().rpartition("\n")[2]
        self._unreported.append(f"{message} {last_line} The run goes on with the other workers.")

    def take_notes(self) -> list[str]:
        """Return the messages about hosts that have been given up since the last call."""
        notes = self._unreported
        self._unreported = []
        return notes
