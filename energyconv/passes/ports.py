"""Hyperedges as pairs of ports that fit together."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from energyconv.ir import End, Expr, Hyperedge, Model, Port, System
from energyconv.ir import expressions as ex
from energyconv.ir.system import meetings
from energyconv.ir.walk import find, rewrite
from energyconv.passes.names import Namer

_ModelPort: TypeAlias = tuple[Model, str]


class _FieldUse(NamedTuple):
    """A field that a model defines at a port, or else reads there."""

    model: Model
    port: str
    field: str
    defines: bool


def pair_ports(system: System) -> System:
    """Make every element a node, and every hyperedge a pair of ports of one type.

        a hyperedge with ends a, b, c    a - b, a - c, b - c
        one with a model                 a node, paired with each end
        a port p that does not fit       p_f for each field f that it defines or reads

    Two ports fit if exactly one of them defines each field, and neither reads what it defines.
    Removes hyperedges with models or more ends, and introduces those nodes, pairs and ports.
    """
    pairs = [
        (End(*one), End(*other), edge)
        for edge in system.hyperedges
        for one, other in meetings(edge)
    ]
    models = {name: element.model for name, element in system.elements.items()}
    keys = {((models[a.node], a.port), (models[b.node], b.port)) for a, b, _ in pairs}
    read = {
        model: list(dict.fromkeys(find(ex.PortSum, model.expressions())))
        for model in system.instances
    }
    unfit = _unfit(keys, read)
    names: dict[_FieldUse, str] = {}
    split = {model: _split(model, unfit, read[model], names) for model in system.instances}
    edges = []
    for one, other, edge in pairs:
        if (models[one.node], one.port) not in unfit:
            edges.append(_pair(edge, one, other))
            continue
        for source, sink in ((one, other), (other, one)):
            for field, _ in models[source.node].port[source.port].definitions:
                if port := names.get(_FieldUse(models[sink.node], sink.port, field, defines=False)):
                    outlet = names[_FieldUse(models[source.node], source.port, field, defines=True)]
                    edges.append(_pair(edge, End(source.node, outlet), End(sink.node, port)))
    paired = replace(system, nodes=tuple(system.elements.values()), hyperedges=tuple(edges))
    return paired.map_models(lambda model: split.get(model, model))


def _pair(edge: Hyperedge, one: End, other: End) -> Hyperedge:
    """A hyperedge with a model leaves its description to its node."""
    about = "" if edge.model else edge.description
    return Hyperedge(edge.name, (one, other), description=about, place=edge.place)


def _unfit(
    pairs: set[tuple[_ModelPort, _ModelPort]], read: dict[Model, list[ex.PortSum]]
) -> set[_ModelPort]:
    """Return the ports to split: those that do not fit, and all that meet one that is split."""
    pending = [
        (model, each.port)
        for model, sums in read.items()
        for each in sums
        if model.port[each.port].definition(each.field)
        or each.field not in model.port[each.port].fields
    ]
    neighbours: dict[_ModelPort, list[_ModelPort]] = {}
    for one, other in pairs:
        neighbours.setdefault(one, []).append(other)
        neighbours.setdefault(other, []).append(one)
        if not _fit(*(model.port[name] for model, name in (one, other))):
            pending.append(one)
    found: set[_ModelPort] = set()
    while pending:
        if (key := pending.pop()) not in found:
            found.add(key)
            pending += neighbours.get(key, ())
    return found


def _fit(one: Port, other: Port) -> bool:
    defined = sorted(field for port in (one, other) for field, _ in port.definitions)
    return one.type == other.type and sorted(one.fields) == sorted(other.fields) == defined


def _split(
    model: Model, unfit: set[_ModelPort], read: list[ex.PortSum], names: dict[_FieldUse, str]
) -> Model:
    """Give each use of a field at an unfit port a port of its own, and put its name in `names`."""
    if not any((model, port.name) in unfit for port in model.ports):
        return model
    namer = Namer(str, (port.name for port in model.ports if (model, port.name) not in unfit))
    ports: list[Port] = []
    for port in model.ports:
        if (model, port.name) not in unfit:
            ports.append(port)
            continue
        uses = list(_uses(port, read))
        for field, definition, wanted in uses:
            name = namer.claim(wanted if len(uses) > 1 else port.name)
            names[_FieldUse(model, port.name, field, defines=definition is not None)] = name
            own = () if definition is None else ((field, definition),)
            ports.append(replace(port, name=name, type=field, fields=(field,), definitions=own))

    def moved(expr: Expr) -> Expr:
        if not isinstance(expr, ex.PortSum):
            return expr
        use = _FieldUse(model, expr.port, expr.field, defines=False)
        return replace(expr, port=names.get(use, expr.port))

    return replace(model, ports=tuple(ports)).map_expressions(lambda expr: rewrite(expr, moved))


def _uses(port: Port, read: list[ex.PortSum]) -> Iterator[tuple[str, Expr | None, str]]:
    """Yield each field that a port defines or reads, with a name for a port of its own."""
    for field, definition in port.definitions:
        yield field, definition, f"{port.name}_{field}"
    for each in read:
        if each.port == port.name:
            suffix = "_in" if port.definition(each.field) else ""
            yield each.field, None, f"{port.name}_{each.field}{suffix}"
