"""How code in a worker process joins its caller's Ray session."""

import os
import sys
from functools import partial
from typing import Any, NamedTuple, Self

_sessions: list[Any] = []  # open for the life of the process


class RayAccess(NamedTuple):
    """A session's address and settings. Every worker loads this module, so it imports little."""

    address: str
    namespace: str
    runtime_env: dict[str, Any]

    @classmethod
    def current(cls) -> Self:
        """Return the access to the session that this process is connected to."""
        import ray

        context = ray.get_runtime_context()
        return cls(context.gcs_address, context.namespace, dict(context.runtime_env))

    def join(self) -> None:
        """Connect this process to the session as a Ray job of its own, whose tasks end with this process."""
        import ray

        from rkodist_cluster.ray.internals import job_config
        from rkodist_cluster.ray.session import RaySession

        os.environ["RAY_ADDRESS"] = self.address  # for a `ray.init` of the served code
        os.environ.pop("RAY_JOB_CONFIG_JSON_ENV_VAR", None)  # this object has its content
        job = job_config(sys.path, self.namespace)
        plain_init = ray.init
        ray.init = partial(plain_init, job_config=job, runtime_env=self.runtime_env or None)
        try:
            _sessions.append(RaySession(0, self.address))
            _sessions[-1].start()
        finally:
            ray.init = plain_init
