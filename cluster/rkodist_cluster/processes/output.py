"""Shows what workers print and log as if this process had done it."""

import logging
import sys
from contextlib import suppress

from rkodist_cluster.processes import messages
from rkodist_cluster.processes.messages import Event


def log_levels() -> dict[str, int]:
    """Return the log levels that are set in this process, by the logger's name. The root's name is empty."""
    loggers = {"": logging.root, **logging.root.manager.loggerDict}
    return {
        name: each.level for name, each in loggers.items() if isinstance(each, logging.Logger) and each.level
    }


def show(event: Event, stdout_to_stderr: bool) -> None:
    """Print a worker's output, or pass its log record to this process's handlers. Ignore other events."""
    kind, data = event
    if kind == messages.LOG:
        logging.getLogger(data["name"]).handle(logging.makeLogRecord(data))
    elif kind == messages.OUTPUT:
        name, text = data
        stream = sys.stdout if name == "stdout" and not stdout_to_stderr else sys.stderr
        encoding = getattr(stream, "encoding", None) or "utf-8"
        with suppress(OSError, ValueError, AttributeError):  # a closed or absent stream must not end the run
            stream.write(text.encode(encoding, "replace").decode(encoding))
            stream.flush()
