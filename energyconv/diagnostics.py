"""Findings about a model, each with a stable code and a place."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

__all__ = ["Code", "Diagnostic", "Log", "Place", "Severity", "listing", "suggest"]


class Place(NamedTuple):
    """A file with a line and a column (both from 1), or with a netCDF group."""

    file: str
    line: int | None = None
    column: int | None = None
    group: str | None = None

    def __str__(self) -> str:
        parts = (self.file, self.line, self.column, self.group)
        return ":".join(str(part) for part in parts if part is not None)


class Severity(StrEnum):
    ERROR = "error"
    WARNING = "warning"
    NOTE = "note"


class Code(NamedTuple):
    """A kind of finding. A package declares its own in a module called `codes`."""

    name: str
    summary: str


@dataclass(frozen=True, slots=True)
class Diagnostic:
    code: str
    severity: Severity
    message: str
    place: Place | None = None
    hint: str | None = None

    @classmethod
    def error(
        cls, code: Code, message: str, place: Place | None = None, hint: str | None = None
    ) -> Diagnostic:
        return cls(code.name, Severity.ERROR, message, place, hint)

    @classmethod
    def warning(
        cls, code: Code, message: str, place: Place | None = None, hint: str | None = None
    ) -> Diagnostic:
        return cls(code.name, Severity.WARNING, message, place, hint)

    def __str__(self) -> str:
        where = f"{self.place}: " if self.place else ""
        hint = f" ({self.hint})" if self.hint else ""
        return f"{where}{self.severity}: {self.message}{hint} [{self.code}]"

    def to_json(self) -> dict[str, object]:
        place = self.place._asdict() if self.place else dict.fromkeys(Place._fields)
        return {
            "code": self.code,
            "severity": self.severity.value,
            "message": self.message,
            "hint": self.hint,
            **place,
        }


class Log:
    """Gathers diagnostics, so that one run reports every problem. Repeats count once."""

    def __init__(self) -> None:
        self._entries: dict[Diagnostic, None] = {}

    def __iter__(self) -> Iterator[Diagnostic]:
        return iter(tuple(self._entries))

    def extend(self, diagnostics: Iterable[Diagnostic]) -> None:
        self._entries.update(dict.fromkeys(diagnostics))

    def error(
        self, code: Code, message: str, place: Place | None = None, hint: str | None = None
    ) -> None:
        self.extend([Diagnostic.error(code, message, place, hint)])

    def warn(
        self, code: Code, message: str, place: Place | None = None, hint: str | None = None
    ) -> None:
        self.extend([Diagnostic.warning(code, message, place, hint)])

    def note(
        self, code: Code, message: str, place: Place | None = None, hint: str | None = None
    ) -> None:
        """Record a fact that the user should know and that `--strict` lets pass."""
        self.extend([Diagnostic(code.name, Severity.NOTE, message, place, hint)])

    @property
    def errors(self) -> tuple[Diagnostic, ...]:
        return tuple(entry for entry in self._entries if entry.severity is Severity.ERROR)


def suggest(word: str, known: Iterable[str]) -> str | None:
    """Return a "did you mean" hint when `word` is close to a known name."""
    import difflib

    spellings = {name.lower(): name for name in known if name != word}
    close = difflib.get_close_matches(word.lower(), spellings, n=1, cutoff=0.7)
    return f"did you mean '{spellings[close[0]]}'?" if close else None


def listing(names: Iterable[str], most: int = 8) -> str:
    """Quote names for a message: `'a', 'b' and 3 more`."""
    unique = list(dict.fromkeys(names))
    shown = ", ".join(f"'{name}'" for name in unique[:most])
    return f"{shown} and {len(unique) - most} more" if len(unique) > most else shown
