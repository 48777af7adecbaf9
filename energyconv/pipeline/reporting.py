"""Report a solution, wherever it came from: its format's own facts, the table and the page."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path

from energyconv.diagnostics import Log
from energyconv.errors import misuse
from energyconv.io.staging import check_writable, staged
from energyconv.ir import System
from energyconv.pipeline.options import PathLike, typed
from energyconv.pipeline.targets import check_file_name
from energyconv.plugin import load
from energyconv.registry import registry
from energyconv.solving.codes import NO_RESULTS
from energyconv.solving.results import results_writer
from energyconv.solving.solution import Solution


class Reporter:
    """The outputs that a user asked for. Making one refuses names that will not do."""

    def __init__(self, out: PathLike | None, layout: str | None, html: PathLike | None) -> None:
        layout = typed("results_format", layout, str)
        _check_names(out, layout, html)
        self._out, self._html = (None if each is None else Path(each) for each in (out, html))
        self._writer = self._out and results_writer(self._out, layout)

    def check(self, system: System) -> None:
        """A long solve should not be the way to learn that its output has nowhere to go."""
        for path in filter(None, (self._out, self._html)):
            check_writable(path, system.inputs)

    def report(self, solution: Solution, log: Log) -> Solution:
        """Write the outputs, and return the solution with all that there is to say of it."""
        for each in (solution, *solution.parts):
            log.extend(each.diagnostics)
        solution = _with_facts(solution, log)
        self._write_results(solution, log)
        solution = replace(solution, diagnostics=tuple(log))
        if self._html:
            from energyconv.page.api import write_page

            write_page(self._html, solution.system, solution.problem, solution)
        return solution

    def _write_results(self, solution: Solution, log: Log) -> None:
        if not (self._out and self._writer):
            return
        if solution.objective is None:
            log.warn(NO_RESULTS, f"there are no values, so '{self._out}' was not written")
            return
        with staged(self._out, inputs=solution.system.inputs) as output:
            self._writer(solution, output)


def _check_names(out: PathLike | None, layout: str | None, html: PathLike | None) -> None:
    for path, what in ((out, "--out"), (html, "--html")):
        if path is not None:
            check_file_name(path, what)
    if layout and out is None:
        raise misuse("--results-format needs --out, to say where the results go")
    if out is not None and html is not None and os.path.realpath(out) == os.path.realpath(html):
        raise misuse("the results and the page have the same name")


def _with_facts(solution: Solution, log: Log) -> Solution:
    format = registry().formats.get(solution.system.format or "")
    if not (format and format.after_solve) or solution.objective is None:
        return solution
    facts = load(format.after_solve)(solution, log)
    return replace(solution, details={**solution.details, **facts})
