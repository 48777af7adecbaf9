"""Work out the columns that a solution file leaves out, from those that it gives."""

from __future__ import annotations

import time
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from energyconv.compile import Problem
from energyconv.diagnostics import Log
from energyconv.ir import Program
from energyconv.ir.flat import Bools, Floats, Ints
from energyconv.solving import highs
from energyconv.solving.checking import ABSOLUTE, rounding
from energyconv.solving.engine import Settings
from energyconv.solving.optimise import optimise
from energyconv.solving.programs import matrix_of, row_sums, with_plain_bounds

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_GAP = 1e-9


def completed(problem: Problem, given: Floats, seconds: float = np.inf) -> Floats:
    """Replace each NaN by the cheapest value that fits the rest.

    If none fits, rounded or wrong as the given values may be, the rows are missed by as little
    as they can be, for the caller to judge.
    """
    unknown = np.isnan(given)
    if not unknown.any():
        return given
    open_rows = row_sums(problem, unknown[problem.indices].astype(float)) > 0
    held = replace(
        problem,
        lower=np.where(unknown, problem.lower, given),
        upper=np.where(unknown, problem.upper, given),
        integer=problem.integer & unknown,
        row_lower=np.where(open_rows, problem.row_lower, -np.inf),
        row_upper=np.where(open_rows, problem.row_upper, np.inf),
    )
    settings = Settings(gap=_GAP, deadline=time.monotonic() + seconds)
    found = _cheapest(held, settings)
    if found is None:
        nearest = _least_violation(held, settings)
        levels = row_sums(held, held.values * nearest[held.indices])
        lower, upper = np.minimum(held.row_lower, levels), np.maximum(held.row_upper, levels)
        found = _cheapest(replace(held, row_lower=lower, row_upper=upper), settings)
        found = nearest if found is None else found
    return np.where(unknown, found, given)


def _cheapest(problem: Problem, settings: Settings) -> Floats | None:
    return optimise(problem, settings, highs.run, Log()).primal


def confirmed(
    problem: Problem, guesses: Floats, groups: Ints, objective: float, digits: int
) -> Floats:
    """Keep the groups of guesses that a solution has which costs no more than `objective`.

    That solution is the one nearest to all the guesses. The other groups become NaN.
    """
    from scipy import sparse

    held = np.flatnonzero(~np.isnan(guesses))
    slack = ABSOLUTE + (1e-7 + rounding(digits)) * (abs(objective) + abs(problem.constant))
    most = problem.sign * objective - problem.constant + slack
    picks = sparse.eye_array(problem.column_count, format="csr")[held]
    parts: list[Any] = [matrix_of(problem), sparse.csr_array(problem.cost[None]), picks]
    matrix = sparse.csr_array(sparse.vstack(parts))
    soft = np.arange(matrix.shape[0]) > problem.row_count
    # If no solution is that cheap, the caller reports the other objective.
    for ceiling in (most, np.inf) if problem.quadratic is None else (np.inf,):
        lower = np.concatenate([problem.row_lower, [-np.inf], guesses[held]])
        upper = np.concatenate([problem.row_upper, [ceiling], guesses[held]])
        nearest = _elastic(problem, matrix, lower, upper, soft, Settings(gap=_GAP))
        if nearest is not None:
            missed = np.abs(nearest - guesses) > ABSOLUTE + rounding(digits) * np.abs(guesses)
            return np.where(np.isin(groups, groups[missed]), np.nan, guesses)
    return guesses


def _least_violation(program: Program, settings: Settings) -> Floats:
    every_row = np.ones(program.row_count, dtype=bool)
    sides = program.row_lower, program.row_upper
    found = _elastic(program, matrix_of(program), *sides, every_row, settings)
    return np.clip(0.0, program.lower, program.upper) if found is None else found


def _elastic(
    program: Program,
    matrix: csr_array,
    lower: Floats,
    upper: Floats,
    soft: Bools,
    settings: Settings,
) -> Floats | None:
    """Find values for a program's columns that miss the soft rows by the least in all."""
    from scipy import sparse

    slacks = sparse.eye_array(len(soft), format="csc")[:, np.flatnonzero(soft)]
    matrix, zeros = (
        sparse.csr_array(sparse.hstack([matrix, slacks, -slacks])),
        np.zeros(2 * soft.sum()),
    )
    elastic = Program(
        lower=np.append(program.lower, zeros),
        upper=np.append(program.upper, zeros + np.inf),
        integer=np.append(program.integer, zeros > 0),
        cost=np.append(np.zeros(program.column_count), zeros + 1),
        row_lower=lower,
        row_upper=upper,
        starts=matrix.indptr,
        indices=matrix.indices,
        values=matrix.data,
    )
    found = highs.run(with_plain_bounds(elastic), settings).primal
    return None if found is None else found[: program.column_count]
