"""AC lines that are stated by transfer factors, restated as lines between buses with angles."""

from __future__ import annotations

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.recogniser import kinds
from energyconv.units.recogniser.problem import Definition, Row, SeriesProblem, Term, Var
from energyconv.units.recogniser.tables import Interval, constant, unlimited

_FIT = 1e-9
"""How closely the factors must be those of a grid. Others stay as they are."""


def restate_transfer_factors(problem: SeriesProblem) -> None:
    """Look at each grid: a sum of the buses' injections that is 0, and lines that weigh them."""
    for total in problem.each_row():
        if problem.kinds[total.node] not in kinds.GRIDS or not all(map(_is_injection, total.vars)):
            continue
        injections = total.vars
        read = dict.fromkeys(row for var in injections for row in var.rows)
        rows = [row for row in read if problem.kinds[row.node] in kinds.AC_LINES]
        lines = [found for row in rows if (found := _factors(row, injections))]
        alike = len(set((_numbers(total) or {}).values())) == 1
        if (
            alike
            and rows
            and len(lines) == len(rows)
            and (grid := _grid(np.array([x for _, x in lines])))
        ):
            for row in (total, *rows):
                problem.remove(row)
            _restate(
                problem, injections, dict(zip((x for x, _ in lines), rows, strict=True)), *grid
            )


def _is_injection(var: Var) -> bool:
    return bool(var.bounds.unlimited.all()) and not var.integer and var.square is None


def _numbers(row: Row) -> dict[Var, float] | None:
    """Return the coefficients of a row that says at every step that one sum is 0."""
    found = {var: constant(value) or 0.0 for (var, _), value in row.terms.items()}
    plain = row.reads_one_step and not any(side.any() for side in row.sides)
    return found if plain and all(found.values()) and not any(x.scalar for x in found) else None


def _factors(row: Row, injections: list[Var]) -> tuple[Var, list[float]] | None:
    """Read a row as `flow = factors . injections`, where the flow is its component's own."""
    numbers = _numbers(row) or {}
    flows = [var for var in numbers if var not in injections]
    if len(flows) != 1 or flows[0].node != row.node or sum(x.joins for x in flows[0].rows) > 1:
        return None
    return flows[0], [-numbers.get(var, 0.0) / numbers[flows[0]] for var in injections]


def _grid(factors: Floats) -> tuple[Floats, Floats] | None:
    """Return the incidence by (bus, line) and the susceptances that give factors, if any do.

    Round each cycle, reactance times flow adds up to 0 whatever the injections. That leaves one
    free scale for each meshed part, and projecting ones on the solutions makes them all positive.
    """
    incidence = np.column_stack([_ends(factors, line) for line in factors])
    cycles = np.eye(len(factors)) - np.linalg.pinv(incidence) @ incidence
    shifts = factors - factors.mean(axis=1, keepdims=True)
    values, vectors = np.linalg.eigh(cycles * (shifts @ shifts.T))
    solutions = vectors[:, values < _FIT**2 + np.finfo(float).eps * len(values)]
    reactances = solutions @ solutions.sum(axis=0)
    if (reactances <= _FIT).any():
        return None
    flows = incidence.T / reactances[:, None]
    fits = np.allclose(flows @ np.linalg.pinv(incidence @ flows, _FIT), shifts, 0, _FIT)
    connected = np.linalg.matrix_rank(incidence) == len(incidence) - 1
    return (incidence, 1 / reactances) if fits and connected else None


def _ends(factors: Floats, line: Floats) -> Floats:
    """Return 1 at a line's start and -1 at its end.

    A transfer between them puts the most on the line. Of such transfers it uses the others least.
    """
    starts, ends = (np.flatnonzero(abs(line - x) < _FIT) for x in (line.max(), line.min()))
    start = starts[abs(factors[:, starts] - factors[:, ends[:1]]).sum(axis=0).argmin()]
    end = ends[abs(factors[:, ends] - factors[:, [start]]).sum(axis=0).argmin()]
    buses = np.arange(len(line))
    return np.where(buses == start, 1.0, 0.0) - np.where(buses == end, 1.0, 0.0)


def _restate(
    problem: SeriesProblem,
    injections: list[Var],
    lines: dict[Var, Row],
    incidence: Floats,
    susceptances: Floats,
) -> None:
    zero = np.zeros(problem.shape)
    angles = [
        problem.add_var(Var(var.node, "angle", var.place, unlimited(problem.shape), zero))
        for var in injections
    ]
    for var, signs in zip(injections, incidence, strict=True):
        terms = {Term(flow): zero + sign for flow, sign in zip(lines, signs, strict=True) if sign}
        problem.substitute(var, Definition(terms, {}))
    for (flow, row), signs, slope in zip(lines.items(), incidence.T, susceptances, strict=True):
        terms = {Term(angles[k]): zero - slope * signs[k] for k in np.flatnonzero(signs)}
        terms[Term(flow)] = zero + 1
        problem.add(Row(row.node, row.name, row.place, terms, Interval(zero, zero), joins=True))
