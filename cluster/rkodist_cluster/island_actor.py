"""The shell in which islands run on Ray. All state comes with the job, so nothing is lost with it."""

import os
import pickle
from dataclasses import replace

from rkodist.search.engines.neighborhood import warm_up
from rkodist.search.island import Job, Outcome
from rkodist.search.problem import Arrays
from rkodist.search.workers import ThisProcess


class IslandActor:
    def load(self, packed: bytes) -> None:
        import ray

        problem, engines = pickle.loads(packed)
        getattr(problem, "warm_up", warm_up)()
        self._worker = ThisProcess(problem, engines)
        self._host = f"{ray.util.get_node_ip_address()}/{os.getpid()}"

    def ping(self) -> None:
        pass

    def run(self, job: Job, revision: Arrays | None) -> Outcome:
        if revision is not None:
            self._worker.revise(revision)
        self._worker.submit(job)
        return replace(self._worker.collect(0)[0], host=self._host)
