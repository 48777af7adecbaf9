"""Say a model from another format as a user of GEMS would."""

from __future__ import annotations

from dataclasses import replace

from energyconv.diagnostics import listing
from energyconv.ir import Constraint, Model, Node, Shape, System
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import degree
from energyconv.ir.walk import find
from energyconv.passes.aliases import aliases_to_ports
from energyconv.passes.arithmetic import signed_terms
from energyconv.passes.cyclic.baking import indices_in, range_of
from energyconv.passes.probe import difference
from energyconv.passes.tightening import rows_to_bounds
from energyconv.writing import WriteContext
from energyconv_gems import codes
from energyconv_gems.writer.inputs import formula_of


def without_nesting(system: System, context: WriteContext) -> System:
    """Connect to the inner nodes themselves, and leave out each outer one that only held them."""
    flat = aliases_to_ports(system)
    parents = {element.parent for element in flat.elements.values()}
    empty = {n.name: n for n in flat.nodes if n.name in parents and _is_empty(n.model)}
    if not empty:
        return flat
    unused = [
        f"{n.name}.{k}" for n in empty.values() for k in n.data if not formula_of(flat, (n.name, k))
    ]
    if unused:
        context.lose("unused parameters", unused)
    about = {
        name: f"{name}: {node.description}" for name, node in empty.items() if node.description
    }

    def inner(node: Node) -> Node:
        outer = [about.pop(name) for name in list(about) if node.name.startswith(f"{name}.")]
        return replace(node, description="\n".join(filter(None, (*outer, node.description))))

    return replace(flat, nodes=tuple(inner(node) for node in flat.nodes if node.name not in empty))


def _is_empty(model: Model) -> bool:
    return not (model.variables or model.statements or model.ports or model.outputs)


def with_plain_bounds(system: System, context: WriteContext) -> System:
    """Write as a bound each row that nobody would miss, and that is one for any data."""
    rows = {id(row) for m in system.instances for row in m.constraints if _is_limit(row, m)}
    bounded = rows_to_bounds(system, rows=lambda row: id(row) in rows)
    changed = [
        f"{element.model.name}.{variable.name}"
        for (element, *_) in bounded.instances.values()
        for variable in element.model.variables
        if variable != system.elements[element.name].model.variable[variable.name]
    ]
    if changed:
        message = f"rows without a name are written as the bounds of {listing(changed)}"
        context.log.note(codes.BOUND, message)
    return bounded


def _is_limit(row: Constraint, model: Model) -> bool:
    """Has a row no name, no parameter before its variable, and no range but that of a vector?"""
    if row.named or row.description:
        return False
    terms = [term for _, term in signed_terms(difference(row)) if degree(term)]
    if len(terms) != 1 or any(find(ex.ParameterRef, terms)):
        return False
    if row.over is None:
        return True
    lengths = [model.variable[each.name].length for each in find(ex.VariableRef, terms)]
    in_range = set(find(ex.ParameterRef, range_of(row)))
    return any(each and in_range <= set(find(ex.ParameterRef, [each])) for each in lengths)


def with_series_by_scenario(model: Model) -> Model:
    """Let each series differ by scenario, so that a component can be given more weather years."""
    bounds = [(v, b) for v in model.variables for b in (v.lower, v.upper) if b is not None]
    steady = [bound for v, bound in bounds if v.shape is Shape.SCALAR or not v.by_scenario]
    steady += [part for _, b in bounds for kind in (ex.At, ex.Total) for part in find(kind, [b])]
    steady += indices_in(model.expressions())
    kept = {each.name for each in find(ex.ParameterRef, steady)}
    parameters = tuple(
        each if each.shape is Shape.SCALAR or each.name in kept else replace(each, by_scenario=True)
        for each in model.parameters
    )
    return model if parameters == model.parameters else replace(model, parameters=parameters)
