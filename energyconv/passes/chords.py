"""Write the chords of squares into models, as equations that stay symbolic in time."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from energyconv.compile import Block, Problem
from energyconv.ir import Cost, Expr, Model, Shape, System, Value, Variable
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies, degree, varies
from energyconv.ir.builder import ModelBuilder, Term, counter
from energyconv.ir.data import tidy_value
from energyconv.ir.flat import Floats
from energyconv.ir.walk import add, children, map_children, rewrite
from energyconv.passes.arithmetic import ZERO
from energyconv.passes.names import Namer
from energyconv.passes.positions import may_drop

if TYPE_CHECKING:
    from energyconv.compile.squares import Squares

PIECES = 32
"""Chords for each square. The error falls with the square of this number."""


class Chords(NamedTuple):
    """The squares of a compiled problem, and the range over which each is approximated."""

    squares: Squares
    low: Floats
    high: Floats

    @property
    def error(self) -> float:
        """The most by which the chords lie above the squares: w h^2 / 4 for a chord h wide."""
        return float(self.squares.weights @ ((self.high - self.low) / PIECES) ** 2 / 4)


def without_squares(model: Model) -> Model:
    """Take every quadratic term out of the costs."""
    if model.flat is not None and model.flat.quadratic is not None:
        return replace(model, flat=replace(model.flat, quadratic=None))
    if all(degree(cost.expression) <= 1 for cost in model.costs):
        return model
    return replace(model, costs=tuple(filter(None, (_linear_cost(c, model) for c in model.costs))))


def with_equation_chords(system: System, problem: Problem, chords: Chords) -> System:
    """Add the chords to every model with equations, whose squares are each of one column."""
    weights, forms = chords.squares
    by_column = np.zeros((3, problem.column_count))
    by_column[:, forms.indices[forms.indptr[:-1]]] = weights, chords.low, chords.high
    is_squared = by_column[0] != 0
    models = {model: model for model in system.models}
    data: dict[str, dict[str, Value]] = {name: {} for name in system.elements}
    for block in problem.columns:
        if block.names is None and is_squared[block.span].any():
            model = system.elements[block.nodes[0]].model
            variable = model.variable[block.name]
            models[model], names = _equation_chords(models[model], variable)
            tables = _tables(problem, block, variable, by_column[:, block.span])
            for node, values in zip(block.nodes, tables, strict=True):
                data[node].update(zip(names, values, strict=True))
    return system.map_models(models.__getitem__).map_data(lambda e: {**e.data, **data[e.name]})


def _linear_cost(cost: Cost, model: Model) -> Cost | None:
    """Return the terms of degree 0 and 1, with the same instances as the whole had."""
    if degree(cost.expression) <= 1:
        return cost
    rest = _below_squares(cost.expression)
    if rest is None:
        return None
    same_axis = Varies.STEP not in varies(cost.expression, model) ^ varies(rest, model)
    if same_axis and not may_drop(cost.expression, model):
        return replace(cost, expression=rest)

    # The squares decide which instances exist, so a term of 0 reads all that they read.
    def as_sum(expr: Expr) -> Expr:
        squared = isinstance(expr, ex.Multiply) and all(map(degree, children(expr)))
        return add(children(expr)) if squared else expr

    reads = ex.Multiply(ZERO, rewrite(cost.expression, as_sum))
    return replace(cost, expression=add((rest, reads)))


def _below_squares(expr: Expr, most: int = 1) -> Expr | None:
    """Return the terms up to a degree, or `None` if there are none."""
    if degree(expr) <= most:
        return expr
    match expr:
        case ex.VariableRef() | ex.PortSum():
            return None
        case ex.Add(terms):
            kept = list(filter(None, (_below_squares(term, most) for term in terms)))
            return add(kept) if kept else None
        case ex.Multiply(left, right) if most and degree(left) and degree(right):
            # (a + x)(b + y) without x y is (a + x) b + a (b + y) - a b.
            a, b = _below_squares(left, 0), _below_squares(right, 0)
            pairs = [(left, b), (a, right), (a and ex.Negate(a), b)]
            products = [ex.Multiply(one, other) for one, other in pairs if one and other]
            return add(products) if products else None
    parts = {part: _below_squares(part, most) for part in children(expr)}
    return map_children(expr, lambda part: parts[part] or part) if all(parts.values()) else None


def _equation_chords(model: Model, variable: Variable) -> tuple[Model, list[str]]:
    """Add the chords of one variable. Also name the parameters: factor, start and width."""
    namer, extra = Namer(str, model.names), ModelBuilder(model.name)

    def name(suffix: str) -> str:
        return namer.claim(f"{variable.name}_{suffix}")

    shape, by_scenario = variable.shape, variable.by_scenario
    names = [name(suffix) for suffix in ("square_cost", "pieces_from", "piece_width")]
    factor, start, width = (extra.parameter(each, shape, by_scenario=by_scenario) for each in names)
    x = Term(ex.VariableRef(variable.name))
    z = extra.variable(
        name("squared"), shape, lower=0, by_scenario=by_scenario, length=variable.length
    )
    entries = None
    if shape is Shape.VECTOR and variable.length is not None:
        i, entries = counter("i", 0, Term(variable.length) - 1)
        factor, start, width, x, z = (each.at(i) for each in (factor, start, width, x, z))
    k, pieces = counter("piece", 0, PIECES - 1)
    # A statement has one range, so a vector has a statement for each piece.
    for piece in [k] if entries is None else range(PIECES):
        a, b = start + width * piece, start + width * (piece + 1)
        extra.constrain(
            name("chord"), z >= (a + b) * x - a * b, where=factor != 0, over=entries or pieces
        )
    extra.cost(name("quadratic_cost"), factor * z, over=entries)
    added = extra.build()
    return replace(
        model,
        parameters=model.parameters + added.parameters,
        variables=model.variables + added.variables,
        constraints=model.constraints + added.constraints,
        costs=model.costs + added.costs,
    ), names


def _tables(
    problem: Problem, block: Block, variable: Variable, by_column: Floats
) -> list[list[Value]]:
    """Return the factor, start and width for each element of a block."""
    weights, low, high = by_column
    if block.scenario is not None:
        shares = np.array(problem.scenarios.weights)[block.scenario]
        weights = np.divide(weights, shares, out=np.zeros_like(weights), where=shares != 0)
    width = 1 if block.scenario is None else len(problem.scenarios)
    cuts = np.searchsorted(block.node, np.arange(1, len(block.nodes)))

    def value(numbers: Floats) -> Value:
        if variable.shape is Shape.VECTOR or (numbers != numbers[:1]).any():
            return tidy_value(numbers.reshape(-1, width), variable.shape)
        return float(numbers[0]) if len(numbers) else 0.0  # An alias has no columns of its own.

    columns = np.array([problem.sign * weights + 0.0, low, (high - low) / PIECES])
    return [list(map(value, part)) for part in np.split(columns, cuts, axis=1)]
