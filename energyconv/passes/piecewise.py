"""Convex quadratic costs as piecewise-linear ones, with a bound on the error."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from energyconv.compile import Problem, compile_system
from energyconv.compile.bounds import implied_bounds
from energyconv.diagnostics import listing
from energyconv.ir import System
from energyconv.ir.analysis import degree
from energyconv.ir.flat import Ints
from energyconv.passes.chords import with_chords
from energyconv.passes.squares import (
    LARGEST_BLOCK,
    PIECES,
    Chords,
    as_squares,
    chord_error,
    coupled_sets,
)
from energyconv.writing import WriteContext

_NO_BOUND = 1e15


def approximate_squares(system: System, context: WriteContext) -> System:
    """Replace each square `w * y^2` of the objective by `w * z`, with z above its chords:

        z >= (a + b) * y - a * b        for each of PIECES equal intervals [a, b] of y's range

    No point becomes feasible or infeasible. The cost of each rises by at most w (b - a)^2 / 4 a
    square, so the optimum does by at most the sum of those. The range of y is what its bounds
    and the rows imply. Squares whose factors are all 0 go without any loss.

    What is refused is logged in `context`, and the system comes back as it was.
    """
    system = _without_unused_squares(system, context)
    problem = compile_system(system)
    if problem.quadratic is None:
        return with_chords(system, problem, None)
    chords = _plan(problem, context)
    if chords is None:
        return system
    error = chord_error(chords.squares.weights, chords.low, chords.high)
    nodes = _nodes(problem, chords.squares.columns)
    message = (
        f"{context.report.target_format} has no quadratic costs: those of {listing(nodes)} become "
        f"{PIECES} linear pieces each, which makes the optimum worse by at most {error:.6g}"
    )
    context.approximate("quadratic costs", nodes, message, error)
    return with_chords(system, problem, chords) if context.allow_loss else system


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


def _plan(problem: Problem, context: WriteContext) -> Chords | None:
    def refuse(columns: Ints, fault: str, hint: str | None = None) -> None:
        labels = [problem.column_label(column) for column in columns[:100].tolist()]
        message = (
            f"{context.report.target_format} has no quadratic costs, and those of "
            f"{listing(_nodes(problem, columns))} have no linear form with a bounded error: "
            + fault.format(listing(label.name for label in labels))
        )
        context.refuse(message, labels[0].place, hint)

    quadratic = problem.quadratic
    assert quadratic is not None
    sets = list(coupled_sets(quadratic, problem.column_count))
    for terms in sets:
        columns = np.union1d(quadratic.first[terms], quadratic.second[terms])
        if len(columns) > LARGEST_BLOCK:
            refuse(columns, f"more than {LARGEST_BLOCK} variables multiply one another")
            return None
        if not _is_flat(problem, int(columns[0])):
            hint = "convert to LP first: a matrix can be approximated with such products"
            refuse(columns, "they multiply different entries of {}", hint)
            return None
    squares = as_squares(quadratic, sets)
    if (squares.weights < 0).any():
        refuse(squares.columns[squares.weights[squares.owners] < 0], "they are not convex in {}")
        return None
    lower, upper = implied_bounds(problem)
    endless = ~(np.maximum(-lower, upper)[squares.columns] < _NO_BOUND)
    if endless.any():
        refuse(squares.columns[endless], "nothing bounds {}", "give both bounds")
        return None
    return Chords(squares, *squares.interval(lower, upper))


def _is_flat(problem: Problem, column: int) -> bool:
    spans = (block.span for block in problem.columns if block.names is not None)
    return any(span.start <= column < span.stop for span in spans)


def _nodes(problem: Problem, columns: Ints) -> list[str]:
    chosen = np.zeros(problem.column_count, dtype=bool)
    chosen[columns] = True
    found = (b.nodes[k] for b in problem.columns for k in np.unique(b.node[chosen[b.span]]))
    return list(dict.fromkeys(found))
