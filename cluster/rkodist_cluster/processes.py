"""An event-driven pool of worker processes, each of which builds one object and serves its methods."""

import itertools
import logging
import pickle
import queue
import sys
import time
from collections import OrderedDict, deque
from collections.abc import Callable, KeysView
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from rkodist.errors import RunError
from rkodist_cluster import messages
from rkodist_cluster.connection import Connection
from rkodist_cluster.links import ActorLink, Inbox, Link, LocalLink, stop_workers
from rkodist_cluster.load_failures import LoadError, LoadFailures
from rkodist_cluster.messages import Reply, Setup
from rkodist_cluster.output import log_levels, show
from rkodist_cluster.placement import Placement
from rkodist_cluster.resources import usable_cores
from rkodist_cluster.serialization import pack_with_codec
from rkodist_cluster.usage import BUSY, IDLE, RESTARTING, STARTING, Usage, UsageMeter
from rkodist_cluster.worker import format_error

__all__ = ["LoadError", "ProcessPool", "Reply", "Usage"]

UPKEEP_SECONDS = 0.1
MOST_STAND_INS = 2
STARTS_PER_CORE = 2  # at a time, on a private Ray
MOST_HOSTS_TRIED = 3  # without one success, before the code is blamed and not the hosts
NO_WORKER_NOTE_SECONDS, NO_WORKER_SECONDS = 30.0, 600.0

logger = logging.getLogger(__name__)


@dataclass(slots=True)
class _Call:
    number: int
    request: bytes
    timeout: float | None
    on_reply: Callable[[Reply], None]
    began: float = 0.0
    is_cancelled: bool = False


@dataclass(slots=True, eq=False)
class _Slot:
    """A place in the pool. Its process is replaced when lost, and each gets a new worker id."""

    link: Link
    state: int = STARTING
    worker: int | None = None
    call: _Call | None = None


