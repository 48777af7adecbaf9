"""Seeded small changes to one component of a system: some disguise it, and most break it."""

from dataclasses import replace

import numpy as np

from energyconv.ir import Constraint, Cost, Domain, Edge, Shape
from energyconv.ir import expressions as ex
from energyconv.ir.builder import Term, t, total
from energyconv.ir.walk import rewrite, walk


def mutated(system, seed):
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    # Components with more constraints are picked more often.
    node = pick(*(each for each in system.nodes for _ in each.model.constraints))
    change = pick(*_OF_CONSTRAINT, *_OF_CONSTRAINT, *_OF_MODEL)
    model = node.model
    if change in _OF_MODEL and model.variables:
        model = change(model, pick)
    else:
        old = pick(*model.constraints)
        new = (change if change in _OF_CONSTRAINT else _scaled)(old, model, pick)
        kept = (part for each in model.constraints for part in (new if each is old else [each]))
        model = replace(model, constraints=tuple(kept))
    nodes = (replace(each, model=model) if each is node else each for each in system.nodes)
    return replace(system, nodes=tuple(nodes))


def _term(model, pick):
    if not model.variables:
        return Term(ex.Number(1.0))
    var = Term(ex.VariableRef(pick(*model.variables).name))
    read = pick(
        var, var, var, var[t - 1], var[t + 1, Edge.DROP], var[0], total(var), (t == 0) * var
    )
    return pick(1.0, -1.0, 0.5, -3.0) * read


def _extra_term(row, model, pick):
    return [replace(row, left=(Term(row.left) + _term(model, pick)).expr)]


def _extra_constant(row, model, pick):
    return [replace(row, right=(Term(row.right) + pick(1.0, -1.0, t == 0, -(t == 1))).expr)]


def _other_relation(row, model, pick):
    return [replace(row, relation=pick(*sorted({"==", "<=", ">="} - {row.relation})))]


def _masked(row, model, pick):
    return [replace(row, where=pick(t > 0, t != 1, t < Term(ex.StepCount()) - 1).expr)]


def _dropped(row, model, pick):
    return []


def _scaled(row, model, pick):
    factor = pick(-1.0, 2.0, -0.25)
    relation = {"<=": ">=", ">=": "<="}.get(row.relation, "==") if factor < 0 else row.relation
    left, right = ((factor * Term(side)).expr for side in (row.left, row.right))
    return [replace(row, left=left, right=right, relation=relation)]


def _split(row, model, pick):
    where = Term(row.where or ex.Number(1.0))
    first = replace(row, name=f"{row.name}_first", where=(where & (t == 0)).expr)
    return [replace(row, where=(where & (t > 0)).expr), first]


def _other_edge(row, model, pick):
    def change(expr):
        return replace(expr, edge=edge) if isinstance(expr, ex.Shift | ex.Window) else expr

    edge = pick(*Edge)
    return [replace(row, left=rewrite(row.left, change), right=rewrite(row.right, change))]


def _other_reading(row, model, pick):
    """Shift or scale one variable of a row."""
    read = [
        x for side in (row.left, row.right) for x in walk(side) if isinstance(x, ex.VariableRef)
    ]
    if not read:
        return [row]
    old = pick(*read)
    new = pick(Term(old)[t - 1], Term(old)[t + 1], 2 * Term(old), -Term(old)).expr
    left, right = (rewrite(x, lambda e: new if e == old else e) for x in (row.left, row.right))
    return [replace(row, left=left, right=right)]


def _extra_row(model, pick):
    left = pick(_term(model, pick), _term(model, pick) + _term(model, pick))
    row = Constraint("extra", left.expr, pick("<=", ">=", "=="), ex.Number(pick(0.0, 1.0, 5.0)))
    return replace(model, constraints=(*model.constraints, row))


def _extra_cost(model, pick):
    return replace(model, costs=(*model.costs, Cost("extra", (10 * _term(model, pick)).expr)))


def _other_variable(model, pick):
    old = pick(*model.variables)
    fields = pick(
        {"domain": Domain.INTEGER},
        {"domain": Domain.CONTINUOUS, "lower": ex.Number(0.0)},
        {"lower": None},
        {"upper": None},
        {"upper": ex.Number(pick(0.0, 1.0, 6.0))},
        {"lower": ex.Number(pick(-1.0, 1.0))},
        {"by_scenario": not old.by_scenario},
        {"upper": (9 * (t != 1)).expr} if old.shape is Shape.STEP else {},
    )
    variables = (replace(old, **fields) if each is old else each for each in model.variables)
    return replace(model, variables=tuple(variables))


_OF_CONSTRAINT = (
    _extra_term,
    _extra_constant,
    _other_relation,
    _masked,
    _dropped,
    _scaled,
    _split,
    _other_edge,
    _other_reading,
)
_OF_MODEL = (_extra_row, _extra_cost, _other_variable, _extra_row, _other_variable)
