"""The passes that bring any system into a form that both interpreters read rightly."""

from __future__ import annotations

from dataclasses import replace

from energyconv.ir import Constraint, Cost, Expr, Model, Node, Output, Shape, System, Variable
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies, degree, varies
from energyconv.ir.model import expressions_of
from energyconv.ir.walk import contains, map_children, negate, rewrite, walk
from energyconv.passes.aliases import aliases_to_rows
from energyconv.passes.arithmetic import ONE, ZERO, plus, times
from energyconv.passes.bound_rows import crossed_bounds_to_rows
from energyconv.passes.constants import anchor_false_rows, constants_to_variable
from energyconv.passes.cyclic import to_cyclic_steps
from energyconv.passes.flat import flat_to_equations
from energyconv.passes.names import Namer
from energyconv.passes.ports import pair_ports
from energyconv.passes.sense import to_minimisation
from energyconv.passes.sharing import share_models
from energyconv.passes.tightening import binaries_to_integers, rows_to_bounds
from energyconv.passes.weights import follows_to_rows, weights_to_parameter
from energyconv.writing import WriteContext
from energyconv_gems.document.attachments import entry_of, study_of
from energyconv_gems.writer.printing import NoFormError, text_of
from energyconv_gems.writer.restoring import restore_drop_modes, restore_strategies


def lowered(system: System, context: WriteContext) -> System:
    """Return the system to print. A model from GEMS changes only where it must.

    Rewriting needs data and one horizon, so a library, or a study that is solved in blocks, keeps
    its equations as they were read.
    """
    as_read = bool(system.obstacles) or not system.elements
    from_gems = study_of(system) is not None
    if system.maximise:
        context.flip_sign()
    system = restore_drop_modes(restore_strategies(system), as_read=as_read)
    system = binaries_to_integers(to_minimisation(flat_to_equations(system)))
    if as_read:
        return pair_ports(system.map_models(_with_summed_costs))
    system = _without_unfit_extras(system, context)
    system = weights_to_parameter(follows_to_rows(aliases_to_rows(system)))
    system = rows_to_bounds(system, lambda model: entry_of(model) is None)
    system = system if from_gems else share_models(system)
    system = to_cyclic_steps(crossed_bounds_to_rows(system), moving_offsets=from_gems)
    system = constants_to_variable(anchor_false_rows(system))
    system = system.map_models(lambda model: _portable(model, system))
    return _anchored(pair_ports(system))


def _with_summed_costs(model: Model) -> Model:
    def summed(cost: Cost) -> Cost:
        timed = varies(cost.expression, model) & Varies.STEP
        return replace(cost, expression=ex.Total(cost.expression)) if timed else cost

    return replace(model, costs=tuple(map(summed, model.costs)))


def _without_unfit_extras(system: System, context: WriteContext) -> System:
    """Leave out the unused models and the outputs that would stop GemsPy loading the library."""
    unfit = [
        model
        for model in system.library
        if model not in system.instances
        and (
            entry_of(model) is None
            or any(contains(e, ex.Power, ex.Sum) for e in model.expressions())
        )
    ]
    if unfit:
        context.lose("unused models", [model.name for model in unfit])
    system = replace(system, library=tuple(m for m in system.library if m not in unfit))
    lost: list[str] = []

    def fitted(model: Model) -> Model:
        outputs = tuple(each for each in model.outputs if _can_keep(each, model))
        lost.extend(f"{model.name}.{each.name}" for each in model.outputs if each not in outputs)
        return model if outputs == model.outputs else replace(model, outputs=outputs)

    system = system.map_models(fitted)
    if lost:
        context.lose("extra outputs", lost)
    return system


def _can_keep(output: Output, model: Model) -> bool:
    for part in walk(output.expression):
        match part:
            case ex.Query("dual", name) if model.constraint[name].over:
                return False
            case ex.Query(quantity, name) if quantity != "dual":
                if model.variable[name].shape is Shape.VECTOR:
                    return False
            case ex.Call() | ex.Compare() if degree(part):
                try:
                    text_of(map_children(part, lambda _: ZERO))
                except NoFormError:
                    return False
    return True


def _portable(model: Model, system: System) -> Model:
    """Avoid what one interpreter lacks or reads otherwise, where that costs nothing."""
    if model not in system.instances:
        return model
    is_foreign, steps = entry_of(model) is None, ex.Number(float(system.horizon.steps))

    def respelt(expr: Expr) -> Expr:
        match expr:
            case ex.Total(operand) if (
                not varies(operand, model, lambda _: Varies.STEP) & Varies.STEP
            ):
                return times(steps, operand)
            case ex.Expectation(operand) if is_foreign and len(system.scenarios) == 1:
                return operand
            case ex.Multiply(left, ex.Negate(right)) if is_foreign:
                return negate(respelt(ex.Multiply(left, right)))
            case ex.Multiply(left, right) if contains(left, ex.At) and contains(right, ex.At):
                return replace(expr, left=_unpinned(left), right=_unpinned(right))
        return expr

    new = model.map_expressions(lambda expr: rewrite(expr, respelt))
    costs = tuple(replace(cost, expression=_implied_mean(cost.expression)) for cost in new.costs)
    return replace(new, costs=_one_for_each_variable(costs) if is_foreign else costs)


def _unpinned(factor: Expr) -> Expr:
    """GemsPy fails on `p[1] * x[0]`, unless the variable is part of an expression first."""
    core = factor
    while isinstance(core, ex.At | ex.Shift | ex.Window | ex.Expectation):
        core = core.operand
    return ex.Multiply(ONE, factor) if isinstance(core, ex.VariableRef) else factor


def _implied_mean(expr: Expr) -> Expr:
    """A cost is averaged over the scenarios anyway."""
    if isinstance(expr, ex.Expectation):
        return _implied_mean(expr.operand)
    is_sum = isinstance(expr, ex.Add | ex.Negate | ex.Total)
    return map_children(expr, _implied_mean) if is_sum else expr


def _one_for_each_variable(costs: tuple[Cost, ...]) -> tuple[Cost, ...]:
    """Merge costs that share a variable: Antares modeler keeps only the last one's coefficient."""
    merged: list[tuple[set[Expr], Cost]] = []
    for cost in costs:
        own: set[Expr] = {
            part for part in walk(cost.expression) if isinstance(part, ex.VariableRef)
        }
        sharing = [pair for pair in merged if pair[0] & own]
        parts = [*(each for _, each in sharing), cost]
        whole = replace(parts[0], expression=plus(each.expression for each in parts))
        merged = [pair for pair in merged if not pair[0] & own]
        merged.append((own.union(*(names for names, _ in sharing)), whole))
    return tuple(cost for _, cost in merged)


def _anchored(system: System) -> System:
    """GemsPy fails without an objective, and on fixed steps if no row has a time dimension."""
    models = system.instances
    rows = [(ex.Add(expressions_of(row)), model) for model in models for row in model.constraints]
    has_objective = any(model.costs for model in models)
    has_fixed = any(contains(expr, ex.At) for model in models for expr in model.expressions())
    if has_objective and not (has_fixed and not any(_is_timed_row(*row) for row in rows)):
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
    return replace(system, nodes=(*system.nodes, node))


def _is_timed_row(expr: Expr, model: Model) -> bool:
    return contains(expr, ex.VariableRef) and bool(varies(expr, model) & Varies.STEP)
