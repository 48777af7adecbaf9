"""What a sweep gives."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from energyconv.diagnostics import Diagnostic

if TYPE_CHECKING:
    import pandas as pd

    from energyconv.solving.solution import Status


@dataclass(frozen=True, eq=False)
class Run:
    """One combination of `values`. `sizes` are by `NODE.NAME`, and `costs` by node."""

    values: Mapping[str, float | str]
    status: Status
    objective: float | None = None
    sizes: Mapping[str, float] = field(default_factory=dict)
    costs: Mapping[str, float] = field(default_factory=dict)
    diagnostics: tuple[Diagnostic, ...] = ()

    def to_json(self) -> dict[str, object]:
        return {**vars(self), "diagnostics": [each.to_json() for each in self.diagnostics]}

    def __str__(self) -> str:
        return ", ".join(f"{name}={shown(value)}" for name, value in self.values.items())


@dataclass(frozen=True, eq=False)
class Sweep:
    """The runs, with the last varied input changing fastest. `diagnostics` holds for them all."""

    runs: tuple[Run, ...]
    diagnostics: tuple[Diagnostic, ...] = ()

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each run: the varied values, status, objective and sizes."""
        import pandas as pd

        return pd.DataFrame(
            {**run.values, "status": run.status, "objective": run.objective, **run.sizes}
            for run in self.runs
        )

    def to_json(self) -> dict[str, object]:
        return {
            "runs": [run.to_json() for run in self.runs],
            "diagnostics": [each.to_json() for each in self.diagnostics],
        }


def shown(value: float | str | None) -> str:
    return f"{value:.10g}" if isinstance(value, float) else value or ""
