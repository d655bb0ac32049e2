"""An event-driven pool of worker processes, each of which builds one object and serves its methods."""

import itertools
import logging
import pickle
import queue
import time
from collections import deque
from collections.abc import Callable, KeysView
from contextlib import suppress
from typing import Any

from rkodist.search.usage import Usage
from rkodist_cluster.pool.load_failures import LoadError
from rkodist_cluster.pool.scaling import Scaler
from rkodist_cluster.pool.slots import Call, Slot
from rkodist_cluster.pool.usage import IDLE, RESTARTING
from rkodist_cluster.processes import messages
from rkodist_cluster.processes.links import Events, Inbox, Link
from rkodist_cluster.processes.messages import Reply
from rkodist_cluster.processes.output import show
from rkodist_cluster.processes.posix import check_worker_processes
from rkodist_cluster.processes.serialization import pack_with_codec
from rkodist_cluster.processes.worker import format_error
from rkodist_cluster.ray.connection import Connection
from rkodist_cluster.ray.links import ActorLink, stop_workers

__all__ = ["LoadError", "ProcessPool", "Reply", "Usage"]

UPKEEP_SECONDS = 0.1
# A Ray call costs this process about a millisecond, so all actors together aim to stay under this rate.
RAY_CALLS_A_SECOND = 100

logger = logging.getLogger(__name__)


