"""What validation gives."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

from energyconv.diagnostics import Diagnostic, Severity


@dataclass(frozen=True)
class Checked:
    """One file or folder. `part_of` names the model of the same run that uses it."""

    path: str
    format: str | None
    ok: bool
    diagnostics: tuple[Diagnostic, ...]
    part_of: str | None = None

    def to_json(self) -> dict[str, object]:
        return {**vars(self), "diagnostics": [each.to_json() for each in self.diagnostics]}


@dataclass(frozen=True)
class Validation:
    """The findings of a run. `general` has those that belong to no model."""

    files: tuple[Checked, ...]
    general: tuple[Diagnostic, ...] = ()
    strict: bool = False
    root: Path | None = field(default=None, repr=False)

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """Every finding once, though several models may share the file that it is in."""
        found = (each for checked in self.files for each in checked.diagnostics)
        return tuple(dict.fromkeys((*self.general, *found)))

    @property
    def ok(self) -> bool:
        return not any(fails(each, self.strict) for each in self.diagnostics)

    def count(self, severity: Severity) -> int:
        return sum(each.severity is severity for each in self.diagnostics)

    def to_json(self) -> dict[str, object]:
        return {
            "ok": self.ok,
            "errors": self.count(Severity.ERROR),
            "warnings": self.count(Severity.WARNING),
            "diagnostics": [each.to_json() for each in self.diagnostics],
            "files": [each.to_json() for each in self.files],
        }


def fails(diagnostic: Diagnostic, strict: bool) -> bool:
    severity = diagnostic.severity
    return severity is Severity.ERROR or (strict and severity is Severity.WARNING)
