"""Aliases as equations."""

from __future__ import annotations

from dataclasses import replace
from functools import cache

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
    Variable,
)
from energyconv.ir import expressions as ex
from energyconv.ir.walk import find
from energyconv.passes.entries import for_each_entry
from energyconv.passes.names import Namer
from energyconv.passes.probe import Probe

_FIELD = "value"


def aliases_to_rows(system: System) -> System:
    """Give each alias columns of its own, equal to its owner's.

        x is an alias of y    sum(alias.value) == sum(owner.value), in a hyperedge

    Removes `Node.aliases`. Introduces a hyperedge for each, and in both models a port that hands
    out the variable, unless there is one that does nothing else.
    """
    if not any(node.aliases for node in system.nodes):
        return system
    probe, models = Probe(system), {model: model for model in system.models}
    namer = Namer(str, (*system.elements, *(edge.name for edge in system.hyperedges)))
    same_variable, same_vector = _equality_models()

    @cache
    def port_for(model: Model, variable: str) -> str:
        models[model], port = _exposing(models[model], variable)
        return port

    def equality(node: Node, name: str, owner: Node, target: str) -> Hyperedge:
        ends = (
            End(node.name, port_for(node.model, name), "alias"),
            End(owner.name, port_for(owner.model, target), "owner"),
        )
        label = namer.claim(f"{node.name}.{name}")
        if {node.model.variable[name].shape, owner.model.variable[target].shape} != {Shape.VECTOR}:
            return Hyperedge(label, ends, same_variable)
        group, number = probe.located[node.name]
        lengths = group.columns[name].length
        length = lengths[number] if isinstance(lengths, np.ndarray) else lengths or 0
        return Hyperedge(label, ends, same_vector, {"length": float(length)})

    edges = [
        equality(node, name, system.elements[owner], target)
        for node in system.nodes
        for name, (owner, target) in node.aliases.items()
    ]
    exposed = system.map_models(models.__getitem__)
    nodes = tuple(replace(node, aliases={}) for node in exposed.nodes)
    return replace(exposed, nodes=nodes, hyperedges=(*exposed.hyperedges, *edges))


def _exposing(model: Model, variable: str) -> tuple[Model, str]:
    """Return the model with a port that only hands out a variable, and that port's name."""
    definitions = ((_FIELD, ex.VariableRef(variable)),)
    read = {each.port for each in find(ex.PortSum, model.expressions())}
    for port in model.ports:
        if port.definitions == definitions and port.fields == (_FIELD,) and port.name not in read:
            return model, port.name
    port = Port(Namer(str, model.port).claim(variable), _FIELD, (_FIELD,), definitions)
    return replace(model, ports=(*model.ports, port)), port.name


def _equality_models() -> tuple[Model, Model]:
    """Return the hyperedge's model for scalars and series, and the one for vectors."""
    ports = tuple(Port(role, _FIELD, (_FIELD,)) for role in ("alias", "owner"))
    row = Constraint("same", ex.PortSum("alias", _FIELD), "==", ex.PortSum("owner", _FIELD))
    each_entry = for_each_entry(Variable("", Shape.VECTOR, length=ex.ParameterRef("length")), row)
    return (
        Model("same_variable", constraints=(row,), ports=ports),
        Model("same_vector", (Parameter("length"),), constraints=(each_entry,), ports=ports),
    )
