"""Choose every truck's departure time so that the most orders arrive soon."""

from typing import TYPE_CHECKING

from rkodist._lazy import lazy_attributes, listing

if TYPE_CHECKING:
    from rkodist.middlemile.check import check
    from rkodist.middlemile.io import read_network
    from rkodist.middlemile.model.network import Network
    from rkodist.middlemile.model.verdict import Verdict
    from rkodist.middlemile.solution import Solution
    from rkodist.middlemile.solve import resume, solve

__all__ = ["Network", "Solution", "Verdict", "check", "read_network", "resume", "solve"]

__getattr__ = lazy_attributes(
    __name__,
    {
        "rkodist.middlemile.model.network": ("Network",),
        "rkodist.middlemile.io": ("read_network",),
        "rkodist.middlemile.model.verdict": ("Verdict",),
        "rkodist.middlemile.check": ("check",),
        "rkodist.middlemile.solve": ("resume", "solve"),
        "rkodist.middlemile.solution": ("Solution",),
    },
)
__dir__ = listing(__name__)
