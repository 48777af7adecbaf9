"""The command line: the only code that prints or exits."""

import atexit
import gc
import io
import os
import signal
import sys
from typing import NoReturn

_LARGEST_REUSED_BLOCK = 31 * 2**20


def main() -> NoReturn:
    """Set the process up, before the imports that would pay for the defaults, and run a command."""
    # The process is short, and makes many small objects that live until its end.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    # glibc gives freed arrays back to the system, and pays to get them again, until it has seen
    # a larger block freed. This one is never touched, so it takes no memory.
    bytes(_LARGEST_REUSED_BLOCK)
    # Nothing here multiplies dense matrices, and idle BLAS threads slow the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")

    from energyconv.cli.app import run

    run()
