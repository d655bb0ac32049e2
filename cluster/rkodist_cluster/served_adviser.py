"""An adviser in its worker process."""

import inspect
from typing import Any

from rkodist.search.advice import Advice, Request, checked_advice


class ServedAdviser:
    """Advice is checked here, so that nonsense is a failure like any other, and never reaches the search."""

    def __init__(self, adviser: Any, n_keys: int) -> None:
        self._adviser, self._n_keys = adviser, n_keys
        self._takes_context = "context" in inspect.signature(adviser.advise).parameters
        if hasattr(adviser, "warm_up"):
            adviser.warm_up()

    def advise(self, request: Request) -> Advice:
        context = {"context": request.context} if self._takes_context else {}
        return checked_advice(self._adviser.advise(request.keys, request.seconds, **context), self._n_keys)
