"""The Ray actor of a worker. It holds the worker's resources and supervises its process.

The served code runs in a child of the actor. So a crash or a timeout costs no new actor, its signal and last
output are known, and an actor that is silent has lost its host.
"""

import queue
import time
from typing import Any

from rkodist_cluster import messages
from rkodist_cluster.messages import Event, Setup
from rkodist_cluster.supervisor import Supervisor

HEARTBEAT_SECONDS = 2.0
OUTPUT_SECONDS = 0.2


class Relay:
    """Turns a supervisor's events into the results of actor calls."""

    def __init__(self) -> None:
        self._events: queue.SimpleQueue[Event] = queue.SimpleQueue()
        self._supervisor: Supervisor | None = None
        self._packed = b""

    def start(self, setup: Setup, packed: bytes | None) -> list[Event]:
        """`packed` is needed only the first time."""
        self._packed = packed or self._packed
        self._supervisor = Supervisor(setup, self._packed, self._events.put)
        return self.wait()

    def call(self, number: int, request: bytes, timeout: float | None) -> list[Event]:
        assert self._supervisor
        self._supervisor.call(number, request, timeout)
        return self.wait()

    def wait(self) -> list[Event]:
        """The events up to the end of the build or call. It returns early with output, or as a heartbeat."""
        events: list[Event] = []
        deadline = time.monotonic() + HEARTBEAT_SECONDS
        while (left := deadline - time.monotonic()) > 0:
            try:
                events.append(self._events.get(timeout=left))
            except queue.Empty:
                break
            if events[-1][0] not in (messages.OUTPUT, messages.LOG):
                break
            deadline = min(deadline, time.monotonic() + OUTPUT_SECONDS)
        return events

    def ping(self) -> list[Event]:
        events = []
        for _ in range(self._events.qsize()):
            try:
                events.append(self._events.get_nowait())
            except queue.Empty:
                break
        return events

    def cancel(self, number: int) -> None:
        if self._supervisor:
            self._supervisor.cancel(number)

    def stop(self) -> list[Event]:
        if self._supervisor:
            self._supervisor.stop()
        return self.ping()


def define_actor() -> type:
    """A local class travels by value, so that a host without rkodist can still say who it is."""

    class Worker:
        def greet(self) -> tuple[str, str, str | None, str | None]:
            """The host's node id and address, its version of rkodist, and why that cannot be imported."""
            from importlib import metadata

            import ray

            version = failure = None
            try:
                from rkodist_cluster.actor import Relay

                self._relay = Relay()
                version = metadata.version("rkodist")
            except metadata.PackageNotFoundError:
                pass
            except Exception as error:
                failure = f"{type(error).__name__}: {error}"
            return ray.get_runtime_context().get_node_id(), ray.util.get_node_ip_address(), version, failure

        def relay(self, method: str, *arguments: Any) -> Any:
            return getattr(self._relay, method)(*arguments)

    return Worker
