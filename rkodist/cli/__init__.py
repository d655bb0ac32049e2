"""The ``rkodist`` command."""

import atexit
import gc
import signal
import sys
import traceback

from rkodist.errors import InputError, RunError

BAD_INPUT = 2
RUN_FAILED = 3
INTERRUPTED = 130


def main() -> None:
    """Run the command line, and turn errors into messages and exit codes."""
    # The command treats SIGTERM as it does Ctrl-C: it saves, reports and exits.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # Python would spend half a second at exit on collecting Numba's objects.
    atexit.register(gc.freeze)
    try:
        from rkodist.cli.commands import app

        app(prog_name="rkodist")
    except (InputError, RunError) as error:
        from rkodist.cli.terminal import complain

        complain(str(error))
        sys.exit(BAD_INPUT if isinstance(error, InputError) else RUN_FAILED)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except Exception:
        # Python would exit with 1, which here means that a checked plan breaks a rule.
        traceback.print_exc()
        sys.exit(RUN_FAILED)
