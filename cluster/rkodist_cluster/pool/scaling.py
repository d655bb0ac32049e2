"""Keeps a pool at its size, and says why when it cannot."""

import math
import os
import time
from collections.abc import Callable, Iterable

from rkodist.errors import RunError
from rkodist.search.interrupts import never
from rkodist_cluster.pool.load_failures import LoadFailures
from rkodist_cluster.pool.slots import Slot, Slots
from rkodist_cluster.processes.links import Inbox, Link, LocalLink
from rkodist_cluster.processes.messages import Setup
from rkodist_cluster.processes.output import log_levels
from rkodist_cluster.ray.access import RayAccess
from rkodist_cluster.ray.connection import Connection
from rkodist_cluster.ray.internals import Board
from rkodist_cluster.ray.links import ActorLink
from rkodist_cluster.ray.placement import Delay, Placement
from rkodist_cluster.ray.session import has_shared_session
from rkodist_cluster.ray.sharing import Claim, Sharing

# The most child processes that serve while a private Ray starts.
MOST_STAND_INS = 2
# When this many hosts have failed and none has built a worker, the code is blamed and not the hosts.
MOST_HOSTS_TRIED = 3
MOST_WORKERS = 4096
# How often the cluster's state is read, and the pool filled.
CENSUS_SECONDS = 1.0
NO_WORKER_SECONDS = 600.0
# The time that a cluster gets to start the first actor, however short the time limit.
START_SECONDS = 5.0


