"""An adviser in its worker process."""

import inspect
from typing import Any

from rkodist.errors import InputError
from rkodist.search.advisers.advice import Advice, Request, checked_advice


class ServedAdviser:
    """The wrapper that runs an adviser in a worker process, and validates its advice.

    Invalid advice is thus a failure like any other, and never reaches the search.
    """

    def __init__(self, adviser: Any, n_keys: int, can_revise: bool) -> None:
        self._adviser = adviser
        self._n_keys = n_keys
        self._can_revise = can_revise
        self._takes_context = "context" in inspect.signature(adviser.advise).parameters
        if hasattr(adviser, "warm_up"):
            adviser.warm_up()

    def advise(self, request: Request) -> Advice | str:
        """Return the validated advice, or a message that says what is wrong with it.

        The error is not raised, since its traceback would show none of the user's code.
        """
        context = {"context": request.context} if self._takes_context else {}
        answer = self._adviser.advise(request.keys, request.seconds, **context)
        try:
            return checked_advice(answer, self._n_keys, self._can_revise)
        except InputError as error:
            return str(error)
