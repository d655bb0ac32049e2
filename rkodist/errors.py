"""The two errors that rkodist raises on purpose, and its function for warnings."""

import warnings
from typing import Any


class InputError(ValueError):
    """A file, setting or argument cannot be used. The message gives the cause and the remedy.

    If it ends a search by `minimize`, ``result`` is the best point until then, and ``keys`` the point at fault.
    """

    result: Any = None
    keys: Any = None


class RunError(RuntimeError):
    """A run started and could not continue. The best result so far is kept, and `minimize` puts it in ``result``."""

    result: Any = None


def warn(text: str) -> None:
    """Issue a warning that quotes no line of rkodist's source, and is shown again each time it applies."""
    warnings.warn_explicit(text, UserWarning, "rkodist", 0, module="rkodist")
