"""What `diff` finds."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeAlias

from energyconv.comparison.optima import Optimum
from energyconv.diagnostics import Diagnostic

Kind: TypeAlias = Literal[
    "horizon",
    "scenarios",
    "model",
    "node",
    "parameter",
    "variable",
    "bound",
    "domain",
    "cost",
    "constraint",
    "objective",
    "optimum",
    "size",
    "node cost",
]


@dataclass(frozen=True)
class Difference:
    """One declaration that differs, at `count` steps or entries. `message` shows the first."""

    kind: Kind
    node: str | None
    name: str | None
    message: str
    count: int = 1

    def __str__(self) -> str:
        subject = ".".join(part for part in (self.node, self.name) if part)
        more = f" (and {self.count - 1} more)" if self.count > 1 else ""
        return f"{self.kind} {subject}".rstrip() + f": {self.message}{more}"


@dataclass(frozen=True)
class Comparison:
    """How models A and B differ. `notes` are facts that are no difference in the problem."""

    differences: tuple[Difference, ...]
    notes: tuple[str, ...] = ()
    optima: tuple[Optimum, Optimum] | None = None
    diagnostics: tuple[Diagnostic, ...] = ()

    @property
    def same(self) -> bool:
        return not self.differences

    def to_json(self) -> dict[str, object]:
        return {
            "same": self.same,
            "differences": [dict(vars(each)) for each in self.differences],
            "notes": list(self.notes),
            "optima": self.optima and [each._asdict() for each in self.optima],
            "diagnostics": [entry.to_json() for entry in self.diagnostics],
        }


def contrast(one: float, other: float) -> str:
    """Show two numbers with enough digits to tell them apart."""
    digits = 6 if f"{one:.6g}" != f"{other:.6g}" else 15
    return f"{one + 0.0:.{digits}g} in A, {other + 0.0:.{digits}g} in B"
