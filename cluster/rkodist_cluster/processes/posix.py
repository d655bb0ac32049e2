"""Checks for the POSIX system that worker processes need. A run that stays in one process needs none."""

import os

from rkodist.errors import InputError


def has_worker_processes() -> bool:
    """Return whether this system can run worker processes, and end them with the programs that they start."""
    return hasattr(os, "register_at_fork") and hasattr(os, "killpg")


def check_worker_processes() -> None:
    """Raise `InputError` on a system that cannot run worker processes."""
    if not has_worker_processes():
        raise InputError(
            "This run needs worker processes, and those need a POSIX system, such as Linux, macOS or WSL. Run it "
            "there. Or use one worker, without an address, a pool, a timeout, advisers, an evaluator, or the "
            "methods cp and cp-hybrid."
        )
