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
_GAP_STEP = 0.01
"""The share of what lies between the bounds that the next envelope may leave open."""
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
            if end := _widen_or_end(envelope, program, settings, engine):
                return end
            continue
        if found.primal is None or found.objective is None:
            return found if best.primal is None else best.cut_short_by(found)
        bound = max(bound, _proven_bound(found))
        x = found.primal[: program.column_count]
        refined = envelope.add_tangents_at(x)
        if integers:
            x = _polished(program, squares, x, settings, engine)
            envelope.add_tangents_at(x)
        objective = objective_at(program, x)
        if best.objective is None or objective <= best.objective:
            duals = None if found.duals is None else found.duals[: program.row_count]
            best = Outcome("optimal", objective, primal=x, duals=duals)
        else:
            objective = best.objective
        best, allowed = replace(best, bound=bound), allowed_gap(objective, program.constant, wanted)
        if objective - bound <= allowed or (found.status == "optimal" and not (refined or gap)):
            return best
        if found.status != "optimal":
            return best.cut_short_by(found)
        # Where no tangent helps, what is left of the gap is the solver's own.
        needed = max(allowed / 2, (objective - bound) * _GAP_STEP) / max(abs(objective), 1)
        gap = min(gap, needed) if refined or needed < gap / 2 else 0.0
    return replace(best, status="time_limit")


def _proven_bound(found: Outcome) -> float:
    if found.bound is not None:
        return found.bound
    return found.objective if found.status == "optimal" and found.objective is not None else -np.inf


def _widen_or_end(
    envelope: Envelope, program: Program, settings: Settings, engine: Engine
) -> Outcome | None:
    """Widen an envelope that has no optimum, or return how the program itself ends."""
    if improving_ray(program, settings) is not None:
        return Outcome("undecided")
    if envelope.widen():
        return None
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
