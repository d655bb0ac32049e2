"""Distributed random-key optimization. `minimize` takes any problem, and `middlemile` a truck network."""

import time
from typing import TYPE_CHECKING

from rkodist._lazy import lazy_attributes
from rkodist.errors import InputError, RunError

# A command's time limit counts from here.
_IMPORTED_AT = time.monotonic()

if TYPE_CHECKING:
    from rkodist import middlemile

__all__ = ["InputError", "RunError", "middlemile"]

__getattr__ = lazy_attributes(__name__, {"rkodist.middlemile": ()})
