"""The pool's two ways to reach a supervisor: in this process, or through a Ray actor.

A link runs one worker process at a time. What it receives goes to the pool's inbox, from any thread, and the
pool's thread turns that into events with `read`.
"""

from __future__ import annotations

import queue
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from rkodist.errors import RunError
from rkodist_cluster import messages
from rkodist_cluster.messages import Event, Setup
from rkodist_cluster.supervisor import Supervisor

PING_SECONDS = 2.0
SILENCE_SECONDS = 15.0  # Ray itself takes a minute to give up on a host
STOP_SECONDS = 2.0


class LocalLink:
    node = ""
    address = "this machine"

    def __init__(self, inbox: Inbox, setup: Setup, packed: bytes) -> None:
        self.setup, self._packed, self._inbox = setup, packed, inbox
        self._supervisor: Supervisor | None = None

    def start(self) -> None:
        try:
            self._supervisor = Supervisor(self.setup, self._packed, self._post)
        except OSError as error:
            self._post((messages.LOST, (f"Its process could not start ({error}).", False, 0.0)))

    def call(self, number: int, request: bytes, timeout: float | None) -> None:
        assert self._supervisor
        self._supervisor.call(number, request, timeout)

    def cancel(self, number: int) -> None:
        assert self._supervisor
        self._supervisor.cancel(number)

    def read(self, received: Any) -> list[Event]:
        return [received]

    def stop(self) -> None:
        if self._supervisor:
            self._supervisor.stop()

    def _post(self, event: Event) -> None:
        self._inbox.put((self, event))


class ActorLink:
    """One actor call is in flight at a time, so that events keep their order."""

    def __init__(
        self,
        inbox: Inbox,
        setup: Setup,
        packed: Any,
        actor: Any,
        version: str | None,
        release: Callable[[], None],
    ) -> None:
        """`packed` is in Ray's object store. `release` is called when the actor is killed."""
        import ray

        self.setup = setup
        self.node: str | None = None  # known once Ray has placed the actor
        self.address = "a host"
        self._inbox, self._packed, self._actor = inbox, packed, actor
        self._version, self._release, self._is_connected = version, release, ray.is_initialized
        self._in_flight: Any = None
        self._next: tuple[Any, ...] | None = None  # a request that waits for a ping to return
        self._is_working = False  # on a build or a call
        self._quiet_seconds = 0.0

    def start(self) -> None:
        if self.node is None:
            self._track(self._actor.greet.remote())
        else:
            packed, self._packed = self._packed, None
            self._request("start", self.setup._replace(address=self.address), packed)

    def call(self, number: int, request: bytes, timeout: float | None) -> None:
        self._request("call", number, request, timeout)

    def cancel(self, number: int) -> None:
        self._relay("cancel", number)

    def ping(self) -> None:
        if self._in_flight is None:
            self._track(self._relay("ping"))

    def check(self, seconds: float) -> None:
        """Note that time has passed: ping an idle actor, and give up on a silent one."""
        if self.node is None:
            return
        self._quiet_seconds += seconds
        if self._in_flight is None and self._quiet_seconds > PING_SECONDS:
            self.ping()
        elif self._quiet_seconds > SILENCE_SECONDS:
            self._post(TimeoutError())

    def read(self, received: Any) -> list[Event]:
        self._in_flight, self._quiet_seconds = None, 0.0
        if isinstance(received, TimeoutError):
            return [(messages.ACTOR_LOST, f"Its host, {self.address}, stopped answering.")]
        if isinstance(received, BaseException):
            return [(messages.ACTOR_LOST, f"Its Ray actor on {self.address} died. {received}")]
        if isinstance(received, tuple):
            return self._read_greeting(*received)
        if any(kind not in (messages.OUTPUT, messages.LOG) for kind, _ in received):
            self._is_working, self._next = False, None
        elif self._is_working:
            request, self._next = self._next or ("wait",), None
            self._track(self._relay(*request))
        return received

    def begin_stop(self) -> Any:
        """Have the actor end its process. Return the reference of its last events, if it has a process."""
        return self._relay("stop") if self._packed is None else None

    def stop(self) -> None:
        """The worker's watchdog ends whatever still runs."""
        import ray

        self._release()
        if self._is_connected():
            ray.kill(self._actor)

    def _read_greeting(
        self, node: str, address: str, version: str | None, failure: str | None
    ) -> list[Event]:
        self.node, self.address = node, address
        wanted = f"rkodist {self._version}" if self._version else "the same rkodist"
        if failure:
            return [(messages.LOAD_FAILED, f"It lacks {wanted} ({failure}).")]
        if version and self._version and version != self._version:
            return [(messages.LOAD_FAILED, f"It has rkodist {version}, and needs {wanted}.")]
        self.start()
        return []

    def _request(self, *request: Any) -> None:
        self._is_working = True
        if self._in_flight is None:
            self._track(self._relay(*request))
        else:
            self._next = request

    def _relay(self, *request: Any) -> Any:
        # Without a session, Ray would start a new one by itself.
        if not self._is_connected():
            raise RunError("The Ray session was shut down during the run.")
        return self._actor.relay.remote(*request)

    def _track(self, reference: Any) -> None:
        self._in_flight, self._quiet_seconds = reference, 0.0
        # `ray.wait` would take time in proportion to the number of workers.
        reference._on_completed(self._post)

    def _post(self, received: Any) -> None:
        self._inbox.put((self, received))


def stop_workers(links: list[ActorLink]) -> list[Event]:
    """End the processes of many actors at once, and return their last events."""
    events: list[Event] = []
    with suppress(RunError):
        if references := [reference for link in links if (reference := link.begin_stop())]:
            import ray

            for reference in ray.wait(references, num_returns=len(references), timeout=STOP_SECONDS)[0]:
                with suppress(ray.exceptions.RayError):
                    events += ray.get(reference)
    return events


Link = LocalLink | ActorLink
Inbox = queue.SimpleQueue[tuple[Link, Any] | None]
