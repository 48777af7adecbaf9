"""Solve problems that differ only in their numbers, each from the basis of the last."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from energyconv.ir import Program, System
from energyconv.solving import highs
from energyconv.solving.engine import Outcome, Settings
from energyconv.solving.solution import Solution
from energyconv.solving.solver import Solver


def warm(solver: Solver) -> Callable[[System], Solution]:
    """Return the solver with a memory. Only HiGHS has one."""
    return partial(solver, engine=_WarmHighs()) if solver.name == "highs" else solver


class _WarmHighs:
    def __init__(self) -> None:
        self._bases: dict[tuple[int, int], Any] = {}

    def __call__(self, program: Program, settings: Settings) -> Outcome:
        if program.integer.any() or program.quadratic is not None:
            return highs.run(program, settings)
        shape = program.row_count, program.column_count
        return highs.run(program, settings, partial(self._from_last, shape))

    @contextmanager
    def _from_last(self, shape: tuple[int, int], model: Any) -> Iterator[None]:
        if shape in self._bases:
            model.setBasis(self._bases[shape])
            # Exact steepest-edge weights for a given basis cost more than a solve from nothing.
            model.setOptionValue("simplex_dual_edge_weight_strategy", 1)
        yield
        if (basis := model.getBasis()).valid:
            self._bases = {shape: basis}
