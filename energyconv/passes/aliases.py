"""Aliases as equations."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from energyconv.ir import (
    Constraint,
    End,
    Hyperedge,
    Model,
    Node,
    Parameter,
    Port,
    Shape,
    System,
    Value,
    Variable,
)
from energyconv.ir import expressions as ex
from energyconv.ir.walk import walk
from energyconv.passes.entries import for_each_entry
from energyconv.passes.names import Namer
from energyconv.passes.probe import Probe

_FIELD = "value"


def aliases_to_rows(system: System) -> System:
    """Give an alias columns of its own, and a hyperedge that makes them equal to its owner's.

        sum(alias.value) == sum(owner.value)

    Each of the two models hands out its variable through a port: one that it has, if that does
    nothing else.
    """
    pairs = [(node, name, *owner) for node in system.nodes for name, owner in node.aliases.items()]
    if not pairs:
        return system
    models = {model: model for model in system.models}
    probe, names = (
        Probe(system),
        Namer(str, (*system.elements, *(e.name for e in system.hyperedges))),
    )
    equalities = {shape: _equality(shape) for shape in (Shape.STEP, Shape.VECTOR)}

    def end(element: Node, variable: str, role: str) -> End:
        models[element.model], port = _exposing(models[element.model], variable)
        return End(element.name, port, role)

    edges = []
    for node, name, owner, target in pairs:
        ends = end(node, name, "alias"), end(system.elements[owner], target, "owner")
        shapes = {
            node.model.variable[name].shape,
            system.elements[owner].model.variable[target].shape,
        }
        shape = Shape.VECTOR if shapes == {Shape.VECTOR} else Shape.STEP
        group, number = probe.located[node.name]
        lengths = group.columns[name].length
        length = lengths[number] if isinstance(lengths, np.ndarray) else lengths or 0
        data: dict[str, Value] = {"length": float(length)} if shape is Shape.VECTOR else {}
        edges.append(Hyperedge(names.claim(f"{node.name}.{name}"), ends, equalities[shape], data))
    system = system.map_models(models.__getitem__)
    nodes = tuple(replace(node, aliases={}) for node in system.nodes)
    return replace(system, nodes=nodes, hyperedges=(*system.hyperedges, *edges))


def _exposing(model: Model, variable: str) -> tuple[Model, str]:
    definitions = ((_FIELD, ex.VariableRef(variable)),)
    read = {p.port for expr in model.expressions() for p in walk(expr) if isinstance(p, ex.PortSum)}
    for port in model.ports:
        if port.definitions == definitions and port.fields == (_FIELD,) and port.name not in read:
            return model, port.name
    port = Port(Namer(str, model.port).claim(variable), _FIELD, (_FIELD,), definitions)
    return replace(model, ports=(*model.ports, port)), port.name


def _equality(shape: Shape) -> Model:
    ports = tuple(Port(role, _FIELD, (_FIELD,)) for role in ("alias", "owner"))
    row = Constraint("same", ex.PortSum("alias", _FIELD), "==", ex.PortSum("owner", _FIELD))
    if shape is not Shape.VECTOR:
        return Model("same_variable", constraints=(row,), ports=ports)
    row = for_each_entry(Variable("", shape, length=ex.ParameterRef("length")), row)
    return Model("same_vector", (Parameter("length"),), constraints=(row,), ports=ports)
