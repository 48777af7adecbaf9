"""Describe a model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from energyconv.compile import compile_system
from energyconv.diagnostics import Diagnostic, Log
from energyconv.ir import System
from energyconv.pipeline.loading import keeping, load_system
from energyconv.pipeline.options import PathLike, accepted
from energyconv.pipeline.targets import check_file_name


@dataclass(frozen=True)
class Summary:
    """The size of a model. One that has no linear equivalent has no columns, rows or nonzeros."""

    format: str | None
    steps: int
    scenarios: int
    models: int
    nodes: int
    hyperedges: int
    columns: int | None
    rows: int | None
    nonzeros: int | None
    diagnostics: tuple[Diagnostic, ...] = ()

    def to_json(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "diagnostics"}


def inspect(
    source: PathLike | System,
    *,
    format: str | None = None,
    html: PathLike | None = None,
    **options: Any,
) -> Summary:
    """Count what a model has, as `energyconv inspect` does. `html` names a page to write."""
    if html is not None:
        check_file_name(html, "--html")
    log = Log()
    with accepted(options, "read") as given, keeping(log):
        system = load_system(source, format, given, wants_problem=False)
        log.extend(system.warnings + system.obstacle_warnings)
        problem = None if system.obstacles else compile_system(system)
        if html is not None:
            from energyconv.page.api import write_page

            write_page(html, system, problem)
    return Summary(
        system.format,
        system.horizon.steps,
        len(system.scenarios),
        len(system.models),
        len(system.nodes),
        len(system.hyperedges),
        problem.column_count if problem else None,
        problem.row_count if problem else None,
        len(problem.values) if problem else None,
        diagnostics=tuple(log),
    )
