"""The passes that bring any system into a form that both interpreters read rightly."""

from __future__ import annotations

from dataclasses import replace

from energyconv.ir import Cost, Model, Output, Shape, System
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies, degree, varies
from energyconv.ir.walk import contains, find, map_children, walk
from energyconv.passes.arithmetic import ZERO
from energyconv.passes.bound_rows import crossed_bounds_to_rows
from energyconv.passes.constants import anchor_false_rows, constants_to_variable
from energyconv.passes.cyclic import Baked, Dialect, to_cyclic_steps
from energyconv.passes.flat import flat_to_equations
from energyconv.passes.ports import pair_ports
from energyconv.passes.sense import to_minimisation
from energyconv.passes.sharing import share_models
from energyconv.passes.tightening import binaries_to_integers
from energyconv.passes.weights import follows_to_rows, weights_to_parameter
from energyconv.writing import WriteContext
from energyconv_gems.document.attachments import entry_of, study_of
from energyconv_gems.writer.buses import with_buses, with_flow_ports
from energyconv_gems.writer.clock import with_clock
from energyconv_gems.writer.formulas import with_formulas_inlined
from energyconv_gems.writer.freezing import Frozen, without_frozen
from energyconv_gems.writer.idioms import (
    with_plain_bounds,
    with_series_by_scenario,
    without_nesting,
)
from energyconv_gems.writer.inputs import with_series_files, with_shared_as_globals
from energyconv_gems.writer.powers import without_powers
from energyconv_gems.writer.printing import NoFormError, text_of
from energyconv_gems.writer.restoring import restore_drop_modes, restore_strategies
from energyconv_gems.writer.row_names import with_row_names
from energyconv_gems.writer.workarounds import portable_model, with_anchor


def lowered(system: System, context: WriteContext, *, powers: bool) -> tuple[System, Frozen]:
    """Return the system to print, and the inputs that it does not offer.

    A model from GEMS changes only where it must. Rewriting needs data and one horizon, so a
    library, or a study that is solved in blocks, keeps its equations as they were read.
    """
    as_read = bool(system.obstacles) or not system.elements
    from_gems, frozen = study_of(system) is not None, Frozen.of(system, context)
    if system.maximise:
        context.flip_sign()
    system = restore_drop_modes(restore_strategies(system), as_read=as_read)
    system = binaries_to_integers(to_minimisation(flat_to_equations(system)))
    system = _with_inputs_as_parameters(system, frozen, powers=powers or as_read)
    if as_read:
        if not from_gems:
            system = system.map_models(lambda model: with_flow_ports(with_row_names(model)))
        return pair_ports(with_clock(system.map_models(_with_summed_costs))), frozen
    system = _without_unwritable_extras(system, context)
    frozen.add(system, _leaders(system))
    system = weights_to_parameter(follows_to_rows(without_nesting(system, context)))
    if not from_gems:
        system = with_plain_bounds(system, context).map_models(with_row_names)
        system = share_models(with_buses(system))
    baked, system = Baked(), crossed_bounds_to_rows(system)
    cyclic = to_cyclic_steps(system, baked, Dialect(moving_offsets=from_gems, powers=powers))
    frozen.add(system, baked)
    system = constants_to_variable(anchor_false_rows(without_frozen(cyclic, frozen)))
    may_widen = not from_gems and len(system.scenarios) == 1
    system = with_clock(system.map_models(lambda model: _polished(model, system, may_widen)))
    system = system if from_gems else share_models(system)
    return with_anchor(pair_ports(system), context), frozen


def _with_inputs_as_parameters(system: System, frozen: Frozen, *, powers: bool) -> System:
    system, frozen.labels = with_shared_as_globals(system)
    if not powers:
        system, frozen.in_powers = without_powers(system)
    system, worked_in = with_formulas_inlined(system, frozen.in_powers)
    frozen.worked_in |= worked_in
    return with_series_files(system)


def _polished(model: Model, system: System, may_widen: bool) -> Model:
    portable = portable_model(model, system)
    return with_series_by_scenario(portable) if may_widen else portable


def _leaders(system: System) -> Baked:
    """Return the values that say which scenarios share a decision, which become masks."""
    return Baked(
        {
            (element.name, each.name)
            for model, elements in system.instances.items()
            for each in find(ex.ParameterRef, filter(None, (v.follows for v in model.variables)))
            for element in elements
        }
    )


def _with_summed_costs(model: Model) -> Model:
    def summed(cost: Cost) -> Cost:
        timed = varies(cost.expression, model) & Varies.STEP
        return replace(cost, expression=ex.Total(cost.expression)) if timed else cost

    return replace(model, costs=tuple(map(summed, model.costs)))


def _without_unwritable_extras(system: System, context: WriteContext) -> System:
    """Leave out the unused models and the outputs that would stop GemsPy loading the library."""
    unused = (model for model in system.library if model not in system.instances)
    if left_out := dict.fromkeys(model for model in unused if not _is_loadable(model)):
        context.lose("unused models", [model.name for model in left_out])
        library = tuple(model for model in system.library if model not in left_out)
        system = replace(system, library=library)
    lost: list[str] = []

    def with_writable_outputs(model: Model) -> Model:
        names = dict.fromkeys(each.name for each in model.outputs if not _is_writable(each, model))
        lost.extend(f"{model.name}.{name}" for name in names)
        outputs = tuple(each for each in model.outputs if each.name not in names)
        return replace(model, outputs=outputs) if names else model

    system = system.map_models(with_writable_outputs)
    if lost:
        context.lose("extra outputs", lost)
    return system


def _is_loadable(model: Model) -> bool:
    """Can GemsPy load a model that no pass has rewritten?"""
    from_gems = entry_of(model) is not None
    return from_gems and not any(contains(expr, ex.Power, ex.Sum) for expr in model.expressions())


def _is_writable(output: Output, model: Model) -> bool:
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
