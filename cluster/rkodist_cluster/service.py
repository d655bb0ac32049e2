"""One object in another process, which may die without harm: a Ray actor, or a child process without Ray."""

import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, Protocol

from rkodist_cluster.connection import Connection
from rkodist_cluster.servant import Reply, Servant, read_frame, write_frame

DIED = Reply(error="Its process died.", died=True)


class Service(Protocol):
    def call(self, method: str, *arguments: Any) -> Future[Reply]:
        """``build`` with a pickled factory comes first. ``use`` then calls what that made."""

    def close(self) -> None:
        """End the process, whatever it is doing."""


def open_service(connection: Connection | None, cpus: float = 0, gpus: float = 0) -> Service:
    """A connection has to be up."""
    return ChildProcess() if connection is None else RayActor(connection, cpus, gpus)


class RayActor:
    def __init__(self, connection: Connection, cpus: float, gpus: float) -> None:
        import ray
        from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

        self._connection = connection
        self._last_reply: Future[Reply] | None = None
        self._host = None if cpus or gpus else connection.take_host()
        place: Any = NodeAffinitySchedulingStrategy(self._host, soft=True) if self._host else "SPREAD"
        # Ray ignores the strategy of an actor that reserves nothing, and picks a host at random.
        options: dict[str, Any] = {"num_cpus": cpus, "num_gpus": gpus, "memory": 1}
        self._actor: Any = ray.remote(scheduling_strategy=place, **options)(Servant).remote()

    def call(self, method: str, *arguments: Any) -> Future[Reply]:
        reply: Future[Reply] = Future()
        self._last_reply = reply
        answer = getattr(self._actor, method).remote(*arguments).future()
        answer.add_done_callback(lambda done: reply.set_result(DIED if done.exception() else done.result()))
        return reply

    def close(self) -> None:
        import ray

        if (last := self._last_reply) and (not last.done() or last.result().died):
            self._connection.note_loss()
        if self._host:
            self._connection.release_host(self._host)
        ray.kill(self._actor)


class ChildProcess:
    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "rkodist_cluster.servant"],
            env={**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is for the driver
        )
        self._awaited: deque[Future[Reply]] = deque()
        self._lock, self._ended = threading.Lock(), False
        threading.Thread(target=self._listen, daemon=True).start()

    def call(self, method: str, *arguments: Any) -> Future[Reply]:
        reply: Future[Reply] = Future()
        with self._lock:
            if self._ended:
                reply.set_result(DIED)
                return reply
            self._awaited.append(reply)
        assert self._process.stdin is not None
        with suppress(OSError, ValueError):  # the listener notices a death
            write_frame(self._process.stdin, pickle.dumps((method, arguments)))
        return reply

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        assert self._process.stdin is not None
        with suppress(OSError):
            self._process.stdin.close()

    def _listen(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as pipe:
            while frame := read_frame(pipe):
                self._awaited.popleft().set_result(Reply(*pickle.loads(frame)))
        with self._lock:
            self._ended = True
        for reply in self._awaited:
            reply.set_result(DIED)
