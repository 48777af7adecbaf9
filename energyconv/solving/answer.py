"""What the reader of a solution file is given, and fills in."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from energyconv.compile import Problem
from energyconv.diagnostics import Log, Place
from energyconv.errors import InvalidInputError
from energyconv.io.files import Files
from energyconv.ir import System
from energyconv.ir.flat import Bools, Floats, Ints
from energyconv.solving import codes
from energyconv.solving.checking import ABSOLUTE, Verdict
from energyconv.solving.wording import describe

__all__ = ["Answer"]

Parsed = TypeVar("Parsed")


class Answer:
    """Another tool's values for `problem`, which is `system` as that tool was given it.

    `primal` has an entry for each column and `duals` for each row. What stays NaN is not in the
    file: such columns are worked out from the others. `objective` is the tool's own figure, if it
    gives one. It and the duals are in the sense of `system`, as those of a `Solution` are.

    digits     how many significant digits the file's numbers have
    unlisted   the columns that are 0 unless the file, which has only non-zeros, is cut short
    has_duals  the file has duals, even if none is for a row of `problem`
    some_duals the file has duals of some kinds of row only; the others stay NaN
    verdict    what the reader itself found violated
    fallback   what is violated in a converted model; it counts if nothing else is
    is_exact   `objective` must be what the values cost in `problem`
    via        the format that the user says was solved, if any
    is_part    `system` is one block of a study, and the file holds the others too
    """

    def __init__(
        self,
        path: Path,
        system: System,
        problem: Problem,
        files: Files,
        log: Log,
        *,
        via: str | None = None,
        shared: dict[Any, Any] | None = None,
    ) -> None:
        self.path, self.system, self.problem = path, system, problem
        self.files, self.log, self.via = files, log, via
        self.primal: Floats = np.full(problem.column_count, np.nan)
        self.duals: Floats = np.full(problem.row_count, np.nan)
        self.objective: float | None = None
        self.digits, self.is_exact = 15, True
        self.verdict = self.fallback = Verdict()
        self.unlisted: Bools = np.zeros(problem.column_count, dtype=bool)
        self.has_duals = self.some_duals = self.is_part = False
        self._shared = {} if shared is None else shared

    def once(self, parse: Callable[[Answer], Parsed]) -> Parsed:
        """Return what `parse` makes of the file, which may be asked about several systems."""
        if parse not in self._shared:
            self._shared[parse] = parse(self)
        parsed: Parsed = self._shared[parse]
        return parsed

    def columns(self, node: str, variable: str) -> Ints | None:
        """Return a variable's columns by (position, scenario). An axis it lacks has size 1."""
        if node in self.system.elements:
            node, variable = self.system.elements[node].aliases.get(variable, (node, variable))
        return self._variables.get((node, variable))

    def variables(self) -> Iterator[tuple[str, str, Ints]]:
        """Yield each variable's node, name and columns, without the second names of any."""
        return ((*key, columns) for key, columns in self._variables.items())

    def give(self, columns: Ints, values: Floats) -> None:
        """State values. Two that differ for one column, as under two names, are a violation."""
        before = self.primal[columns]
        self.primal[columns] = np.where(np.isnan(values), before, values)
        with np.errstate(invalid="ignore"):
            gaps = np.fmax(np.abs(before - values), np.abs(self.primal[columns] - values))
        if (gaps > ABSOLUTE).any():
            worst = int(np.nanargmax(gaps))
            label = self.problem.column_label(int(columns[worst]))
            text = f"the file has two values for {describe(label)}"
            self.verdict = self.verdict.joined(Verdict.of(float(gaps[worst]), text, label.place))

    def fault(
        self, message: str, line: int | None = None, hint: str | None = None
    ) -> InvalidInputError:
        """Make the error for a file that is damaged, cut short or without a solution."""
        return InvalidInputError.of(codes.BAD_SOLUTION, message, Place(str(self.path), line), hint)

    def foreign(self, fact: str, line: int | None = None) -> InvalidInputError:
        """Make the error for a file that does not fit the model, as `fact` shows."""
        hint = "give the model and the options that the solved file was converted from"
        return self.fault(f"this is not a solution of this model: {fact}", line, hint)

    def lacking(self, missing: Bools) -> InvalidInputError:
        """Make the error for a kind of file that has every column, and lacks some."""
        first = describe(self.problem.column_label(int(missing.argmax())))
        lack = f"{missing.sum():,} of {len(missing):,} values are missing, first {first}"
        return self.fault(f"the file is cut short, or another model's: {lack}")

    @cached_property
    def _variables(self) -> dict[tuple[str, str], Ints]:
        found: dict[tuple[str, str], Ints] = {}
        for block in self.problem.columns:
            columns = np.arange(block.start, block.span.stop)
            if block.names is not None:
                keys = ((block.nodes[0], name) for name in block.names)
                found.update(zip(keys, columns.reshape(-1, 1, 1), strict=True))
                continue
            width = 1 if block.scenario is None else len(self.system.scenarios)
            ends = np.searchsorted(block.node, np.arange(1, len(block.nodes)))
            for node, own in zip(block.nodes, np.split(columns, ends), strict=True):
                if len(own):
                    found[node, block.name] = own.reshape(-1, width)
        return found
