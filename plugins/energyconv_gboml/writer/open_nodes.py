"""The models of a library as nodes whose values are left to an importer."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from energyconv.ir import Definition, Expr, Model, Node, Parameter, Shape, System
from energyconv.ir import expressions as ex
from energyconv.ir.walk import find, rewrite
from energyconv.passes.arithmetic import ZERO
from energyconv.passes.names import Namer
from energyconv_gboml.document.layout import layout_of

_SERIES = (
    "Import this block to give series. At least one of the parameters that may be a series must be "
    "one, and the others may be numbers."
)


class OpenNode(NamedTuple):
    """`numbers` has the parameters that may vary by step, and for which the node takes a number."""

    node: Node
    numbers: frozenset[str] = frozenset()


def open_nodes(system: System) -> list[OpenNode]:
    """`definitions` has every parameter of a node, and `data` the values that it has.

    GBOML must know whether a parameter is a number or a series. So a model that takes either
    gives a node for numbers, and a second one, `NAME_series`.
    """
    names = {model.name for model in system.library}
    namer = Namer(str, names)
    nodes: list[OpenNode] = []
    for model in system.library:
        layout = layout_of(model)
        if layout.borrowed is None:
            nodes += _variants(model, namer)
            continue
        parent = layout.ties.parent if layout.ties.parent in names else None
        node = Node(model.name, model, layout.values, parent, description=model.description)
        node = replace(node, attachments=model.attachments, definitions=layout.definitions)
        nodes.append(OpenNode(node))
    return nodes


def _variants(model: Model, namer: Namer) -> Iterator[OpenNode]:
    read = {each.name for each in find(ex.ParameterRef, replace(model, outputs=()).expressions())}
    series = [each.name for each in model.parameters if each.shape is Shape.STEP]
    unread = {name: 0.0 for name in model.parameter if name not in read}
    definitions = {name: Definition() for name in model.parameter}
    definitions |= _noted(model, unread, "no equation reads it")
    node = Node(model.name, model, unread, description=model.description, definitions=definitions)
    yield OpenNode(node, frozenset(series))
    if series := [name for name in series if name in read]:
        yield OpenNode(_for_series(replace(node, name=namer.claim(f"{model.name}_series")), series))


def _for_series(node: Node, series: list[str]) -> Node:
    """Add to each parameter a series of zeros, which is as long as any that the importer gives."""
    model, size = node.model, "T values or a number" if len(series) > 1 else "T values"
    definitions = {**node.definitions, **_noted(model, series, size)}
    if len(series) == 1:
        return replace(node, definitions=definitions)
    namer = Namer(str, model.names)
    zeros = ex.ParameterRef(namer.claim("zeros"))
    filled: dict[Expr, Expr] = {}
    added = []
    ones = ex.Add(tuple(ex.Power(ex.ParameterRef(name), ZERO) for name in series))
    definitions[zeros.name] = Definition(ex.Multiply(ZERO, ones), description="a 0 for each step")
    for name in series:
        given, new = ex.ParameterRef(name), namer.claim(f"{name}_t")
        filled[given], definitions[new] = ex.ParameterRef(new), Definition(ex.Add((given, zeros)))
        added.append(Parameter(new, Shape.STEP))
    model = model.map_expressions(lambda expr: rewrite(expr, lambda part: filled.get(part, part)))
    model = replace(model, parameters=(*model.parameters, *added))
    description = "\n".join(filter(None, (node.description, _SERIES)))
    return replace(node, model=model, description=description, definitions=definitions)


def _noted(model: Model, names: Iterable[str], note: str) -> dict[str, Definition]:
    texts = {name: filter(None, (note, model.parameter[name].description)) for name in names}
    return {name: Definition(description=": ".join(parts)) for name, parts in texts.items()}
