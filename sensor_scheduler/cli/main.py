"""The entry point of `sensor-scheduler`."""

from __future__ import annotations

import importlib
import os
import sys
from collections.abc import Sequence

from sensor_scheduler.cli.output import complain
from sensor_scheduler.errors import SchedulerError


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the subcommand that the arguments name, and return the exit status.

    The status is 0 on success, and 2 for bad input, whose cause is printed without a traceback.
    Ctrl-C gives 130 and a closed pipe 141, as the shell reports those signals.
    """
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The matrices are small.
    try:
        from sensor_scheduler.cli.arguments import parser

        options = parser().parse_args(arguments)
        importlib.import_module(f"sensor_scheduler.cli.commands.{options.command}").run(options)
        sys.stdout.flush()
    except SchedulerError as error:
        complain(str(error))
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # Python flushes standard output as it exits, which would fail once more.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return 0
