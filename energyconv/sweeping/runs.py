"""Solve a stretch of a sweep in one process, each run starting from the one before."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from energyconv.diagnostics import Log
from energyconv.errors import EnergyconvError, InvalidInputError
from energyconv.ir import System
from energyconv.pipeline.loading import load_system
from energyconv.pipeline.options import PathLike, pairs
from energyconv.pipeline.solving import solve_in_parts
from energyconv.progress import report_progress
from energyconv.solving.resolving import warm
from energyconv.solving.solution import Solution
from energyconv.solving.solver import Solver
from energyconv.solving.summary import costs_of, sizes_of
from energyconv.sweeping.result import Run

if TYPE_CHECKING:
    import pandas as pd


class Point(NamedTuple):
    """One combination: as `--set` takes it, and as a table shows it."""

    settings: Mapping[str, Any]
    values: Mapping[str, float | str]


class Done(NamedTuple):
    run: Run
    frame: pd.DataFrame | None = None
    error: EnergyconvError | None = None


@dataclass(frozen=True)
class Study:
    """A model as it was read, and how to read it again for an input that is frozen in it."""

    system: System
    source: PathLike | None
    given: Mapping[str, Any]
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
            system = self._system(point)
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
        """Leave out what was said of the model as it was read."""
        known = {*self.system.warnings, *self.system.caveats}
        return replace(run, diagnostics=tuple(d for d in run.diagnostics if d not in known))

    def _system(self, point: Point) -> System:
        by_position = {"set_by_position": self.given.get("set_by_position", False)}
        try:
            return load_system(self.system, None, {"set": point.settings, **by_position})
        except InvalidInputError:
            if self.source is None:
                raise
        settings = pairs(self.given.get("set", ()), "set") | dict(point.settings)
        return load_system(self.source, self.system.format, {**self.given, "set": settings})
