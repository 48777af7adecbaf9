"""Cases of a statement that hold for all data, for a library."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from energyconv.ir import Constraint, Cost, Edge, Expr, Model, Parameter, Range, Shape
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies, degree, statement_varies, varies
from energyconv.ir.walk import contains, find, map_children, rewrite, walk
from energyconv.passes.arithmetic import ZERO, times
from energyconv.passes.names import Namer
from energyconv.passes.positions import explicit_positions, free_counters
from energyconv.passes.totals import spread_totals
from energyconv_gboml.writer.algebra import gathered, without_constants
from energyconv_gboml.writer.cases import STEP, Case, has_fixed_variable, has_variables, sides_of
from energyconv_gboml.writer.printer import describe
from energyconv_gboml.writer.selectors import as_condition


class NeedsDataError(Exception):
    """The form of the statement depends on the data."""


def functions_to_parameters(model: Model) -> Model:
    """Replace each function of data that GBOML lacks by a parameter that the importer gives."""
    namer = Namer(str, model.names)
    added: dict[Expr, Parameter] = {}

    def replaced(expr: Expr) -> Expr:
        is_function = isinstance(expr, ex.Call) and expr.function != "mod"
        is_missing = is_function or isinstance(expr, ex.Compare | ex.Total | ex.Window)
        if not is_missing or not _is_series(expr, model):
            return map_children(expr, replaced)
        if expr not in added:
            inputs = (each.name for each in find(ex.ParameterRef, [expr]))
            name = namer.claim(f"{getattr(expr, 'function', 'derived')}_{next(inputs, 't')}")
            by_step = varies(expr, model) & Varies.STEP
            meaning = describe(explicit_positions(expr, model, ex.Index(STEP)))
            added[expr] = Parameter(
                name, Shape.STEP if by_step else Shape.SCALAR, description=meaning
            )
        return ex.ParameterRef(added[expr].name)

    rows = (
        replace(each, left=replaced(each.left), right=replaced(each.right))
        for each in model.constraints
    )
    costs = (replace(each, expression=replaced(each.expression)) for each in model.costs)
    changed = replace(model, constraints=tuple(rows), costs=tuple(costs))
    return replace(changed, parameters=(*model.parameters, *added.values()))


def symbolic_cases(model: Model, statement: Constraint | Cost) -> Iterator[Case]:
    by_step = bool(statement_varies(statement, model) & Varies.STEP)
    sides, over, where = sides_of(statement), statement.over, statement.where
    if (by_step and over) or max(map(degree, sides)) > 1:
        raise NeedsDataError
    if isinstance(statement, Cost) and not (by_step or over or where):
        yield from _spread(statement, model)
        return
    sides = tuple(_plain(side, model, by_step, bool(over)) for side in sides)
    if over:
        ends = (_plain(end, model, False) for end in (over.first, over.last, over.stride))
        over = Range(over.name, *ends)
    if where and not (where := as_condition(where, lambda side: _plain(side, model, by_step))):
        raise NeedsDataError
    if isinstance(statement, Cost):
        yield _objective(sides[0], over, where)
    elif has_variables(*sides):
        yield Case(statement.relation, sides, over, where)
    else:
        raise NeedsDataError


def _spread(cost: Cost, model: Model) -> Iterator[Case]:
    each, once = spread_totals(cost.expression, model)
    if each:
        term = _plain(each, model, True)
        yield _objective(term if free_counters(term) else times(ex.StepCount(), term))
    if once:
        yield _objective(_plain(once, model, False))


def _objective(term: Expr, over: Range | None = None, where: Expr | None = None) -> Case:
    varying = bool(free_counters(term))
    if (over or where) and not (varying and without_constants(term) == term):
        raise NeedsDataError
    if varying and not has_variables(term):
        raise NeedsDataError
    return Case("min", (term,), over, where)


def _is_series(expr: Expr, model: Model) -> bool:
    """Is this data with a value at every step?"""
    for part in walk(expr):
        if isinstance(part, ex.VariableRef | ex.Index) or getattr(part, "edge", None) is Edge.DROP:
            return False
        if isinstance(part, ex.ParameterRef) and model.parameter[part.name].shape is Shape.VECTOR:
            return False
    return True


def _plain(expr: Expr, model: Model, by_step: bool, has_range: bool = False) -> Expr:
    """Return the expression with explicit positions. Indices are taken to be whole numbers."""

    def checked(part: Expr) -> Expr:
        match part:
            case ex.Add(terms):
                return gathered(terms)
            case ex.Call("trunc", (index,)):
                return index
            case ex.Call("mod", (ex.Number(0), ex.StepCount())):
                return ZERO
            case ex.Call("mod"):
                return part
            case ex.Call() | ex.Compare():
                raise NeedsDataError
            case ex.Sum(operand, over, where):
                ragged = free_counters(ex.Add((over.first, over.last, over.stride)))
                fixed = (by_step or has_range) and has_fixed_variable(operand)
                if where or ragged or fixed or contains(operand, ex.Sum):
                    raise NeedsDataError
        return part

    return rewrite(explicit_positions(expr, model, ex.Index(STEP) if by_step else ZERO), checked)
