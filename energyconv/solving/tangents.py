"""Solve a convex quadratic program, where need be through linear ones: outer approximation.

The optimum of the envelope is a lower bound, and its solution gives an upper bound and the points
of new tangents. This repeats until the two bounds meet.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from energyconv.compile.squares import Squares
from energyconv.ir import Program
from energyconv.ir.flat import Floats
from energyconv.solving.engine import Engine, Outcome, Settings, allowed_gap
from energyconv.solving.envelope import Envelope
from energyconv.solving.programs import objective_at, with_integers_fixed, without_objective
from energyconv.solving.rays import improving_ray

_FIRST_GAP = 1e-3
_CONTINUOUS_GAP = 1e-9
_MOST_FOR_ACTIVE_SET = 3000
"""Columns. Past this, HiGHS's method for quadratic costs is slower than tangents."""


def solve_quadratic(
    program: Program, squares: Squares, settings: Settings, engine: Engine
) -> Outcome:
    small = settings.solver != "highs" or program.column_count <= _MOST_FOR_ACTIVE_SET
    if small and not program.integer.any():
        found = engine(program, settings)
        # The method fails on some problems that have an optimum, so any other end is checked.
        if found.status in ("optimal", "time_limit"):
            return found
    return solve_by_tangents(program, squares, settings, engine)


def solve_by_tangents(
    program: Program, squares: Squares, settings: Settings, engine: Engine
) -> Outcome:
    envelope, integers = Envelope(program, squares), program.integer.any()
    best, bound = Outcome("time_limit"), -np.inf
    wanted = settings.gap if integers else _CONTINUOUS_GAP
    # While the envelope is coarse, it would be a waste to solve it closely.
    gap = max(wanted / 2, _FIRST_GAP) if integers else 0.0
    while settings.seconds_left:
        found = engine(envelope.program(), replace(settings, gap=gap))
        if found.status in ("unbounded", "undecided"):
            if improving_ray(program, settings) is not None:
                return Outcome("undecided")
            if envelope.widen():
                continue
            return _out_of_reach(program, settings, engine)
        if found.primal is None or found.objective is None:
            return found if best.primal is None else best.cut_short_by(found)
        if found.status == "optimal" or found.bound is not None:
            bound = max(bound, found.objective if found.bound is None else found.bound)
        x = found.primal[: program.column_count]
        refined = envelope.touch(x)
        if integers:
            x = _polished(program, squares, x, settings, engine)
            envelope.touch(x)
        objective = objective_at(program, x)
        if best.objective is not None and best.objective < objective:
            objective, best = best.objective, replace(best, bound=bound)
        else:
            duals = None if found.duals is None else found.duals[: program.row_count]
            best = Outcome("optimal", objective, bound, x, duals)
        allowed = allowed_gap(objective, program.constant, wanted)
        if objective - bound <= allowed:
            return best
        if found.status != "optimal":
            return best.cut_short_by(found)
        if not refined and not gap:
            return best
        # Where no tangent helps, what is left of the gap is the solver's own.
        needed = max(allowed / 2, (objective - bound) / 100) / max(abs(objective), 1)
        gap = min(gap, needed) if refined or needed < gap / 2 else 0.0
    return replace(best, status="time_limit")


def _out_of_reach(program: Program, settings: Settings, engine: Engine) -> Outcome:
    """The envelope has no optimum, although nothing in the program itself can run away."""
    if engine(without_objective(program), settings).status in ("infeasible", "undecided"):
        return Outcome("infeasible")
    return Outcome("error", reason="an optimum too far out for tangents")


def _polished(
    program: Program, squares: Squares, x: Floats, settings: Settings, engine: Engine
) -> Floats:
    """Return the best point that has the same integers, or `x` if the solver cannot find it."""
    found = solve_quadratic(with_integers_fixed(program, x), squares, settings, engine)
    if found.primal is None or objective_at(program, found.primal) > objective_at(program, x):
        return x
    return found.primal
