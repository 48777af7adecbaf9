"""Hyperedges as pairs of ports that fit together."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TypeAlias

from energyconv.ir import End, Expr, Hyperedge, Model, Port, System
from energyconv.ir import expressions as ex
from energyconv.ir.system import meetings
from energyconv.ir.walk import rewrite, walk
from energyconv.passes.names import Namer

_Key: TypeAlias = tuple[Model, str]
_Way: TypeAlias = tuple[Model, str, str, bool]
"""A model, a port, a field, and whether the model defines it (else it reads it)."""


def pair_ports(system: System) -> System:
    """Make every element a node, and every hyperedge a pair of ports of one type.

    Of each pair, exactly one end defines each field, and no port reads a field that it defines.
    Ports that are not like that become a port for each field and direction.
    """
    pairs = [
        (End(*one), End(*other), edge)
        for edge in system.hyperedges
        for one, other in meetings(edge)
    ]
    models = {name: element.model for name, element in system.elements.items()}
    keys = {((models[a.node], a.port), (models[b.node], b.port)) for a, b, _ in pairs}
    read = {model: _fields_read(model) for model in system.instances}
    unfit = _unfit(keys, read)
    names: dict[_Way, str] = {}
    split = {model: _split(model, unfit, read[model], names) for model in system.instances}
    edges = []
    for one, other, edge in pairs:
        if (models[one.node], one.port) not in unfit:
            edges.append(Hyperedge(edge.name, (one, other), place=edge.place))
            continue
        for source, sink in ((one, other), (other, one)):
            for field, _ in models[source.node].port[source.port].definitions:
                if port := names.get((models[sink.node], sink.port, field, False)):
                    outlet = names[models[source.node], source.port, field, True]
                    ends = End(source.node, outlet), End(sink.node, port)
                    edges.append(Hyperedge(edge.name, ends, place=edge.place))
    paired = replace(system, nodes=tuple(system.elements.values()), hyperedges=tuple(edges))
    return paired.map_models(lambda model: split.get(model, model))


def _fields_read(model: Model) -> list[ex.PortSum]:
    parts = (part for expr in model.expressions() for part in walk(expr))
    return list(dict.fromkeys(part for part in parts if isinstance(part, ex.PortSum)))


def _unfit(pairs: set[tuple[_Key, _Key]], read: dict[Model, list[ex.PortSum]]) -> set[_Key]:
    """Return the ports to split: those that do not fit, and all that meet one that is split."""
    pending = [
        (model, each.port)
        for model, sums in read.items()
        for each in sums
        if model.port[each.port].definition(each.field)
        or each.field not in model.port[each.port].fields
    ]
    neighbours: dict[_Key, list[_Key]] = {}
    for one, other in pairs:
        neighbours.setdefault(one, []).append(other)
        neighbours.setdefault(other, []).append(one)
        if not _fit(one[0].port[one[1]], other[0].port[other[1]]):
            pending.append(one)
    found: set[_Key] = set()
    while pending:
        if (key := pending.pop()) not in found:
            found.add(key)
            pending += neighbours.get(key, ())
    return found


def _fit(one: Port, other: Port) -> bool:
    defined = sorted(field for port in (one, other) for field, _ in port.definitions)
    return one.type == other.type and sorted(one.fields) == sorted(other.fields) == defined


def _split(model: Model, unfit: set[_Key], read: list[ex.PortSum], names: dict[_Way, str]) -> Model:
    if not any((model, port.name) in unfit for port in model.ports):
        return model
    namer = Namer(str, (port.name for port in model.ports if (model, port.name) not in unfit))
    ports: list[Port] = []
    for port in model.ports:
        if (model, port.name) not in unfit:
            ports.append(port)
            continue
        ways = list(_ways(port, read))
        for field, definition, wanted in ways:
            name = namer.claim(wanted if len(ways) > 1 else port.name)
            names[model, port.name, field, definition is not None] = name
            own = () if definition is None else ((field, definition),)
            ports.append(replace(port, name=name, type=field, fields=(field,), definitions=own))

    def moved(expr: Expr) -> Expr:
        if not isinstance(expr, ex.PortSum):
            return expr
        return replace(expr, port=names.get((model, expr.port, expr.field, False), expr.port))

    return replace(model, ports=tuple(ports)).map_expressions(lambda expr: rewrite(expr, moved))


def _ways(port: Port, read: list[ex.PortSum]) -> Iterator[tuple[str, Expr | None, str]]:
    """Yield each field that a port defines or reads, with a name for a port of its own."""
    for field, definition in port.definitions:
        yield field, definition, f"{port.name}_{field}"
    for each in read:
        if each.port == port.name:
            suffix = "_in" if port.definition(each.field) else ""
            yield each.field, None, f"{port.name}_{each.field}{suffix}"
