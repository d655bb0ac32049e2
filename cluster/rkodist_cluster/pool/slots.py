"""The places in a pool, and the state of the worker in each."""

import itertools
import time
from collections import OrderedDict
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from rkodist_cluster.pool.usage import BUSY, IDLE, RESTARTING, STARTING, UsageMeter
from rkodist_cluster.processes.links import Link
from rkodist_cluster.processes.messages import Reply


@dataclass(slots=True)
class Call:
    """A pickled call of a worker's method, with its timeout and its callback."""

    number: int
    request: bytes
    timeout: float | None
    on_reply: Callable[[Reply], None]
    began: float = 0.0
    is_cancelled: bool = False


@dataclass(slots=True, eq=False)
class Slot:
    """A place for one worker in a pool. A lost process is replaced in the same slot, under a new worker id."""

    link: Link
    index: int
    state: int = STARTING
    worker: int | None = None
    call: Call | None = None

    def start(self) -> None:
        self.link.request("start", self.index, self.link.setup)


class Slots:
    """All slots of a pool, indexed by link and by worker id, with a meter of the time spent in each state."""

    def __init__(self, size: int) -> None:
        self.by_link: dict[Link, dict[int, Slot]] = {}
        self.ready: dict[int, Slot] = {}
        self.idle: OrderedDict[int, Slot] = OrderedDict()
        self.meter = UsageMeter(size)
        self.has_changed = False  # a worker has come, gone or become idle
        self._worker_ids = itertools.count()

    def __iter__(self) -> Iterator[Slot]:
        """Iterate over a copy of the slots, so that slots may be removed meanwhile."""
        return iter([slot for group in self.by_link.values() for slot in group.values()])

    def add(self, link: Link, restarts: int = 0) -> None:
        """Add a slot for each of a link's workers. The first `restarts` of them replace lost workers.

        The workers of an actor start only once the actor has answered its `greet` call.
        """
        self.by_link[link] = group = {index: Slot(link, index) for index in range(link.size)}
        for slot in group.values():
            self._set_state(slot, RESTARTING if slot.index < restarts else STARTING)
            if link.node is not None:
                slot.start()

    def make_idle(self, slot: Slot) -> None:
        """Mark a slot as idle, and give its process a worker id if it is new."""
        if slot.worker is None:
            slot.worker = next(self._worker_ids)
            self.ready[slot.worker] = slot
        self.idle[slot.worker] = slot
        slot.call = None
        self.has_changed = True
        self._set_state(slot, IDLE)

    def send(self, slot: Slot, call: Call) -> None:
        """Send a call to a slot's worker, and mark the slot as busy."""
        assert slot.worker is not None
        self.idle.pop(slot.worker, None)
        slot.call = call
        call.began = time.monotonic()
        self._set_state(slot, BUSY)
        if call.is_cancelled:
            slot.link.request("cancel", slot.index, call.number)
        slot.link.request("call", slot.index, call.number, call.request, call.timeout)

    def vacate(self, slot: Slot, state: int) -> None:
        """Forget the slot's worker and its call."""
        if slot.worker is not None:
            self.has_changed = True
            del self.ready[slot.worker]
            self.idle.pop(slot.worker, None)
        slot.call = slot.worker = None
        self._set_state(slot, state)

    def remove(self, slot: Slot) -> None:
        """Stop a slot's worker and remove the slot. Close its link if this was the link's last slot."""
        self.vacate(slot, STARTING)
        group = self.by_link[slot.link]
        del group[slot.index]
        slot.link.request("stop", slot.index)
        if not group:
            del self.by_link[slot.link]
            slot.link.close()

    def remove_link(self, link: Link) -> None:
        for slot in list(self.by_link[link].values()):
            self.remove(slot)

    def _set_state(self, slot: Slot, state: int) -> None:
        self.meter.move(slot.state, state)
        slot.state = state
