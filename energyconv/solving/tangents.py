"""Solve a convex quadratic program through linear ones: outer approximation.

Each square w y^2 becomes a column z >= 0 above its tangents, z >= w (2 a y - a^2). That linear
problem gives a lower bound, and its solution an upper bound and the points a of new tangents.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from energyconv.ir import Program
from energyconv.ir.flat import Bools, Floats
from energyconv.solving.engine import Engine, Outcome, Settings, allowed_gap
from energyconv.solving.programs import matrix_of, objective_at
from energyconv.solving.rays import improving_ray
from energyconv.solving.squares import Squares

_FIRST_TANGENTS = 9
_FIRST_REACH, _LAST_REACH = 1e2, 1e8
_FEASIBILITY = 2e-6
"""A tangent that cuts off less than this would be within the solver's tolerance."""


def solve_by_tangents(
    program: Program, squares: Squares, settings: Settings, engine: Engine
) -> Outcome:
    master = _Master(program, squares)
    best, bound = Outcome("time_limit"), -np.inf
    wanted = settings.gap if program.integer.any() else 0.0
    gap = wanted / 2
    while settings.seconds_left:
        found = engine(master.program(), replace(settings, gap=gap))
        if found.status in ("unbounded", "undecided"):
            if improving_ray(program, settings) is not None or not master.widen():
                return Outcome("undecided")
            continue
        if found.primal is None or found.objective is None:
            return found if best.primal is None else best.cut_short_by(found)
        if found.status == "optimal" or found.bound is not None:
            bound = max(bound, found.objective if found.bound is None else found.bound)
        x, heights = np.split(found.primal, [program.column_count])
        refined = master.cut(x, heights)
        if program.integer.any():
            x = _polished(program, x, settings, engine)
            master.touch(x)
        objective = objective_at(program, x)
        if best.objective is not None and best.objective <= objective:
            objective = best.objective
        else:
            duals = None if found.duals is None else found.duals[: program.row_count]
            best = Outcome("optimal", objective, None, x, duals)
        best = replace(best, bound=bound)
        if objective - bound <= allowed_gap(objective, program.constant, wanted):
            return best
        if found.status != "optimal":
            return best.cut_short_by(found)
        if not refined and not gap:
            return best
        # Where no tangent helps, what is left of the gap is the master's own.
        gap = gap if refined else 0.0
    return replace(best, status="time_limit")


def _polished(program: Program, x: Floats, settings: Settings, engine: Engine) -> Floats:
    """Return the best point that has the same integers, or `x` if the solver cannot find it."""
    fixed = replace(
        program,
        lower=np.where(program.integer, x.round(), program.lower),
        upper=np.where(program.integer, x.round(), program.upper),
        integer=np.zeros_like(program.integer),
    )
    found = engine(fixed, settings)
    if found.primal is None or objective_at(program, found.primal) > objective_at(program, x):
        return x
    return found.primal


class _Master:
    """The linear problem: the program's columns and rows, then the heights and the tangents."""

    def __init__(self, program: Program, squares: Squares) -> None:
        self._base, self._squares = program, squares
        self._every = np.ones(len(squares.weights), dtype=bool)
        empty = sparse.csr_array((program.row_count, len(squares.weights)))
        self._rows = [sparse.hstack([matrix_of(program), empty], format="csr")]
        self._sides = [program.row_lower]
        self._reach = _FIRST_REACH
        rising, falling = squares.forms.maximum(0), squares.forms.minimum(0)
        low = rising @ program.lower + falling @ program.upper
        high = rising @ program.upper + falling @ program.lower
        low = np.where(np.abs(low) < _LAST_REACH, low, np.minimum(high, 0) - _FIRST_REACH)
        high = np.where(np.abs(high) < _LAST_REACH, high, np.maximum(low, 0) + _FIRST_REACH)
        for points in np.linspace(low, high, _FIRST_TANGENTS):
            self._add(points, self._every)

    def program(self) -> Program:
        base, count = self._base, len(self._every)
        matrix, lower = sparse.vstack(self._rows, format="csr"), np.concatenate(self._sides)
        return Program(
            lower=np.append(base.lower, np.zeros(count)),
            upper=np.append(base.upper, np.full(count, np.inf)),
            integer=np.append(base.integer, ~self._every),
            cost=np.append(base.cost, np.ones(count)),
            row_lower=lower,
            row_upper=np.append(base.row_upper, np.full(len(lower) - base.row_count, np.inf)),
            starts=matrix.indptr,
            indices=matrix.indices,
            values=matrix.data,
        )

    def cut(self, x: Floats, heights: Floats) -> bool:
        """Add tangents where the heights fall short of the squares. Say whether any did."""
        points = self._squares.forms @ x
        exact = self._squares.weights * points**2
        short = exact - heights > _FEASIBILITY + 1e-12 * exact
        self._add(points, short)
        return bool(short.any())

    def touch(self, x: Floats) -> None:
        self._add(self._squares.forms @ x, self._every)

    def widen(self) -> bool:
        """Add steeper tangents, for a master that runs away where the squares would not."""
        self._reach *= 100
        for side in (-1, 1):
            self._add(np.full(len(self._every), side * self._reach), self._every)
        return self._reach <= _LAST_REACH

    def _add(self, points: Floats, wanted: Bools) -> None:
        weights, forms = self._squares
        # A nearly flat tangent says no more than z >= 0, and the solver would drop its slope.
        chosen = np.flatnonzero(wanted & (weights * points**2 > _FEASIBILITY / 2))
        if len(chosen):
            slopes = sparse.diags_array(-2 * (weights * points)[chosen]) @ forms[chosen]
            heights = sparse.eye_array(len(weights), format="csr")[chosen]
            self._rows.append(sparse.hstack([slopes, heights], format="csr"))
            self._sides.append(-(weights * points**2)[chosen])
