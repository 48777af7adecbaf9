"""Solve a run of like systems with HiGHS, each from where the last one ended."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeAlias

import highspy
import numpy as np
from numpy.typing import NDArray

from energyconv.compile import Problem
from energyconv.compile.problem import Block
from energyconv.ir import Program, System
from energyconv.solving import highs
from energyconv.solving.engine import Outcome, Settings
from energyconv.solving.solution import Solution
from energyconv.solving.solver import Solver

Labelled: TypeAlias = dict[tuple[str, str], NDArray[Any]]
"""Something for each row or column, by the node and the name of its declaration."""


def warm(solver: Solver) -> Callable[[System], Solution]:
    """Return the solver with a memory. Only HiGHS has one."""
    return partial(solver, engine=_WarmHighs()) if solver.name == "highs" else solver


class _WarmHighs:
    """A linear problem starts from the last basis, and one with integers from the last values.

    Both go by node and name, so they carry over to a system that has gained or lost some rows.
    """

    def __init__(self) -> None:
        self._values: Labelled = {}
        self._basis: tuple[Labelled, Labelled] | None = None

    def __call__(self, program: Program, settings: Settings) -> Outcome:
        if (
            not isinstance(program, Problem)
            or program.quadratic is not None
            or not _is_labelled(program)
        ):
            return highs.run(program, settings)
        found = highs.run(program, settings, partial(self._warm, program))
        if found.primal is not None:
            self._values = _labelled(program.columns, found.primal)
        return found

    @contextmanager
    def _warm(self, problem: Problem, solver: Any) -> Iterator[None]:
        if problem.integer.any():
            self._give_values(problem, solver)
        elif self._basis:
            self._give_basis(problem, solver, *self._basis)
        yield
        if not problem.integer.any() and (basis := solver.getBasis()).valid:
            columns, rows = (
                np.array(each, dtype=object) for each in (basis.col_status, basis.row_status)
            )
            self._basis = _labelled(problem.columns, columns), _labelled(problem.rows, rows)

    def _give_values(self, problem: Problem, solver: Any) -> None:
        values = _placed(problem.columns, self._values, np.full(problem.column_count, np.nan))
        known = np.flatnonzero(problem.integer & (np.abs(values - values.round()) < 1e-6))
        if len(known):
            whole = values.round().clip(problem.lower, problem.upper)[known]
            solver.setSolution(len(known), known.astype(np.int32), whole)

    @staticmethod
    def _give_basis(problem: Problem, solver: Any, columns: Labelled, rows: Labelled) -> None:
        """A new column is not basic and a new row is. HiGHS mends a basis that is then singular."""
        basis, status = highspy.HighsBasis(), highspy.HighsBasisStatus
        unused = np.full(problem.column_count, status.kNonbasic, dtype=object)
        slack = np.full(problem.row_count, status.kBasic, dtype=object)
        basis.col_status = _placed(problem.columns, columns, unused).tolist()
        basis.row_status = _placed(problem.rows, rows, slack).tolist()
        basis.alien = True
        solver.setBasis(basis)
        # Exact steepest-edge weights for a given basis cost more than a solve from nothing.
        solver.setOptionValue("simplex_dual_edge_weight_strategy", 1)


def _is_labelled(problem: Problem) -> bool:
    """A problem that the solve stage has extended has more rows or columns than its blocks."""
    sizes = (sum(map(len, blocks)) for blocks in (problem.rows, problem.columns))
    return (problem.row_count, problem.column_count) == tuple(sizes)


def _spans(blocks: Sequence[Block]) -> Iterator[tuple[tuple[str, str], slice]]:
    for block in blocks:
        starts = block.start + np.searchsorted(block.node, range(len(block.nodes) + 1))
        for k, node in enumerate(block.nodes):
            yield (node, block.name), slice(starts[k], starts[k + 1])


def _labelled(blocks: Sequence[Block], values: NDArray[Any]) -> Labelled:
    return {label: values[span] for label, span in _spans(blocks)}


def _placed(blocks: Sequence[Block], known: Labelled, values: NDArray[Any]) -> NDArray[Any]:
    """Fill in the values of each declaration that still has its size."""
    for label, span in _spans(blocks):
        if label in known and len(known[label]) == span.stop - span.start:
            values[span] = known[label]
    return values
