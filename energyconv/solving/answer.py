"""What the reader of a solution file is given, and fills in."""

from __future__ import annotations

from functools import cached_property
from pathlib import Path

import numpy as np

from energyconv.compile import Block, Problem
from energyconv.diagnostics import Log, Place
from energyconv.errors import InvalidInputError
from energyconv.io.files import Files
from energyconv.ir import System
from energyconv.ir.flat import Floats, Ints
from energyconv.solving import codes

__all__ = ["Answer"]


class Answer:
    """Another tool's values for `problem`, which is `system` as that tool was given it.

    `primal` has an entry for each column and `duals` for each row. What stays NaN is not in the
    file: such columns are worked out from the others. `objective` is the tool's own figure, if it
    gives one. It and the duals are in the sense of `system`, as those of a `Solution` are.
    `digits` is the count of significant digits that the file's numbers can be trusted to.
    """

    def __init__(self, path: Path, system: System, problem: Problem, files: Files, log: Log):
        self.path, self.system, self.problem = path, system, problem
        self.files, self.log = files, log
        self.primal: Floats = np.full(problem.column_count, np.nan)
        self.duals: Floats = np.full(problem.row_count, np.nan)
        self.objective: float | None = None
        self.digits = 15

    def columns(self, node: str, variable: str) -> Ints | None:
        """Return a variable's columns by (position, scenario). An axis it lacks has size 1."""
        if node in self.system.elements:
            node, variable = self.system.elements[node].aliases.get(variable, (node, variable))
        if (node, variable) not in self._variables:
            return None
        block, number = self._variables[node, variable]
        first, last = block.start + np.searchsorted(block.node, [number, number + 1])
        width = 1 if block.scenario is None else len(self.system.scenarios)
        return np.arange(first, last).reshape(-1, width)

    def fault(
        self, message: str, line: int | None = None, hint: str | None = None
    ) -> InvalidInputError:
        """Make the error for a file that is damaged, cut short or without a solution."""
        return InvalidInputError.of(codes.BAD_SOLUTION, message, Place(str(self.path), line), hint)

    def foreign(self, fact: str, line: int | None = None) -> InvalidInputError:
        """Make the error for a file that does not fit the model, as `fact` shows."""
        hint = "give the model and the options that the solved file was converted from"
        return self.fault(f"this is not a solution of this model: {fact}", line, hint)

    @cached_property
    def _variables(self) -> dict[tuple[str, str], tuple[Block, int]]:
        return {
            (node, block.name): (block, number)
            for block in self.problem.columns
            for number, node in enumerate(block.nodes)
        }
