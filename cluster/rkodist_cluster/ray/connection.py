"""A run's connection to Ray, which starts in the background so that the search need not wait for it."""

import logging
import math
import threading
import time
from collections import Counter
from collections.abc import Callable

from rkodist.errors import InputError
from rkodist_cluster.ray.guard import GUARDED_VERSIONS, NoPrivateRay, check_guarded
from rkodist_cluster.ray.session import RaySession, has_shared_session

# Ray takes about a minute to declare an unreachable host dead, and places actors there meanwhile.
LOSS_COOLDOWN_SECONDS = 90.0

logger = logging.getLogger(__name__)


class Connection:
    """One Ray session, shared by the islands, the adviser and the evaluator pool.

    Where a private Ray cannot start safely, `lacks_ray` becomes true, `note` is told, and pools use child processes.
    """

    def __init__(self, cpus: int, address: str | None, note: Callable[[str], None] = logger.warning) -> None:
        self.lacks_ray = False
        self._note = note
        self._session = RaySession(cpus, address)
        self.address = address
        self._last_loss = -math.inf
        self._services: Counter[str] = Counter()  # by host
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._start, name="rkodist-ray", daemon=True)

    @property
    def is_shared(self) -> bool:
        """Whether the session may span hosts: a cluster's, or the caller's own. Ray is not started."""
        return self.address is not None or has_shared_session()

    def is_up(self, wait: float | None = 0.0) -> bool:
        """Return whether Ray is connected, after waiting at most `wait` seconds.

        The first call starts Ray in the background. A failure to join a cluster is raised here.
        """
        if self.lacks_ray:
            return False
        if self._thread.ident is None:
            self._thread.start()
        self._thread.join(wait)
        if isinstance(self._error, NoPrivateRay):
            self._do_without_ray(self._error)
            return False
        if self._error:
            raise self._error
        return not self._thread.is_alive()

    def prepare(self) -> None:
        """Join the cluster, or else check the version for a private Ray, which starts only when it is needed."""
        if self.is_shared:
            self.is_up(wait=None)
            return
        try:
            check_guarded()
        except NoPrivateRay as error:
            self._do_without_ray(error)

    def note_loss(self) -> None:
        """Record that an actor was lost. For a while, `take_host` then chooses this host."""
        self._last_loss = time.monotonic()

    def take_host(self) -> str:
        """Choose the host with the fewest services per CPU. Ties go to this host, which is surely alive."""
        import ray

        host = here = ray.get_runtime_context().get_node_id()
        if time.monotonic() - self._last_loss > LOSS_COOLDOWN_SECONDS:
            cpus = {name: offer["CPU"] for name, offer in live_hosts().items() if offer.get("CPU")}
            host = min(cpus, key=lambda name: (self._services[name] / cpus[name], name != here), default=here)
        self._services[host] += 1
        return host

    def release_host(self, host: str, services: int) -> None:
        """Undo `services` calls of `take_host` that chose this host."""
        self._services[host] -= services

    def check_gpus(self, gpus: float) -> None:
        """Raise `InputError` if this machine lacks a worker's GPUs. A cluster may yet get a host that has them."""
        if self.is_shared or not gpus:
            return
        self.is_up(wait=None)
        if self.lacks_ray:
            raise InputError(
                "The pool reserves GPUs, which only Ray can assign, and no local Ray could start. "
                f"Install Ray {GUARDED_VERSIONS[-1]}, join a cluster, or leave the pool's gpus out."
            )
        if (found := sum(host.get("GPU", 0) for host in live_hosts().values())) < gpus:
            raise InputError(
                f"Each process reserves {gpus:g} GPUs, and this machine has {found:g}. Lower the pool's gpus."
            )

    def close(self) -> None:
        self._session.close()
        if self._thread.ident is not None:
            # A thread that is still importing Ray as Python exits can crash the process.
            self._thread.join(2.0)

    def _do_without_ray(self, cause: NoPrivateRay) -> None:
        self.lacks_ray = True
        self._note(
            f"The workers are local processes without Ray, because {cause}. Only GPU reservations and Ray calls "
            f"in your own code are missing. Those need Ray {GUARDED_VERSIONS[0]} to {GUARDED_VERSIONS[-1]}, "
            "or a cluster."
        )

    def _start(self) -> None:
        try:
            self._session.start()
        except Exception as error:
            self._error = error


def live_hosts() -> dict[str, dict[str, float]]:
    """Return the resources of each living host, by node id."""
    import ray

    return {node["NodeID"]: node["Resources"] for node in ray.nodes() if node["Alive"]}
