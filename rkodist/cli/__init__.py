"""The ``rkodist`` command."""

import sys

from rkodist.errors import InputError, RunError

BAD_INPUT, RUN_FAILED, INTERRUPTED = 2, 3, 130


def main() -> None:
    try:
        from rkodist.cli.commands import app

        app(prog_name="rkodist")
    except (InputError, RunError) as error:
        from rkodist.cli.terminal import complain

        complain(str(error))
        sys.exit(BAD_INPUT if isinstance(error, InputError) else RUN_FAILED)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
