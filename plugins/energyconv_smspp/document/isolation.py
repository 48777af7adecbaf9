"""Run a call in a child process, because a damaged file can crash or hang the HDF5 library."""

from __future__ import annotations

import faulthandler
import os
import pickle
import signal
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn, TypeAlias, TypeVar

T = TypeVar("T")
Grant: TypeAlias = Callable[[float], None]
"""Gives the call that many more seconds of processor time."""


class DiedError(Exception):
    """The call crashed, or used up its processor time."""


def isolated(call: Callable[[Grant], T], seconds: float) -> T:
    """Return what `call` returns, or raise what it raises. It can open no file while it runs.

    Where the system cannot fork, the call runs in this process, with no limit.
    """
    if sys.platform == "win32":
        return call(lambda _: None)
    source, sink = os.pipe()
    with os.fdopen(source, "rb") as answer:
        with os.fdopen(sink, "wb"), warnings.catch_warnings():
            # Forking beside threads is safe here: the child takes none of their locks.
            warnings.simplefilter("ignore", DeprecationWarning)
            if not (child := os.fork()):
                _serve(call, seconds, sink)
        try:
            result: T
            result, error = pickle.load(answer)
        except (EOFError, pickle.UnpicklingError):
            raise DiedError from None
        finally:
            with suppress(ProcessLookupError, ChildProcessError):
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)
    if error is not None:
        raise error
    return result


def _serve(call: Callable[[Grant], object], seconds: float, sink: int) -> NoReturn:
    try:
        import resource

        faulthandler.disable()
        signal.signal(signal.SIGVTALRM, signal.SIG_DFL)
        signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
        # An HDF5 file can name other files that hold its data, which would escape `--root`.
        resource.setrlimit(resource.RLIMIT_NOFILE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        try:
            outcome: tuple[object, Exception | None] = call(_grant), None
        except Exception as error:
            outcome = None, error
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        with os.fdopen(sink, "wb") as stream:
            pickle.dump(outcome, stream, pickle.HIGHEST_PROTOCOL)
    finally:
        os._exit(0)


def _grant(seconds: float) -> None:
    left, _ = signal.getitimer(signal.ITIMER_VIRTUAL)
    signal.setitimer(signal.ITIMER_VIRTUAL, left + seconds)
