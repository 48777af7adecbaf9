"""Convex quadratic costs as piecewise-linear ones, with a bound on the error."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from energyconv.compile import Problem, compile_system
from energyconv.compile.bounds import implied_bounds
from energyconv.compile.squares import NotConvexError, squares_of
from energyconv.diagnostics import listing
from energyconv.ir import System
from energyconv.ir.analysis import degree
from energyconv.ir.flat import Ints
from energyconv.passes.chords import PIECES, Chords, with_equation_chords, without_squares
from energyconv.passes.flat_chords import with_flat_chords
from energyconv.writing import WriteContext

_NO_BOUND = 1e15
"""A bound of this size is as good as none."""
_MOST_LABELS = 100
"""How many columns are looked up for the names in a refusal."""


def approximate_squares(system: System, context: WriteContext) -> System:
    """Replace each square `w * y^2` of the objective by `w * z`, with z above its chords:

        z >= (a + b) * y - a * b        for each of PIECES equal intervals [a, b] of y's range

    Removes the quadratic costs, and introduces z and its rows. This is the one pass that is not
    exact: no point becomes feasible or infeasible, but the cost of each rises by at most
    w (b - a)^2 / 4 a square, so the optimum does by at most the sum of those. The range of y is
    what its bounds and the rows imply. Squares whose factors are all 0 go without any loss.

    What is refused is logged in `context`, and the system comes back as it was.
    """
    system = _without_unused_squares(system, context)
    problem = compile_system(system)
    if problem.quadratic is None:
        return system.map_models(without_squares)
    chords = _chords_of(problem, context)
    if chords is None:
        return system
    nodes = _nodes(problem, chords.squares.forms.indices)
    message = (
        f"{context.report.target_format} has no quadratic costs: those of {listing(nodes)} become "
        f"{PIECES} linear pieces each, which makes the optimum worse by at most {chords.error:.6g}"
    )
    context.approximate("quadratic costs", nodes, message, chords.error)
    if not context.allow_loss:
        return system
    linear = with_equation_chords(system.map_models(without_squares), problem, chords)
    return with_flat_chords(linear, problem, chords)


def _without_unused_squares(system: System, context: WriteContext) -> System:
    unused = [
        model
        for model in system.library
        if model not in system.instances and any(degree(c.expression) > 1 for c in model.costs)
    ]
    if not unused:
        return system
    names = [model.name for model in unused]
    if system.elements:
        context.lose("unused quadratic models", names)
    else:
        context.refuse(f"{listing(names)}: a quadratic cost without data has no linear form")
    return replace(system, library=tuple(model for model in system.library if model not in unused))


def _chords_of(problem: Problem, context: WriteContext) -> Chords | None:
    try:
        squares = squares_of(problem)
    except NotConvexError as error:
        _refuse(problem, context, np.array([error.column]), "they are not convex in {}")
        return None
    forms, sizes = squares.forms, np.diff(squares.forms.indptr)
    symbolic = np.repeat(
        [b.names is None for b in problem.columns], list(map(len, problem.columns))
    )
    coupled = np.unique(forms.indices[np.repeat(sizes > 1, sizes) & symbolic[forms.indices]])
    if len(coupled):
        hint = "convert to LP first: a matrix can be approximated with such products"
        _refuse(problem, context, coupled, "they multiply different entries of {}", hint)
        return None
    lower, upper = implied_bounds(problem)
    unbounded = forms.indices[~(np.maximum(-lower, upper)[forms.indices] < _NO_BOUND)]
    if len(unbounded):
        _refuse(problem, context, unbounded, "nothing bounds {}", "give both bounds")
        return None
    plus, minus = forms.maximum(0), forms.minimum(0)
    return Chords(squares, plus @ lower + minus @ upper, plus @ upper + minus @ lower)


def _refuse(
    problem: Problem, context: WriteContext, columns: Ints, fault: str, hint: str | None = None
) -> None:
    labels = [problem.column_label(column) for column in columns[:_MOST_LABELS].tolist()]
    message = (
        f"{context.report.target_format} has no quadratic costs, and those of "
        f"{listing(_nodes(problem, columns))} have no linear form with a bounded error: "
        + fault.format(listing(label.name for label in labels))
    )
    context.refuse(message, labels[0].place, hint)


def _nodes(problem: Problem, columns: Ints) -> list[str]:
    chosen = np.zeros(problem.column_count, dtype=bool)
    chosen[columns] = True
    found = (b.nodes[k] for b in problem.columns for k in np.unique(b.node[chosen[b.span]]))
    return list(dict.fromkeys(found))
