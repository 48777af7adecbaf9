"""A matrix as equations."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from energyconv.ir import Constraint, Cost, Domain, Expr, Flat, Model, Shape, System, Variable
from energyconv.ir import expressions as ex
from energyconv.ir.walk import add
from energyconv.passes.names import Namer


def flat_to_equations(system: System) -> System:
    """Give each flat node a scalar variable for each column and a constraint for each row.

        row_lower[r] <= sum of A[r, c] * x[c] <= row_upper[r]

    Removes `Model.flat`. Introduces the variables and constraints under the matrix's names, and
    one cost. A row with no finite side says nothing, and is left out.
    """
    return system.map_models(_spelled_out)


def _spelled_out(model: Model) -> Model:
    flat = model.flat
    if flat is None:
        return model
    names = map(Namer(str).claim, flat.column_names)
    parts = (flat.lower.tolist(), flat.upper.tolist(), flat.integer.tolist())
    variables = tuple(map(_variable, names, *parts))
    columns = [ex.VariableRef(variable.name) for variable in variables]
    constraints = tuple(_constraints(flat, columns))
    model = replace(model, flat=None, variables=variables, constraints=constraints)
    terms = list(_objective(flat, columns))
    name = Namer(str, model.names).claim("objective")
    return replace(model, costs=(Cost(name, add(terms)),) if terms else ())


def _variable(name: str, lower: float, upper: float, integer: bool) -> Variable:
    domain = Domain.INTEGER if integer else Domain.CONTINUOUS
    return Variable(
        name,
        Shape.SCALAR,
        by_scenario=False,
        domain=Domain.BINARY if integer and (lower, upper) == (0, 1) else domain,
        lower=None if lower == -math.inf else ex.Number(lower),
        upper=None if upper == math.inf else ex.Number(upper),
    )


def _constraints(flat: Flat, columns: list[ex.VariableRef]) -> Iterator[Constraint]:
    terms = list(map(_term, flat.values.tolist(), (columns[k] for k in flat.indices.tolist())))
    names = map(Namer(str).claim, flat.row_names)
    sides = (flat.row_lower.tolist(), flat.row_upper.tolist())
    spans = pairwise(flat.starts.tolist())
    for name, lower, upper, (start, stop) in zip(names, *sides, spans, strict=True):
        left = add(terms[start:stop])
        if lower == upper:
            yield Constraint(name, left, "==", ex.Number(lower))
        elif lower > -math.inf:
            ceiling = None if upper == math.inf else ex.Number(upper)
            yield Constraint(name, left, ">=", ex.Number(lower), ceiling)
        elif upper < math.inf:
            yield Constraint(name, left, "<=", ex.Number(upper))


def _objective(flat: Flat, columns: list[ex.VariableRef]) -> Iterator[Expr]:
    for cost, column in zip(flat.cost.tolist(), columns, strict=True):
        if cost:
            yield _term(cost, column)
    if flat.quadratic is not None:
        for first, second, value in zip(*(part.tolist() for part in flat.quadratic), strict=True):
            yield _term(value, ex.Multiply(columns[first], columns[second]))
    if flat.constant:
        yield ex.Number(float(flat.constant))


def _term(factor: float, operand: Expr) -> Expr:
    term = operand if abs(factor) == 1 else ex.Multiply(ex.Number(abs(factor)), operand)
    return ex.Negate(term) if factor < 0 else term
