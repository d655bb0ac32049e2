"""Asks Ray for the actors that hold a pool's workers. Ray chooses their hosts, and what it queues is demand."""

import math
import statistics
import time
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from importlib import metadata
from typing import Any, NamedTuple

from rkodist_cluster.processes.links import Inbox
from rkodist_cluster.processes.messages import Setup
from rkodist_cluster.ray.access import RayAccess
from rkodist_cluster.ray.actor import define_actor
from rkodist_cluster.ray.connection import Connection, live_hosts
from rkodist_cluster.ray.links import ActorLink

LARGEST_GROUP = 64  # a worker takes five file descriptors of its actor
GROUP_PATIENCE = 5.0  # seconds for Ray to place some group, before smaller ones are asked for


class Delay(NamedTuple):
    """Why a pool has no worker, and after how many seconds that is worth saying."""

    cause: str
    patience: float = 30.0


class Placement:
    """Creates the actors of one pool. The connection has to be up, and `look` has to come first.

    Attributes
    ----------
    cpus
        What Ray reserves for each worker. That is nothing on a private Ray.
    free_cpus, total_cpus
        Those of the whole cluster at the last `look`.
    """

    def __init__(self, connection: Connection, inbox: Inbox, packed: bytes, cpus: float, gpus: float) -> None:
        import ray

        connection.check_gpus(gpus)
        self.cpus = cpus if connection.is_shared else 0
        self.free_cpus = self.total_cpus = 0.0
        self._gpus = gpus
        self._connection = connection
        self._inbox = inbox
        self._packed = ray.put(packed)
        # The second thread takes requests during a long poll.
        options: dict[str, Any] = {"max_concurrency": 2, "enable_task_events": False}
        self._actor_class: Any = ray.remote(**options)(define_actor())
        self._access = RayAccess.current()
        self._version: str | None = None
        with suppress(metadata.PackageNotFoundError):
            self._version = metadata.version("rkodist")
        self._hosts: dict[str, dict[str, float]] = {}  # the resources of each that may be used
        self._excluded: Collection[str] = ()
        self._has_seen_room = False  # since the pool last had a worker
        self._placed = 0
        self._splits = 0
        self._stuck_since = time.monotonic()

    @property
    def room(self) -> float:
        """How many workers fit on the living hosts when nothing else runs there."""
        return sum(self._room_on(host, self.cpus) for host in self._hosts.values())

    @property
    def capacity(self) -> int:
        """How many workers the living hosts have at one CPU each, or at more if they reserve more."""
        return int(sum(self._room_on(host, max(1, self.cpus)) for host in self._hosts.values()))

    @property
    def needs(self) -> str:
        """What each worker reserves, in words."""
        amounts = {"CPU": self.cpus, "GPU": self._gpus}
        return " and ".join(f"{each:g} {name}{'s' * (each != 1)}" for name, each in amounts.items() if each)

    def has_host(self, excluded: Collection[str]) -> bool:
        """Return whether a worker fits on some living host other than these."""
        return any(
            self._room_on(host, self.cpus) for node, host in self._hosts.items() if node not in excluded
        )

    def look(self, excluded: Collection[str], placed: int) -> None:
        """Read the cluster's state. `excluded` are the hosts to leave out, and `placed` workers have a host."""
        import ray

        room_before = self.room if self._hosts else math.inf
        hosts = live_hosts()
        free = ray.available_resources()
        self._excluded = excluded
        self._hosts = {node: host for node, host in hosts.items() if node not in excluded}
        self.free_cpus = free.get("CPU", 0)
        self.total_cpus = sum(host.get("CPU", 0) for host in hosts.values())
        # A host that joins is taken by the queue at once, so its room is never seen free.
        has_room = self._room_on(free, self.cpus) > 0 or self.room > room_before
        self._has_seen_room = not placed and (self._has_seen_room or has_room)
        if placed != self._placed or placed >= self.room:
            self._stuck_since = time.monotonic()
        self._placed = placed

    def delay(self) -> Delay:
        """Return why Ray has started none of the actors yet."""
        if not self.room:
            return Delay(
                f"The cluster has no host with {self.needs}. The run has asked Ray for one. "
                "Unless the cluster autoscales, add a host or reserve less.",
                patience=1.0,
            )
        if not self._has_seen_room:
            return Delay(
                f"It is in Ray's queue for {self.needs}. Other jobs hold the cluster, or a host has just been lost.",
                patience=3.0,
            )
        if fields := sorted(self._access.runtime_env.keys() - {"env_vars", "config"}):
            return Delay(f"Ray is still setting up the job's runtime_env ({', '.join(fields)}).", 10.0)
        return Delay("Ray is still starting the actors, or another job got their hosts first.")

    def create(self, count: int, setup: Setup) -> Iterator[ActorLink]:
        """Ask for actors with `count` workers in all."""
        self._stuck_since = time.monotonic()
        setup = setup._replace(leaves_for_ray=self.cpus > 0)
        if self.cpus or self._gpus:
            for size in self._group_sizes(count):
                yield self._create_actor(size, setup)
            return
        # Ray has nothing to go by where nothing is reserved.
        for host, share in Counter(self._connection.take_host() for _ in range(count)).items():
            for size in _even_parts(share, LARGEST_GROUP):
                yield self._create_actor(size, setup, host)

    def take_stuck(self, waiting: list[ActorLink]) -> list[ActorLink]:
        """Return the waiting groups that Ray does not place, though the hosts are large enough.

        If there are any, the groups that `create` asks for from then on are smaller.
        """
        groups = [link for link in waiting if link.size > 1 and self.cpus]
        # Where nothing is free, the actors have probably been placed, and are only slow to start.
        patience = GROUP_PATIENCE * 2**self._splits * (1 if self.free_cpus >= self.cpus else 4)
        if not groups or time.monotonic() < self._stuck_since + patience:
            return []
        self._splits += 1
        return groups

    def _group_sizes(self, count: int) -> list[int]:
        """Divide workers into groups that fill a usual host, since one Ray call serves a whole group."""
        rooms = [room for host in self._hosts.values() if (room := self._room_on(host, self.cpus))]
        if self._gpus or self.cpus % 1 or not rooms:
            return [1] * count
        usual = _even_parts(int(statistics.median_low(rooms)), LARGEST_GROUP)[0]
        size = max(1, usual // 4**self._splits)
        fitting = int(min(count, max(0, self.room - self._placed)))
        sizes = _full_parts(fitting, size)
        if fitting < count:
            # The hosts to come may be smaller than those that are here, and a single worker fits on any.
            sizes += [*_full_parts(count - fitting - 1, size), 1]
        return sizes

    def _create_actor(self, size: int, setup: Setup, host: str | None = None) -> ActorLink:
        from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

        options: dict[str, Any] = {"num_cpus": size * self.cpus, "num_gpus": self._gpus}
        if host:
            options["memory"] = 1  # Ray ignores the strategy of an actor that reserves nothing
        if host and host not in self._excluded:
            options["scheduling_strategy"] = NodeAffinitySchedulingStrategy(host, soft=True)
        elif self._excluded:
            options["label_selector"] = {"ray.io/node-id": f"!in({','.join(self._excluded)})"}

        def release() -> None:
            if host:
                self._connection.release_host(host, size)

        actor = self._actor_class.options(**options).remote()
        greeting = actor.greet.remote(self._packed, size, self.cpus)
        return ActorLink(self._inbox, setup, size, actor, greeting, self._version, self._access, release)

    def _room_on(self, resources: dict[str, float], cpus: float) -> float:
        needs = {"CPU": cpus, "GPU": self._gpus}
        fits = (int(resources.get(name, 0) / each + 1e-9) for name, each in needs.items() if each)
        return min(fits, default=math.inf)


def _even_parts(count: int, largest: int) -> list[int]:
    parts = math.ceil(count / largest)
    return [(count + index) // parts for index in range(parts)]


def _full_parts(count: int, size: int) -> list[int]:
    return [min(size, count - done) for done in range(0, count, size)]