class ProcessPool:
    """A pool of worker processes: on Ray, or children of this process if `connection` is None or lacks Ray.

    Only one thread may use it, except for `wake`.

    Parameters
    ----------
    build
        Makes the served object, once in each worker. It is pickled at once.
    size
        On a cluster, None is one worker for each of its CPUs, with a demand for more hosts.
    cpus, gpus
        What Ray reserves for each worker. CPUs are reserved only on a cluster, and only until the served code
        imports Ray.
    stand_in
        Child processes serve while a private Ray starts.
    note
        Gets a sentence for the user when a host fails or workers are overdue.
    stdout_to_stderr
        Show what workers print on standard error.
    """

    def __init__(
        self,
        build: Callable[[], object],
        size: int | None,
        connection: Connection | None,
        *,
        cpus: float = 0,
        gpus: float = 0,
        stand_in: bool = False,
        note: Callable[[str], None] = logger.warning,
        stdout_to_stderr: bool = False,
    ) -> None:
        check_worker_processes()
        packed, self._codec = pack_with_codec(build, with_code=bool(connection and connection.is_shared))
        self._stdout_to_stderr = stdout_to_stderr
        self.on_published: Callable[[bytes], None] = lambda _: None  # see `worker.publish`
        self._inbox: Inbox = queue.SimpleQueue()
        self._scaler = Scaler(self._inbox, packed, size, connection, cpus, gpus, note)
        self._slots = self._scaler.slots
        self._replies: deque[tuple[Call, Reply]] = deque()  # whose callbacks have yet to run
        self._to_repeat: deque[Call] = deque()  # calls that left their worker to use Ray
        self._in_doubt: set[Link] = set()
        self._call_numbers = itertools.count(1)
        self._is_woken = self._is_closed = False
        self._last_upkeep = time.monotonic()
        self._scaler.start(stand_in)
        if connection:
            with suppress(Exception):  # `poll` raises it
                connection.is_up()

    @property
    def size(self) -> int:
        """How many workers there will be."""
        return self._scaler.size

    @property
    def ready(self) -> KeysView[int]:
        """The workers that are built, busy or not. An id is never reused."""
        return self._slots.ready.keys()

    @property
    def idle(self) -> KeysView[int]:
        """The ready workers without a call. Those on the host of a lost actor are left out until they answer."""
        return self._slots.idle.keys()

    def submit(
        self,
        worker: int,
        method: str,
        arguments: tuple[Any, ...],
        on_reply: Callable[[Reply], None],
        timeout: float | None = None,
    ) -> None:
        """Call a method of an idle worker's object. `on_reply` runs in a later `poll`.

        Calls to actors leave in batches: once no worker is idle, or else in the next `poll`.
        """
        slot = self._slots.ready.get(worker)
        if slot is None or slot.call is not None:
            raise ValueError(f"Worker {worker} is not idle.")
        request = self._codec.dumps((method, arguments))
        self._slots.send(slot, Call(next(self._call_numbers), request, timeout, on_reply))
        if not self._slots.idle:
            self._flush()

    def poll(self, seconds: float) -> None:
        """Run the callbacks of finished calls, show output, and keep the pool filled.

        It returns once a reply has come, the ready workers have changed or `wake` was called, or after `seconds`.

        Raises
        ------
        LoadError
            No host can build the object.
        RunError
            There has been no worker for ten minutes, or for as long as `give_up_when` allows.
        """
        deadline = time.monotonic() + seconds
        self._is_woken, self._slots.has_changed = False, bool(self._replies)
        while not self._is_closed:
            self._flush()
            if (now := time.monotonic()) >= self._last_upkeep + UPKEEP_SECONDS:
                # Time in which nobody polled, or this process was suspended, is not held against the workers.
                passed = min(1.0, now - self._last_upkeep)
                self._last_upkeep = now
                self._scaler.upkeep(passed)
            wait = min(deadline, self._last_upkeep + UPKEEP_SECONDS) - time.monotonic()
            self._receive(0.0 if self._slots.has_changed else max(0.0, wait))
            while self._replies and not self._is_closed:
                call, reply = self._replies.popleft()
                call.on_reply(reply)
            if self._is_woken or self._slots.has_changed or time.monotonic() >= deadline:
                return

    def give_up_when(self, is_late: Callable[[], bool]) -> None:
        """Have `poll` raise `RunError` while this is true and a cluster has placed no worker."""
        self._scaler.is_late = is_late

    def wake(self) -> None:
        """Make the current or next `poll` return. Any thread or signal handler may call this."""
        self._inbox.put(None)

    def cancel(self) -> None:
        """Make `cancelled()` true in the calls that are running now."""
        for call in self._to_repeat:
            call.is_cancelled = True
        for slot in self._slots:
            if slot.call and not slot.call.is_cancelled:
                slot.call.is_cancelled = True
                slot.link.request("cancel", slot.index, slot.call.number)
        self._flush()

    def usage(self) -> Usage:
        return self._slots.meter.read()

    def close(self) -> None:
        """End every worker and the programs that it started. No callback runs afterwards."""
        if self._is_closed:
            return
        self._is_closed = True
        self._slots.meter.resize(0)
        try:
            last_events = stop_workers([link for link in self._slots.by_link if isinstance(link, ActorLink)])
        finally:
            for slot in self._slots:
                self._slots.remove(slot)
            self._scaler.close()
        events: Events = []
        while not self._inbox.empty():
            if item := self._inbox.get():
                events += item[0].read(item[1])
        for _, event in events + last_events:
            show(event, self._stdout_to_stderr)

    def _flush(self) -> None:
        spacing = sum(link.node is not None for link in self._slots.by_link) / RAY_CALLS_A_SECOND
        for link in self._slots.by_link:
            link.flush(spacing)

    def _receive(self, seconds: float) -> None:
        """Handle what is in the inbox. Later arrivals wait, so that quick calls cannot keep `poll` from returning."""
        for _ in range(max(1, self._inbox.qsize())):
            try:
                item = self._inbox.get(timeout=seconds)
            except queue.Empty:
                return
            if item is None:
                self._is_woken = True
            elif item[0] in self._slots.by_link:
                self._handle(item[0], item[0].read(item[1]))

    def _handle(self, link: Link, events: Events) -> None:
        group = self._slots.by_link[link]
        for index, (kind, data) in events:
            if kind in (messages.OUTPUT, messages.LOG):
                show((kind, data), self._stdout_to_stderr)
            elif kind == messages.PUBLISHED:
                self.on_published(data)
            elif index is None:
                self._on_actor_event(link, kind, data)
            elif index not in group:
                continue
            elif kind == messages.ANSWER:
                self._on_answer(group[index], *data)
            elif kind == messages.READY:
                self._on_ready(group[index])
            elif kind == messages.LOST:
                self._on_lost(group[index], *data)
            elif kind == messages.LOAD_FAILED:
                self._on_load_failure(group[index], data, died=False)
            elif kind == messages.NEEDS_RAY:
                self._on_needs_ray(group[index])
        if link in self._in_doubt:
            self._in_doubt.remove(link)
            for slot in [slot for slot in group.values() if slot.state == IDLE]:
                self._make_idle(slot)

    def _on_actor_event(self, link: Link, kind: str, cause: str) -> None:
        """Start an actor's workers once it is ready, or fail their calls if it was lost or could not load."""
        slots = list(self._slots.by_link[link].values())
        if kind == messages.READY:
            for slot in slots:
                slot.start()
            return
        ready = sum(slot.worker is not None for slot in slots)
        for call in (slot.call for slot in slots if slot.call):
            seconds = time.monotonic() - call.began
            self._replies.append((call, Reply(error=cause, lost=True, seconds=seconds, lost_host=True)))
        self._slots.remove_link(link)
        if not ready:
            self._scaler.record_failure(link, cause, died=kind == messages.ACTOR_LOST)
        if kind == messages.ACTOR_LOST:
            self._scaler.record_loss(ready)
            # Other actors may have gone with the same host, and each idle worker would fail another call.
            for worker, slot in list(self._slots.idle.items()):
                if slot.link.node == link.node:
                    del self._slots.idle[worker]
                    self._in_doubt.add(slot.link)

    def _on_ready(self, slot: Slot) -> None:
        self._scaler.failures.record_success(slot.link.node)
        self._make_idle(slot)
        if len(self._slots.ready) > self.size:
            self._scaler.retire_surplus()

    def _on_answer(self, slot: Slot, value: bytes, error: str | None, seconds: float) -> None:
        call = slot.call
        assert call is not None
        self._make_idle(slot)
        self._slots.meter.count_as_idle(max(0.0, time.monotonic() - call.began - seconds))
        try:
            reply = Reply(None if error else pickle.loads(value), error, seconds=seconds)
        except Exception as failure:
            reply = Reply(
                error=f"Its result could not be unpickled.\n{format_error(failure)}", seconds=seconds
            )
        self._replies.append((call, reply))

    def _on_lost(self, slot: Slot, cause: str, timed_out: bool, seconds: float) -> None:
        if slot.worker is None:
            self._on_load_failure(slot, cause, died=True)
            return
        if slot.call:
            self._replies.append((slot.call, Reply(None, cause, True, timed_out, seconds)))
        self._slots.vacate(slot, RESTARTING)
        if self._scaler.is_surplus(slot):
            self._slots.remove(slot)
        else:
            slot.start()

    def _on_load_failure(self, slot: Slot, cause: str, died: bool) -> None:
        self._scaler.record_failure(slot.link, cause, died)
        if slot.link.node in self._scaler.failures.given_up or self._scaler.is_surplus(slot):
            self._slots.remove(slot)
        else:
            slot.start()

    def _on_needs_ray(self, slot: Slot) -> None:
        """Remove a worker whose code imported Ray where it cannot use it, and repeat its call on another."""
        if slot.call:
            self._to_repeat.append(slot.call)
        self._slots.remove(slot)
        self._scaler.give_up_cpus()
        while self._to_repeat and self._slots.idle:
            self._slots.send(next(iter(self._slots.idle.values())), self._to_repeat.popleft())

    def _make_idle(self, slot: Slot) -> None:
        self._slots.make_idle(slot)
        if self._scaler.is_surplus(slot):
            self._slots.remove(slot)
        elif self._to_repeat:
            self._slots.send(slot, self._to_repeat.popleft())
