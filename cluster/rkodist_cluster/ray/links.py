"""The link to a group of workers under a Ray actor."""

from __future__ import annotations

import itertools
import pickle
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from rkodist.errors import RunError
from rkodist_cluster.processes import messages
from rkodist_cluster.processes.links import Events, Inbox
from rkodist_cluster.processes.messages import Event, Setup
from rkodist_cluster.ray.access import RayAccess

# An actor that is silent for this long counts as lost. Ray itself takes a minute to give up on a host.
SILENCE_SECONDS = 15.0
STOP_SECONDS = 2.0


class ActorLink:
    """The `Link` to the workers under one Ray actor.

    Requests are buffered until `flush`. One `exchange` is in flight at a time, so that events keep their order.
    """

    def __init__(
        self,
        inbox: Inbox,
        setup: Setup,
        size: int,
        actor: Any,
        greeting: Any,
        version: str | None,
        access: RayAccess,
        release: Callable[[], None],
    ) -> None:
        """Create the link to an actor that Ray may not have placed yet.

        `greeting` is the reference of the actor's `greet` call. `release` is called when the actor is killed.
        """
        import ray

        self.setup = setup
        self.size = size
        self.node: str | None = None  # known once Ray has placed the actor
        self.address = "a host"
        self.quiet_seconds = 0.0
        self._inbox = inbox
        self._actor = actor
        self._version = version
        self._release = release
        self._is_connected = ray.is_initialized
        self._access = access
        self._requests: list[tuple[Any, ...]] = []
        self._batch_numbers = itertools.count()
        self._is_usable = self._is_polling = False
        self._track(greeting)

    def request(self, method: str, *arguments: Any) -> None:
        self._requests.append((method, *arguments))

    def flush(self, spacing: float) -> None:
        """Send the requests, and keep a long poll in flight. `spacing` is the time wanted between two polls' ends."""
        if not self._is_usable or (self._is_polling and not self._requests):
            return
        # Without a session, Ray would start a new one by itself.
        if not self._is_connected():
            raise RunError("The Ray session was shut down during the run.")
        # Ray passes bytes on as they are, which is cheaper than its own serialization.
        batch = (next(self._batch_numbers), pickle.dumps(self._requests))
        self._requests = []
        if self._is_polling:
            self._track(self._actor.send.remote(*batch))
        else:
            self._is_polling = True
            self._track(self._actor.exchange.remote(*batch, spacing))

    def check(self, seconds: float) -> None:
        """Note that time has passed, and give up on a silent actor."""
        self.quiet_seconds += seconds
        if self._is_usable and self.quiet_seconds > SILENCE_SECONDS:
            self._post(TimeoutError())

    def read(self, received: Any) -> Events:
        """Return the events for what the actor sent: a batch of events, its greeting, or an error."""
        self.quiet_seconds = 0.0
        if isinstance(received, bytes):
            self._is_polling = False
            return pickle.loads(received)
        if isinstance(received, tuple):
            return [(None, self._read_greeting(*received))]
        from ray.exceptions import RuntimeEnvSetupError

        if isinstance(received, RuntimeEnvSetupError):
            return [(None, (messages.LOAD_FAILED, str(received)))]
        if isinstance(received, TimeoutError):
            return [(None, (messages.ACTOR_LOST, f"Its host, {self.address}, stopped answering."))]
        return [(None, (messages.ACTOR_LOST, f"Its Ray actor on {self.address} died. {received}"))]

    def begin_close(self) -> Any:
        """Have the actor end its processes. Return the reference of its last events, if it can have any."""
        return self._actor.close.remote() if self._is_usable and self._is_connected() else None

    def close(self) -> None:
        """Kill the actor. The workers' watchdogs then end whatever still runs."""
        import ray

        self._release()
        if self._is_connected():
            ray.kill(self._actor)

    def _read_greeting(
        self, node: str, address: str, head: str, version: str | None, failure: str | None
    ) -> Event:
        self.node = node
        self.address = address
        # The driver may know the head by a loopback address, as on KubeRay.
        self.setup = self.setup._replace(address=address, join_ray=self._access._replace(address=head).join)
        wanted = f"rkodist {self._version}" if self._version else "the same rkodist"
        if version and self._version and version != self._version:
            return messages.LOAD_FAILED, f"It has rkodist {version}, and needs {wanted}."
        if failure:
            return messages.LOAD_FAILED, f"It lacks {wanted} ({failure})."
        self._is_usable = True
        return messages.READY, None

    def _track(self, reference: Any) -> None:
        # `ray.wait` would take time in proportion to the number of actors. The callback holds the reference,
        # as Ray aborts the process if a large result arrives for one that is gone.
        future = reference.future()
        future.add_done_callback(lambda done, _held=reference: self._post(done.exception() or done.result()))

    def _post(self, received: Any) -> None:
        if received is not None:  # the result of `send`
            self._inbox.put((self, received))


def stop_workers(links: list[ActorLink]) -> Events:
    """End the processes of many actors at once, and return their last events."""
    events: Events = []
    if references := [reference for link in links if (reference := link.begin_close())]:
        import ray

        for reference in ray.wait(references, num_returns=len(references), timeout=STOP_SECONDS)[0]:
            with suppress(ray.exceptions.RayError):
                events += pickle.loads(ray.get(reference))
    return events
