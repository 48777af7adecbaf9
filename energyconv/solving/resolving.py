"""Solve a run of like systems with HiGHS, each from where the last one ended."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import highspy
import numpy as np
from numpy.typing import NDArray

from energyconv.compile import Problem
from energyconv.compile.problem import Block
from energyconv.ir import Program, System
from energyconv.ir.flat import Bools, Floats
from energyconv.solving import highs
from energyconv.solving.engine import ABSOLUTE_GAP, Outcome, Settings
from energyconv.solving.solution import Solution
from energyconv.solving.solver import Solver

Labelled: TypeAlias = dict[tuple[str, str], NDArray[Any]]
"""Something for each row or column, by the node and the name of its declaration."""


_WHOLE = 1e-6
_FEW_INTEGERS = 200
"""So many are searched in full, since that is quick."""
_ALIKE = 0.8
"""With a smaller share of known columns, presolve, which a basis rules out, is quicker."""


def warm(solver: Solver, near: float | None = None) -> Callable[[System], Solution]:
    """Return the solver with a memory. Only HiGHS has one.

    With `near`, integers are first rounded, and a solution will do if it is within that share of
    the running costs of its bound: those before the last step, where stocks get their value.
    """
    if solver.name != "highs":
        return solver
    return partial(solver, engine=_WarmHighs() if near is None else _RoundingHighs(near))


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
        values = self._last_values(problem)
        if len(known := np.flatnonzero(~np.isnan(values))):
            solver.setSolution(len(known), known.astype(np.int32), values[known])

    def _last_values(self, problem: Problem) -> Floats:
        """Return the whole values that the integers had last; NaN for any other column."""
        values = _placed(problem.columns, self._values, np.full(problem.column_count, np.nan))
        is_known = problem.integer & (np.abs(values - values.round()) < _WHOLE)
        return np.where(is_known, values.round().clip(problem.lower, problem.upper), np.nan)

    @staticmethod
    def _give_basis(problem: Problem, solver: Any, columns: Labelled, rows: Labelled) -> None:
        """A new column is not basic and a new row is. HiGHS mends a basis that is then singular."""
        labels = (
            span.stop - span.start for label, span in _spans(problem.columns) if label in columns
        )
        if sum(labels) < _ALIKE * problem.column_count:
            return
        basis, status = highspy.HighsBasis(), highspy.HighsBasisStatus
        unused = np.full(problem.column_count, status.kNonbasic, dtype=object)
        slack = np.full(problem.row_count, status.kBasic, dtype=object)
        basis.col_status = _placed(problem.columns, columns, unused).tolist()
        basis.row_status = _placed(problem.rows, rows, slack).tolist()
        basis.alien = True
        solver.setBasis(basis)
        # Exact steepest-edge weights for a given basis cost more than a solve from nothing.
        solver.setOptionValue("simplex_dual_edge_weight_strategy", 1)


class _RoundingHighs(_WarmHighs):
    """HiGHS's own rounding misses a small share that must become 1, and then searches for long."""

    def __init__(self, near: float) -> None:
        super().__init__()
        self._near = near

    def __call__(self, program: Program, settings: Settings) -> Outcome:
        solve = super().__call__
        if not isinstance(program, Problem) or not program.integer.any():
            return solve(program, settings)
        relaxed = replace(program, integer=np.zeros_like(program.integer))
        last = self._last_values(program)
        root = solve(relaxed, settings)
        if root.primal is None or root.objective is None:
            return solve(program, settings)
        near = self._near * (program.integer.sum() > _FEW_INTEGERS)
        enough = max(near * _running_costs(program, root.primal), ABSOLUTE_GAP)
        best = Outcome("infeasible")
        for start in [relaxed] if np.isnan(last).all() else [_fixed(relaxed, last), relaxed]:
            found = self._dive(start, program.integer, solve(start, settings), settings)
            best = min(best, found, key=_cost_of)
            if _cost_of(best) - root.objective <= enough:
                break
        if best.primal is not None:
            self._values = _labelled(program.columns, best.primal)
        if _cost_of(best) - root.objective <= enough:
            return best
        options = {**settings.options, "mip_abs_gap": enough}
        return replace(solve(program, replace(settings, options=options)), bound=None)

    def _dive(
        self, problem: Problem, integer: Bools, found: Outcome, settings: Settings
    ) -> Outcome:
        """Round up the half of the shares that is nearest to that; small ones down, if cheaper."""
        while found.primal is not None:
            values = found.primal
            shares = values - np.floor(values + _WHOLE)
            split = np.flatnonzero(integer & (shares > _WHOLE))
            if not len(split):
                break
            chosen = split[np.argsort(-shares[split], kind="stable")[: (len(split) + 1) // 2]]
            large = chosen[shares[chosen] >= 0.5]
            chosen = large if len(large) else chosen
            tried = []
            for side, rounded in (("lower", np.ceil), ("upper", np.floor)):
                bounds = getattr(problem, side).copy()
                bounds[chosen] = rounded(values[chosen])
                part = replace(problem, **{side: bounds})
                tried.append((part, _WarmHighs.__call__(self, part, settings)))
                if len(large) and tried[0][1].primal is not None:
                    break
            problem, found = min(tried, key=lambda each: _cost_of(each[1]))
        return found


def _fixed(problem: Problem, values: Floats) -> Problem:
    is_free = np.isnan(values)
    lower, upper = (np.where(is_free, each, values) for each in (problem.lower, problem.upper))
    return replace(problem, lower=lower, upper=upper)


def _cost_of(outcome: Outcome) -> float:
    return math.inf if outcome.objective is None else outcome.objective


def _running_costs(problem: Problem, values: Floats) -> float:
    amounts, last = np.abs(problem.cost * values), problem.horizon.steps - 1
    parts = (amounts[b.span][b.step < last] for b in problem.columns if b.step is not None)
    return float(sum(part.sum() for part in parts))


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