class ProcessPool:
    """Workers on Ray, or child processes if `connection` is None. One thread uses it, except for `wake`.

    Parameters
    ----------
    build
        Makes the served object, once in each worker. It is pickled at once.
    size
        None is one worker for each CPU of the cluster, those that join later included.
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
        self._is_shared = connection is not None and connection.is_shared
        self._packed, self._codec = pack_with_codec(build, with_code=self._is_shared)
        self._connection, self._cpus, self._gpus = connection, cpus, gpus
        self._note, self._stdout_to_stderr = note, stdout_to_stderr
        self._wanted = size or (None if self._is_shared else usable_cores())
        self._size = self._wanted or 1
        self._setup = Setup(log_levels())
        self._inbox: Inbox = queue.SimpleQueue()
        self._slots: dict[Link, _Slot] = {}
        self._ready: dict[int, _Slot] = {}
        self._idle: OrderedDict[int, None] = OrderedDict()
        self._to_repeat: deque[_Call] = deque()  # calls that left their worker to use Ray
        self._worker_ids, self._call_numbers = itertools.count(), itertools.count(1)
        self._placement: Placement | None = None
        self._failures = LoadFailures()
        self._meter = UsageMeter(self._size)
        self._lost_actors = 0  # not yet replaced
        self._uses_ray = self._has_news = self._is_closed = self._said_overdue = False
        self._last_upkeep, self._seconds_without_worker = time.monotonic(), 0.0
        if stand_in and connection and not self._is_shared and not gpus and "ray" not in sys.modules:
            for _ in range(min(MOST_STAND_INS, self._size)):
                self._add(LocalLink(self._inbox, self._setup._replace(leaves_for_ray=True), self._packed))
        if connection is None:
            self._fill()
        else:
            with suppress(Exception):  # `poll` raises it
                connection.is_up()

    @property
    def size(self) -> int:
        """How many workers there will be."""
        return self._size

    @property
    def ready(self) -> KeysView[int]:
        """The workers that are built, busy or not. An id is never reused."""
        return self._ready.keys()

    @property
    def idle(self) -> KeysView[int]:
        """The ready workers without a call. One whose host is in doubt is left out until it answers."""
        return self._idle.keys()

    def submit(
        self,
        worker: int,
        method: str,
        arguments: tuple[Any, ...],
        on_reply: Callable[[Reply], None],
        timeout: float | None = None,
    ) -> None:
        """Call a method of an idle worker's object. `on_reply` runs in a later `poll`."""
        slot = self._ready.get(worker)
        if slot is None or slot.call is not None:
            raise ValueError(f"Worker {worker} is not idle.")
        request = self._codec.dumps((method, arguments))
        self._send(slot, _Call(next(self._call_numbers), request, timeout, on_reply))

    def poll(self, seconds: float) -> None:
        """Run the callbacks of finished calls, show output, and keep the pool filled.

        It returns once a reply has come, the ready workers have changed or `wake` was called, or after `seconds`.

        Raises
        ------
        LoadError
            No host can build the object.
        RunError
            Ray did not start, or there has been no worker for ten minutes.
        """
        deadline = time.monotonic() + seconds
        self._has_news = False
        while not self._is_closed:
            if time.monotonic() >= self._last_upkeep + UPKEEP_SECONDS:
                self._upkeep()
            wait = min(deadline, self._last_upkeep + UPKEEP_SECONDS) - time.monotonic()
            self._receive(0.0 if self._has_news else max(0.0, wait))
            if self._has_news or time.monotonic() >= deadline:
                return

    def wake(self) -> None:
        """Make the current or next `poll` return. Any thread or signal handler may call this."""
        self._inbox.put(None)

    def cancel(self) -> None:
        """Make `cancelled()` true in the calls that are running now."""
        for call in self._to_repeat:
            call.is_cancelled = True
        for slot in self._slots.values():
            if slot.call and not slot.call.is_cancelled:
                slot.call.is_cancelled = True
                slot.link.cancel(slot.call.number)

    def usage(self) -> Usage:
        return self._meter.read()

    def close(self) -> None:
        """End every worker and the programs that it started. No callback runs afterwards."""
        if self._is_closed:
            return
        self._is_closed = True
        self._meter.resize(0)
        slots = list(self._slots.values())
        last_events = []
        try:
            last_events = stop_workers([slot.link for slot in slots if isinstance(slot.link, ActorLink)])
        finally:
            for slot in slots:
                self._remove(slot)
        earlier_events = []
        while not self._inbox.empty():
            if item := self._inbox.get():
                link, received = item
                if isinstance(link, LocalLink):
                    earlier_events.append(received)
                elif isinstance(received, list):
                    earlier_events += received
        for event in earlier_events + last_events:
            show(event, self._stdout_to_stderr)

    def _receive(self, seconds: float) -> None:
        """Handle what is in the inbox. Later arrivals wait, so that quick calls cannot keep `poll` from returning."""
        for _ in range(max(1, self._inbox.qsize())):
            try:
                item = self._inbox.get(timeout=seconds)
            except queue.Empty:
                return
            if item is None:
                self._has_news = True
            elif slot := self._slots.get(item[0]):
                self._handle(slot, slot.link.read(item[1]))
            if self._is_closed:
                return

    def _handle(self, slot: _Slot, events: list[messages.Event]) -> None:
        for event in events:
            kind, data = event
            if kind in (messages.OUTPUT, messages.LOG):
                show(event, self._stdout_to_stderr)
            elif slot.link not in self._slots:
                continue
            elif kind == messages.ANSWER:
                self._on_answer(slot, *data)
            elif kind == messages.READY:
                self._on_ready(slot)
            elif kind == messages.LOST:
                self._on_lost(slot, *data)
            elif kind == messages.ACTOR_LOST:
                self._on_actor_lost(slot, data)
            elif kind == messages.LOAD_FAILED:
                self._on_load_failure(slot, data, died=False)
            elif kind == messages.NEEDS_RAY:
                self._on_needs_ray(slot)
        if slot.state == IDLE and slot.worker not in self._idle:  # it was in doubt, and has answered
            self._make_idle(slot)

    def _on_ready(self, slot: _Slot) -> None:
        self._failures.record_success(slot.link.node)
        slot.worker = next(self._worker_ids)
        self._ready[slot.worker] = slot
        self._make_idle(slot)
        if len(self._ready) > self._size:
            self._retire_surplus()

    def _on_answer(self, slot: _Slot, value: bytes, error: str | None, seconds: float) -> None:
        call, slot.call = slot.call, None
        assert call is not None
        self._make_idle(slot)
        self._meter.count_as_idle(max(0.0, time.monotonic() - call.began - seconds))
        try:
            reply = Reply(None if error else pickle.loads(value), error, seconds=seconds)
        except Exception as failure:
            reply = Reply(
                error=f"Its result could not be unpickled.\n{format_error(failure)}", seconds=seconds
            )
        call.on_reply(reply)

    def _on_lost(self, slot: _Slot, cause: str, timed_out: bool, seconds: float) -> None:
        if slot.worker is None:
            self._on_load_failure(slot, cause, died=True)
            return
        call = self._vacate(slot, RESTARTING)
        if self._is_surplus(slot):
            self._remove(slot)
        else:
            slot.link.start()
        if call:
            call.on_reply(Reply(error=cause, lost=True, timed_out=timed_out, seconds=seconds))

    def _on_actor_lost(self, slot: _Slot, cause: str) -> None:
        assert self._connection is not None
        call, was_ready = slot.call, slot.worker is not None
        self._remove(slot)
        self._connection.note_loss()
        if not was_ready:
            self._failures.record(slot.link.node, slot.link.address, cause, True, self._is_shared)
            return
        self._lost_actors += 1
        # Idle workers may have gone with the same host, and each would fail another call.
        for other in self._ready.values():
            if (
                other.link.node == slot.link.node
                and isinstance(other.link, ActorLink)
                and other.state == IDLE
            ):
                assert other.worker is not None
                self._idle.pop(other.worker, None)
                other.link.ping()
        if call:
            call.on_reply(Reply(error=cause, lost=True, seconds=time.monotonic() - call.began))

    def _on_load_failure(self, slot: _Slot, cause: str, died: bool) -> None:
        link = slot.link
        self._failures.record(link.node, link.address, cause, died, self._is_shared)
        if link.node in self._failures.given_up or self._is_surplus(slot):
            self._remove(slot)
            self._check_failures()
        else:
            link.start()

    def _on_needs_ray(self, slot: _Slot) -> None:
        self._uses_ray = True
        if slot.call:
            self._to_repeat.append(slot.call)
        self._remove(slot)
        self._retire_surplus()
        while self._to_repeat and self._idle:
            self._send(self._ready[next(iter(self._idle))], self._to_repeat.popleft())

    def _send(self, slot: _Slot, call: _Call) -> None:
        assert slot.worker is not None
        self._idle.pop(slot.worker, None)
        slot.call, call.began = call, time.monotonic()
        self._set_state(slot, BUSY)
        if call.is_cancelled:
            slot.link.cancel(call.number)
        slot.link.call(call.number, call.request, call.timeout)

    def _make_idle(self, slot: _Slot) -> None:
        assert slot.worker is not None
        self._has_news = True
        self._set_state(slot, IDLE)
        if self._is_surplus(slot):
            self._remove(slot)
        elif self._to_repeat:
            self._send(slot, self._to_repeat.popleft())
        else:
            self._idle[slot.worker] = None

    def _set_state(self, slot: _Slot, state: int) -> None:
        self._meter.move(slot.state, state)
        slot.state = state

    def _add(self, link: Link, state: int = STARTING) -> None:
        self._slots[link] = slot = _Slot(link)
        self._set_state(slot, state)
        link.start()

    def _vacate(self, slot: _Slot, state: int) -> _Call | None:
        """Forget the slot's worker, and return the call that it had."""
        if slot.worker is not None:
            self._has_news = True
            del self._ready[slot.worker]
            self._idle.pop(slot.worker, None)
        call, slot.call, slot.worker = slot.call, None, None
        self._set_state(slot, state)
        return call

    def _remove(self, slot: _Slot) -> None:
        self._vacate(slot, STARTING)
        del self._slots[slot.link]
        slot.link.stop()

    def _is_surplus(self, slot: _Slot) -> bool:
        """Whether the slot cannot serve code that uses Ray, or is a stand-in whose place an actor has taken."""
        if not slot.link.setup.leaves_for_ray:
            return False
        others = len(self._ready) - (slot.worker is not None)
        return self._uses_ray or (isinstance(slot.link, LocalLink) and others >= self._size)

    def _retire_surplus(self) -> None:
        for slot in list(self._slots.values()):
            if slot.call is None and self._is_surplus(slot):
                self._remove(slot)

    def _upkeep(self) -> None:
        # Time in which nobody polled, or this process was suspended, is not held against the workers.
        now = time.monotonic()
        seconds, self._last_upkeep = min(1.0, now - self._last_upkeep), now
        if self._connection and not self._placement and self._connection.is_up():
            self._placement = Placement(self._connection, self._packed, self._cpus, self._gpus)
        self._retire_surplus()
        self._check_failures()
        self._fill()
        for link in self._slots:
            if isinstance(link, ActorLink):
                link.check(seconds)
        self._check_overdue(seconds)

    def _fill(self) -> None:
        if self._connection is None:
            while len(self._slots) < self._size and not self._failures.given_up:
                self._add(LocalLink(self._inbox, self._setup, self._packed))
            return
        if self._placement is None:
            return
        excluded = self._failures.excluded
        if self._wanted is None:
            self._size = max(1, self._placement.capacity(excluded))
            self._meter.resize(self._size)
        actors = [slot for slot in self._slots.values() if isinstance(slot.link, ActorLink)]
        unplaced = [slot for slot in actors if slot.link.node is None]
        for slot in unplaced[: max(0, len(actors) - self._size)]:
            self._remove(slot)
        missing = self._size - len(actors)
        if not self._is_shared:
            # Actors that all start together are all late.
            missing = min(missing, STARTS_PER_CORE * usable_cores() - len(unplaced))
        if self._can_place():
            for _ in range(missing):
                link = self._placement.create(self._inbox, self._setup, excluded, self._uses_ray)
                self._add(link, RESTARTING if self._lost_actors else STARTING)
                self._lost_actors = max(0, self._lost_actors - 1)

    def _can_place(self) -> bool:
        """Whether some host is left that may build another worker."""
        failures = self._failures
        if not failures.given_up:
            return True
        if None in failures.given_up or (not failures.working and len(failures.given_up) >= MOST_HOSTS_TRIED):
            return False
        if self._placement is None or "" in failures.given_up:
            return False
        return self._placement.has_host(failures.excluded)

    def _check_failures(self) -> None:
        given_up = self._failures.given_up
        if self._ready:
            for text in self._failures.take_notes():
                self._note(text)
        elif not self._can_place():
            # An actor that is not placed yet may be starting on a host that works.
            hopeful = (
                None not in given_up and self._placement and self._placement.has_host(self._failures.excluded)
            )
            if not any(
                link.node not in given_up and (link.node is not None or hopeful) for link in self._slots
            ):
                raise next(iter(given_up.values()))

    def _check_overdue(self, seconds: float) -> None:
        if self._ready:
            self._seconds_without_worker, self._said_overdue = 0.0, False
            return
        self._seconds_without_worker += seconds
        if self._seconds_without_worker < NO_WORKER_NOTE_SECONDS:
            return
        if any(link.node is not None for link in self._slots):
            cause = "Your code is still loading in the workers."
        elif self._placement is None:
            cause = "Ray is still starting."
        else:
            cause = (
                f"Ray has no host with {self._cpus:g} CPUs and {self._gpus:g} GPUs free. Check the cluster."
            )
        if self._seconds_without_worker > NO_WORKER_SECONDS:
            raise RunError(f"There has been no worker for {NO_WORKER_SECONDS / 60:g} minutes. {cause}")
        if not self._said_overdue:
            self._said_overdue = True
            self._note(f"There has been no worker for {NO_WORKER_NOTE_SECONDS:g} s. {cause}")
