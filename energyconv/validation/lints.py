"""Warnings about what is allowed in a model and is likely to be a mistake."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from energyconv.compile import Block, Label, Problem
from energyconv.diagnostics import Log, Place, listing
from energyconv.ir import Model, Node, System
from energyconv.ir.expressions import ParameterRef
from energyconv.ir.flat import Bools, Floats, Ints
from energyconv.ir.walk import find
from energyconv.solving.scaling import TINY
from energyconv.solving.wording import describe
from energyconv.validation import codes

_TOLERANCE = 1e-9
_HUGE = 1e12
"""Solvers take a number of this size, and lose ordinary ones in rounding beside it."""


def lint_system(system: System, log: Log) -> None:
    # A library that a system merely draws on is often someone else's, so judge the models in use.
    for model in system.instances or system.models:
        _unused_parameters(system, model, log)
    for model, elements in system.instances.items():
        _unconnected_ports(system, model, elements, log)


def lint_problem(system: System, problem: Problem, log: Log) -> None:
    _crossed_bounds(system, problem, log)
    _false_rows(system, problem, log)
    _extreme_entries(system, problem, log)
    _extreme_costs(system, problem, log)


def _is_generated(system: System, place: Place | None) -> bool:
    """What a reader adds by itself has no place in the source, and is not the user's to mend."""
    return system.format is not None and place is None


def _unused_parameters(system: System, model: Model, log: Log) -> None:
    written = [each for each in model.parameters if not _is_generated(system, each.place)]
    if not written:
        return
    used = {part.name for part in find(ParameterRef, model.expressions())}
    for parameter in written:
        if parameter.name not in used:
            message = f"no equation of '{model.name}' reads the parameter '{parameter.name}'"
            log.warn(codes.UNUSED_PARAMETER, message, parameter.place, "use it or remove it")


def _unconnected_ports(system: System, model: Model, elements: Sequence[Node], log: Log) -> None:
    for port in model.ports:
        loose = [each for each in elements if (each.name, port.name) not in system.partners]
        if loose and not _is_generated(system, port.place):
            names = listing((each.name for each in loose), most=4)
            message = f"the port '{port.name}' of {names} is not connected"
            hint = "nothing passes through it"
            log.warn(codes.UNCONNECTED_PORT, message, loose[0].place or port.place, hint)


def _crossed_bounds(system: System, problem: Problem, log: Log) -> None:
    lower, upper = problem.lower, problem.upper
    for column, count in _first_in_each(problem.columns, np.flatnonzero(_crossed(lower, upper))):
        label = problem.column_label(column)
        message = (
            f"{describe(label)} has the lower bound {lower[column]:.12g} "
            f"and the upper bound {upper[column]:.12g}{_more(count)}"
        )
        log.warn(codes.CROSSED_BOUNDS, message, _place(system, label), "the model is infeasible")


def _false_rows(system: System, problem: Problem, log: Log) -> None:
    lower, upper = problem.row_lower, problem.row_upper
    crossed = _crossed(lower, upper)
    empty = np.diff(problem.starts) == 0
    false = empty & ((lower > _TOLERANCE) | (upper < -_TOLERANCE)) & ~crossed
    for code, rows, fault in (
        (codes.CROSSED_BOUNDS, crossed, "must be at least {0:.12g} and at most {1:.12g}"),
        (codes.FALSE_CONSTRAINT, false, "has no variables left, and is off by {2:.12g}"),
    ):
        for row, count in _first_in_each(problem.rows, np.flatnonzero(rows)):
            label, low, high = problem.row_label(row), lower[row], upper[row]
            message = f"{describe(label)} {fault.format(low, high, max(low, -high))}{_more(count)}"
            log.warn(code, message, _place(system, label), "the model is infeasible")


def _extreme_entries(system: System, problem: Problem, log: Log) -> None:
    sizes = np.abs(problem.values)
    entries = np.flatnonzero((sizes <= TINY) | (sizes >= _HUGE))
    rows = np.searchsorted(problem.starts, entries, side="right") - 1
    for row, count in _first_in_each(problem.rows, rows):
        entry, label = entries[np.searchsorted(rows, row)], problem.row_label(row)
        if not _is_generated(system, label.place):
            variable = problem.column_label(int(problem.indices[entry])).name
            message = (
                f"{describe(label)} has the coefficient {problem.values[entry]:.3g} "
                f"on '{variable}'{_more(count)}"
            )
            hint = "solvers drop tiny coefficients and refuse huge ones; change the units"
            log.warn(codes.EXTREME_COEFFICIENT, message, label.place, hint)


def _extreme_costs(system: System, problem: Problem, log: Log) -> None:
    columns = np.flatnonzero(np.abs(problem.cost) >= _HUGE)
    for column, count in _first_in_each(problem.columns, columns):
        label = problem.column_label(column)
        if not _is_generated(system, label.place):
            cost = problem.sign * problem.cost[column]
            message = f"{describe(label)} has the cost {cost:.3g}{_more(count)}"
            hint = "smaller costs are lost in rounding beside it; change the units"
            log.warn(codes.EXTREME_COEFFICIENT, message, label.place, hint)


def _crossed(lower: Floats, upper: Floats) -> Bools:
    crossed: Bools = (lower > upper + _TOLERANCE) | (lower == np.inf) | (upper == -np.inf)
    return crossed


def _first_in_each(blocks: Sequence[Block], numbers: Ints) -> Iterator[tuple[int, int]]:
    """Yield, for each block that has some of the ascending numbers, its first and their count."""
    homes = np.searchsorted([block.start for block in blocks], numbers, side="right")
    firsts = np.flatnonzero(np.diff(homes, prepend=-1))
    counts = np.diff(firsts, append=len(numbers))
    return zip(numbers[firsts].tolist(), counts.tolist(), strict=True)


def _place(system: System, label: Label) -> Place | None:
    return label.place or system.elements[label.node].place


def _more(count: int) -> str:
    return f", and {count - 1:,} more like it" if count > 1 else ""
