"""Places in a text, and findings that do not know their file yet.

Equal sections are parsed and translated once, so a position is an offset within its section and
becomes a `Place` only together with the `Origin` of one occurrence.
"""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from energyconv.codes import PORTABILITY
from energyconv.diagnostics import Code, Diagnostic, Log, Place, Severity


class Source:
    def __init__(self, path: Path, text: str) -> None:
        self.path, self.name = path, str(path)
        self._line_starts = [0, *(match.end() for match in re.finditer("\n", text))]

    def place(self, offset: int) -> Place:
        line = bisect_right(self._line_starts, offset)
        return Place(self.name, line, offset - self._line_starts[line - 1] + 1)


class Finding(NamedTuple):
    """A diagnostic whose place is `at`, an offset within a section."""

    code: Code
    message: str
    at: int
    hint: str | None = None
    severity: Severity = Severity.ERROR


class StatementError(Exception):
    """Ends the work on one statement."""

    def __init__(self, code: Code, message: str, at: int, hint: str | None = None) -> None:
        super().__init__(message)
        self.finding = Finding(code, message, at, hint)


class Origin(NamedTuple):
    """Where a section starts."""

    source: Source
    offset: int

    def place(self, at: int) -> Place:
        return self.source.place(self.offset + at)

    def report(self, findings: Iterable[Finding], log: Log) -> None:
        log.extend(
            Diagnostic(each.code.name, each.severity, each.message, self.place(each.at), each.hint)
            for each in findings
        )


def warning(code: Code, message: str, at: int, hint: str | None = None) -> Finding:
    return Finding(code, message, at, hint, Severity.WARNING)


def unportable(fault: str, at: int, hint: str | None = None) -> Finding:
    """Say what the reference compiler does with something that has a plain meaning."""
    return warning(PORTABILITY, f"gboml 0.1.10 {fault}", at, hint)