class Scaler:
    """Starts a pool's workers, replaces them, and gives them back. The arguments are those of `ProcessPool`."""

    def __init__(
        self,
        inbox: Inbox,
        packed: bytes,
        size: int | None,
        connection: Connection | None,
        cpus: float,
        gpus: float,
        note: Callable[[str], None],
    ) -> None:
        self._inbox = inbox
        self._packed = packed
        self._connection = connection
        self._cpus = cpus
        self._gpus = gpus
        self._note = note
        self._is_shared = connection is not None and connection.is_shared
        self._wanted = size
        self.size = self._wanted or 1
        self.slots = Slots(self.size)
        self.failures = LoadFailures()
        self.is_late: Callable[[], bool] = never
        self._uses_ray = False  # the served code has imported it
        self._setup = Setup(log_levels(), threads=self._threads())
        if connection is None and has_shared_session():
            self._setup = self._setup._replace(join_ray=RayAccess.current().join)
        self._placement: Placement | None = None
        self._sharing: Sharing | None = None
        self._next_census = -math.inf
        self._leaving: set[Link] = set()  # actors that go to other runs once their calls have ended
        self._has_children = False  # in place of actors
        self._restarts = 0  # workers of lost actors that are not replaced yet
        self._seconds_without_worker = 0.0
        self._said: set[str] = set()

    def start(self, stand_in: bool) -> None:
        """Start child processes if there is no Ray, or with `stand_in` a few that serve while a private Ray starts."""
        if self._connection is None or self._connection.lacks_ray:
            self._start_children()
        elif stand_in and not self._is_shared and not self._gpus:
            setup = self._setup._replace(leaves_for_ray=True)
            self.slots.add(LocalLink(self._inbox, setup, min(MOST_STAND_INS, self.size), self._packed))

    def upkeep(self, seconds: float) -> None:
        """Start missing workers, retire surplus ones, and check for failures. `seconds` have passed since last time."""
        if self._connection and not self._placement and self._connection.is_up():
            self._placement = Placement(self._connection, self._inbox, self._packed, self._cpus, self._gpus)
            if self._placement.cpus and not self._gpus:
                self._start_sharing()
        if self._connection and self._connection.lacks_ray and not self._has_children:
            self._start_children()
        self.retire_surplus()
        self._check_failures()
        if self._placement and time.monotonic() >= self._next_census:
            self._next_census = time.monotonic() + CENSUS_SECONDS
            self._fill(self._placement)
        for link in self.slots.by_link:
            if isinstance(link, ActorLink):
                link.check(seconds)
        self._check_overdue(seconds)

    def close(self) -> None:
        """Withdraw the pool's claim to a share of the cluster."""
        if self._sharing:
            self._sharing.close()
            self._sharing = None

    def give_up_cpus(self) -> None:
        """Reserve no CPUs from now on, since the served code uses Ray, and its tasks might never get one."""
        self._uses_ray = True
        if self._placement:
            self._placement.cpus = 0
        self._next_census = -math.inf
        self.close()
        self.retire_surplus()

    def record_failure(self, link: Link, cause: str, died: bool) -> None:
        self.failures.record(link.node, link.address, cause, died, self._is_shared)

    def record_loss(self, workers: int) -> None:
        """Record the loss of an actor that had this many ready workers, so that the next upkeep replaces them."""
        assert self._connection is not None
        self._connection.note_loss()
        self._restarts += workers
        self._next_census = -math.inf

    def is_surplus(self, slot: Slot) -> bool:
        """Return whether a slot is to be given back, cannot serve code that uses Ray, or is a needless stand-in."""
        if slot.link in self._leaving:
            return True
        if not slot.link.setup.leaves_for_ray:
            return False
        others = len(self.slots.ready) - (slot.worker is not None)
        return self._uses_ray or (isinstance(slot.link, LocalLink) and others >= self.size)

    def retire_surplus(self) -> None:
        for slot in self.slots:
            if slot.call is None and self.is_surplus(slot):
                self.slots.remove(slot)

    def _threads(self) -> str | None:
        """Return a worker's number of threads, which is its CPUs. A lone child that reserves none is not limited."""
        if not (self._connection or self._cpus or self.size > 1):
            return None
        users_own = None if self._is_shared else os.environ.get("OMP_NUM_THREADS")
        return users_own or str(max(1, int(self._cpus)))

    def _start_sharing(self) -> None:
        board = Board()
        if board.is_open:
            self._sharing = Sharing(board)
        else:
            self._note(
                "On this version of Ray, the run keeps its CPUs when other runs wait. Set workers to limit it."
            )

    def _start_children(self) -> None:
        self._has_children = True
        self.slots.add(LocalLink(self._inbox, self._setup, self.size, self._packed))

    def _check_failures(self) -> None:
        """Tell the user of hosts that were given up, or raise `LoadError` if no host is left to build a worker."""
        given_up = self.failures.given_up
        if self.slots.ready:
            for text in self.failures.take_notes():
                self._note(text)
        elif not self._can_place():
            # An actor that is not placed yet may be starting on a host that works.
            hopeful = None not in given_up and self._has_host()
            links = self.slots.by_link
            if not any(link.node not in given_up and (link.node is not None or hopeful) for link in links):
                raise next(iter(given_up.values()))

    def _fill(self, placement: Placement) -> None:
        """Bring the number of workers that Ray has placed or queued to what the pool wants and may have."""
        self._leaving &= self.slots.by_link.keys()
        placed, waiting = self._actors()
        held = self._count([*placed, *self._leaving])
        placement.look(self.failures.excluded, self._count(placed))
        target = self._wanted_now(placement)
        if self._sharing:
            claim = Claim(int(min(target, placement.room)), held, placement.cpus)
            target = int(min(target, self._sharing.update(claim, placement.free_cpus, placement.total_cpus)))
            if target < claim.wanted:
                self._give_back(placed, self._count(placed) - target)
        for link in placement.take_stuck(waiting):
            self.slots.remove_link(link)
        placed, waiting = self._actors()
        missing = target - self._count(placed + waiting)
        while missing < 0 and waiting:
            missing += self._count(waiting[-1:])
            self.slots.remove_link(waiting.pop())
        if missing > 0 and self._can_place():
            for link in placement.create(missing, self._setup):
                self.slots.add(link, self._restarts)
                self._restarts = max(0, self._restarts - link.size)

    def _wanted_now(self, placement: Placement) -> int:
        """Return how many workers to ask for. Without a size that is twice the cluster, so that it can grow."""
        if self._wanted is None:
            self.size = max(1, placement.capacity)
            self.slots.meter.resize(self.size)
            can_queue = placement.cpus or self._gpus
            return max(self.size, min(MOST_WORKERS, 2 * placement.capacity)) if can_queue else self.size
        if 0 < placement.room < self.size:
            self._say_once(
                "room",
                f"The run asks for {self.size} processes with {placement.needs} each, and the hosts have room for "
                f"{placement.room}. The others wait. Ask for fewer or reserve less, unless more hosts will join.",
            )
        return self.size

    def _actors(self) -> tuple[list[ActorLink], list[ActorLink]]:
        """Return the actors that have a host and stay, and those that wait for one, oldest first."""
        links = [
            link for link in self.slots.by_link if isinstance(link, ActorLink) and link not in self._leaving
        ]
        return [link for link in links if link.node], [link for link in links if not link.node]

    def _count(self, links: Iterable[Link]) -> int:
        return sum(len(self.slots.by_link[link]) for link in links)

    def _give_back(self, placed: list[ActorLink], surplus: int) -> None:
        """Release at least `surplus` workers by retiring the smallest actors.

        An actor cannot shrink, so `_fill` asks again for any workers that are released beyond `surplus`.
        """
        for link in sorted(placed, key=lambda link: link.size):
            if surplus > 0:
                surplus -= self._count([link])
                self._leaving.add(link)
        self.retire_surplus()

    def _has_host(self) -> bool:
        """Return whether a host that has not been given up could hold a worker."""
        return self._placement is not None and self._placement.has_host(self.failures.excluded)

    def _can_place(self) -> bool:
        """Return whether some host is left that may build another worker."""
        failures = self.failures
        if not failures.given_up:
            return True
        if None in failures.given_up or (not failures.working and len(failures.given_up) >= MOST_HOSTS_TRIED):
            return False
        return "" not in failures.given_up and self._has_host()

    def _check_overdue(self, seconds: float) -> None:
        """Say why there is no worker, and raise `RunError` once it is too late for one."""
        if self.slots.ready:
            self._seconds_without_worker = 0.0
            return
        self._seconds_without_worker += seconds
        waited = self._seconds_without_worker
        is_loading = any(link.node is not None for link in self.slots.by_link)
        if is_loading:
            delay = Delay("Your code is still loading in the workers.")
        else:
            delay = self._placement.delay() if self._placement else Delay("Ray is still starting.")
        if (
            self._is_shared
            and not is_loading
            and waited > min(delay.patience, START_SECONDS)
            and self.is_late()
        ):
            raise RunError(f"The time limit passed without a worker. {delay.cause}")
        if waited > NO_WORKER_SECONDS:
            raise RunError(f"There has been no worker for {NO_WORKER_SECONDS / 60:g} minutes. {delay.cause}")
        if waited > delay.patience:
            self._say_once(delay.cause, f"The run is waiting for a worker. {delay.cause}")

    def _say_once(self, subject: str, text: str) -> None:
        if subject not in self._said:
            self._said.add(subject)
            self._note(text)
