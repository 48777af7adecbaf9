"""What a batch gives for one model."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from energyconv.diagnostics import Diagnostic


@dataclass(frozen=True)
class Outcome:
    """`status` is `converted`, a solve's status, `invalid`, `refused` or `failed`."""

    source: Path
    status: str
    output: Path | None = None
    objective: float | None = None
    diagnostics: tuple[Diagnostic, ...] = ()

    @property
    def ok(self) -> bool:
        return self.status in ("converted", "optimal")

    def to_json(self) -> dict[str, object]:
        return {
            "source": str(self.source),
            "status": self.status,
            "output": self.output and str(self.output),
            "objective": self.objective,
            "diagnostics": [entry.to_json() for entry in self.diagnostics],
        }
