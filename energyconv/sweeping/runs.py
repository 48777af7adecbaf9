"""Solve a stretch of a sweep in one process, each run starting from the one before."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from energyconv.diagnostics import Diagnostic, Log
from energyconv.errors import EnergyconvError, InvalidInputError
from energyconv.ir import System
from energyconv.pipeline.loading import load_system
from energyconv.pipeline.options import PathLike
from energyconv.pipeline.solving import solve_in_parts
from energyconv.progress import report_progress
from energyconv.solving.resolving import warm
from energyconv.solving.solution import Solution
from energyconv.solving.solver import Solver
from energyconv.solving.summary import costs_of, sizes_of
from energyconv.sweeping.result import Run

if TYPE_CHECKING:
    import pandas as pd

_OF_EACH_RUN = ("add_scenarios", "set", "set_by_position", "fix", "relax", "transform")


class Point(NamedTuple):
    """One combination: as `--set` takes it, and as a table shows it."""

    settings: Mapping[str, Any]
    values: Mapping[str, float | str]


class Done(NamedTuple):
    run: Run
    frame: pd.DataFrame | None = None
    error: EnergyconvError | None = None


@dataclass(frozen=True)
class Inputs:
    """A source, and its system before any value is set, if it has one then."""

    source: PathLike | System
    format: str | None
    given: Mapping[str, Any]
    plain: System | None

    @classmethod
    def read(
        cls, source: PathLike | System, format: str | None, given: Mapping[str, Any]
    ) -> Inputs:
        early = {name: value for name, value in given.items() if name not in _OF_EACH_RUN}
        try:
            return cls(source, format, given, load_system(source, format, early))
        except InvalidInputError:
            if "set" not in given:
                raise
        return cls(source, format, given, None)

    def system(self, settings: Mapping[str, Any]) -> System:
        """Return what `solve` would with these settings after the others. Read only if needed."""
        own = self.given.get("set", ())
        given = {**self.given, "set": [*([own] if isinstance(own, Mapping) else own), settings]}
        if self.plain is not None:
            late = {name: given[name] for name in _OF_EACH_RUN if name in given}
            with suppress(InvalidInputError):
                return load_system(self.plain, None, late)
        return load_system(self.source, self.format, given)


@dataclass(frozen=True)
class Study:
    """What the runs share. `known` was said of the model as a whole, and is not said again."""

    inputs: Inputs
    known: frozenset[Diagnostic]
    solver: Solver
    keeps_frames: bool

    def __call__(self, points: Sequence[Point]) -> list[Done]:
        solve, done = warm(self.solver), []
        for number, point in enumerate(points, 1):
            done.append(self._run(point, solve))
            report_progress(
                f"run {number} of {len(points)} ({done[-1].run}): {done[-1].run.status}"
            )
        return done

    def _run(self, point: Point, solve: Callable[[System], Solution]) -> Done:
        log = Log()
        try:
            system = self.inputs.system(point.settings)
            solution = solve_in_parts(system, lambda parts: list(map(solve, parts))) or solve(
                system
            )
        except EnergyconvError as error:
            return Done(
                self._said(Run(point.values, "error", diagnostics=error.diagnostics)), None, error
            )
        log.extend((*system.warnings, *system.caveats, *solution.diagnostics))
        figures = sizes_of(solution), costs_of(solution)
        run = Run(point.values, solution.status, solution.objective, *figures, tuple(log))
        return Done(self._said(run), solution.to_frame() if self.keeps_frames else None)

    def _said(self, run: Run) -> Run:
        return replace(run, diagnostics=tuple(d for d in run.diagnostics if d not in self.known))
