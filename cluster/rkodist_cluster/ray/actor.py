"""The Ray actor that holds the resources of a group of workers, and supervises their processes.

The served code runs in children of the actor. So a crash or a timeout costs no new actor, its signal and last
output are known, and an actor that is silent has lost its host.
"""

import math
import os
import pickle
import threading
import time
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from rkodist_cluster.processes import messages
from rkodist_cluster.processes.group import WorkerGroup
from rkodist_cluster.processes.messages import Event

HEARTBEAT_SECONDS = 2.0
OUTPUT_SECONDS = 0.2
# Answers are held back to travel together, for at most this share of a usual call, and half as long on average.
LONGEST_SPACING_SHARE = 0.1
LONGEST_SPACING = 0.2  # seconds; a search that ends waits only a little longer for its last answers


class Relay:
    """Applies batches of the pool's requests, and collects the workers' events. Both travel pickled."""

    def __init__(self, packed: bytes, size: int, cpus: float) -> None:
        # Unless the user has set this, Ray sets it to the whole actor's CPUs. Each worker sets its own.
        if os.environ.get("OMP_NUM_THREADS") == str(max(1, int(size * cpus))):
            del os.environ["OMP_NUM_THREADS"]
        self._group = WorkerGroup(packed, self._post)
        self._starter = ThreadPoolExecutor(1)  # starting and ending processes must not hold up calls
        self._batches: dict[int, bytes] = {}
        self._next_batch = 0
        self._applying = threading.Lock()
        self._changed = threading.Condition()
        self._events: list[tuple[int, Event]] = []
        self._running: set[int] = set()
        self._due = math.inf  # when the events have to leave
        self._last_departure = -math.inf
        self._spacing = 0.0
        self._call_seconds: deque[float] = deque(maxlen=size)  # of the latest answers
        self._is_closed = False

    def send(self, number: int, batch: bytes) -> None:
        """Apply a batch of requests in the order of its `number`, since Ray's threads may deliver it out of order."""
        with self._applying:
            self._batches[number] = batch
            while self._next_batch in self._batches and not self._is_closed:
                for method, index, *arguments in pickle.loads(self._batches.pop(self._next_batch)):
                    if method in ("start", "stop"):
                        self._running.discard(index)
                        self._starter.submit(getattr(self._group, method), index, *arguments)
                        continue
                    if method == "call":
                        self._running.add(index)
                    getattr(self._group, method)(index, *arguments)
                self._next_batch += 1

    def exchange(self, number: int, batch: bytes, spacing: float) -> bytes:
        """Apply a batch as `send` does, then wait for events and return them. An empty list is a heartbeat.

        While other calls run, answers leave no sooner than `spacing` seconds after the last ones did.
        """
        with self._changed:
            usual = sum(self._call_seconds) / max(1, len(self._call_seconds))
            self._spacing = min(spacing, LONGEST_SPACING, LONGEST_SPACING_SHARE * usual)
        self.send(number, batch)
        heartbeat = time.monotonic() + HEARTBEAT_SECONDS
        with self._changed:
            while (left := min(self._due, heartbeat) - time.monotonic()) > 0:
                self._changed.wait(left)
            return pickle.dumps([]) if self._is_closed else self._take_events()

    def close(self) -> bytes:
        """End every process, and return the last events."""
        self._is_closed = True
        self._starter.shutdown(cancel_futures=True)
        self._group.close()
        with self._changed:
            return self._take_events()

    def _take_events(self) -> bytes:
        events = self._events
        self._events = []
        self._due = math.inf
        self._last_departure = time.monotonic()
        return pickle.dumps(events)

    def _post(self, index: int, event: Event) -> None:
        kind, data = event
        with self._changed:
            self._events.append((index, event))
            due = time.monotonic()
            if kind in messages.ASIDES:
                due += OUTPUT_SECONDS
            else:
                self._running.discard(index)
            if kind == messages.ANSWER:
                self._call_seconds.append(data[2])
                due = self._last_departure + self._spacing if self._running else due
            if due < self._due:
                self._due = due
                self._changed.notify()


def define_actor() -> type:
    """Return the actor's class.

    It is a local class so that it is pickled by value, and a host without rkodist can still report who it is.
    """

    class Workers:
        """The actor that passes a pool's requests to a `Relay` on its host."""

        def greet(self, *arguments: Any) -> tuple[str, str, str, str | None, str | None]:
            """Return the host's node id and address, the head's as seen from there, and rkodist's version or error."""
            from importlib import metadata

            import ray

            version = failure = None
            try:
                from rkodist_cluster.ray.actor import Relay

                self._relay = Relay(*arguments)
                version = metadata.version("rkodist")
            except metadata.PackageNotFoundError:
                pass
            except Exception as error:
                failure = f"{type(error).__name__}: {error}"
            context = ray.get_runtime_context()
            return (
                context.get_node_id(),
                ray.util.get_node_ip_address(),
                context.gcs_address,
                version,
                failure,
            )

        def send(self, number: int, batch: bytes) -> None:
            self._relay.send(number, batch)

        def exchange(self, number: int, batch: bytes, spacing: float) -> bytes:
            return self._relay.exchange(number, batch, spacing)

        def close(self) -> bytes:
            return self._relay.close()

    return Workers
