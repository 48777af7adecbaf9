"""Exact rewritings that steer round what one interpreter lacks or gets wrong."""

from __future__ import annotations

from dataclasses import replace

from energyconv.ir import Constraint, Cost, Expr, Model, Node, System, Variable
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies, varies
from energyconv.ir.model import expressions_of
from energyconv.ir.walk import contains, find, map_children, negate, rewrite
from energyconv.passes.arithmetic import ONE, ZERO, plus, times
from energyconv.passes.names import Namer
from energyconv.writing import WriteContext
from energyconv_gems.document.attachments import entry_of


def portable_model(model: Model, system: System) -> Model:
    """Avoid what one interpreter lacks or reads otherwise, where that costs nothing."""
    if model not in system.instances:
        return model
    is_foreign = entry_of(model) is None

    def portable(expr: Expr) -> Expr:
        match expr:
            case ex.Total(operand) if (
                not varies(operand, model, lambda _: Varies.STEP) & Varies.STEP
            ):
                return times(ex.StepCount(), operand)
            case ex.Expectation(operand) if is_foreign and len(system.scenarios) == 1:
                return operand
            case ex.Multiply(left, ex.Negate(right)) if is_foreign:
                return negate(portable(ex.Multiply(left, right)))
            case ex.Multiply(left, right) if contains(left, ex.At) and contains(right, ex.At):
                return replace(expr, left=_as_product(left), right=_as_product(right))
        return expr

    new = model.map_expressions(lambda expr: rewrite(expr, portable))
    costs = tuple(
        replace(cost, expression=_without_outer_mean(cost.expression)) for cost in new.costs
    )
    return replace(new, costs=_merged_by_variable(costs))


def _as_product(factor: Expr) -> Expr:
    """GemsPy fails on `p[1] * x[0]`, unless the variable is part of an expression first."""
    core = factor
    while isinstance(core, ex.At | ex.Shift | ex.Window | ex.Expectation):
        core = core.operand
    return ex.Multiply(ONE, factor) if isinstance(core, ex.VariableRef) else factor


def _without_outer_mean(expr: Expr) -> Expr:
    """A cost is averaged over the scenarios anyway."""
    if isinstance(expr, ex.Expectation):
        return _without_outer_mean(expr.operand)
    is_sum = isinstance(expr, ex.Add | ex.Negate | ex.Total)
    return map_children(expr, _without_outer_mean) if is_sum else expr


def _merged_by_variable(costs: tuple[Cost, ...]) -> tuple[Cost, ...]:
    """Merge costs that share a variable: Antares modeler keeps only the last one's coefficient."""
    merged: list[tuple[set[ex.VariableRef], Cost]] = []
    for cost in costs:
        own = set(find(ex.VariableRef, [cost.expression]))
        sharing = [(variables, each) for variables, each in merged if variables & own]
        merged = [(variables, each) for variables, each in merged if not variables & own]
        parts = [*(each for _, each in sharing), cost]
        whole = _joined(parts) if sharing else cost
        merged.append((own.union(*(variables for variables, _ in sharing)), whole))
    return tuple(cost for _, cost in merged)


def _joined(costs: list[Cost]) -> Cost:
    """Add costs up under the first one's name, and keep the others' names in its description."""
    lines = [costs[0].description]
    for each in costs[1:]:
        lines += [
            f"With '{each.name}', which has a variable in common" if each.named else "",
            each.description,
        ]
    total = plus(each.expression for each in costs)
    return replace(costs[0], expression=total, description="\n".join(filter(None, lines)))


def with_anchor(system: System, context: WriteContext) -> System:
    """Add a component that changes nothing, if GemsPy would fail without it.

    It fails without an objective, and on fixed steps if no row has a time dimension.
    """
    models = system.instances
    rows = [(ex.Add(expressions_of(row)), model) for model in models for row in model.constraints]
    has_objective = any(model.costs for model in models)
    has_fixed = any(contains(expr, ex.At) for model in models for expr in model.expressions())
    if has_objective and (not has_fixed or any(_is_timed_row(*row) for row in rows)):
        return system
    nothing = ex.VariableRef("nothing")
    model = Model(
        "anchor",
        variables=(Variable("nothing", lower=ZERO, upper=ZERO),),
        constraints=(Constraint("each_step", nothing, ">=", ZERO),),
        costs=(Cost("objective", ex.Total(nothing)),),
        description="Changes nothing: GemsPy needs an objective, and a row for each step",
    )
    node = Node(Namer(str, system.elements).claim("anchor"), model)
    context.auxiliary(node.name, model.description)
    return replace(system, nodes=(*system.nodes, node))


def _is_timed_row(expr: Expr, model: Model) -> bool:
    return contains(expr, ex.VariableRef) and bool(varies(expr, model) & Varies.STEP)
