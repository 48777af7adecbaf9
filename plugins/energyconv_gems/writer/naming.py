"""Give everything a name that GEMS allows."""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from energyconv.ir import End, Expr, Model, Node, System
from energyconv.ir import expressions as ex
from energyconv.ir.walk import rewrite, walk
from energyconv.passes.names import Namer
from energyconv_gems.kept import entry_of, study_of

_RESERVED = ("t", "sum", "sum_connections")
_LONGEST = 120


def identifier(name: str) -> str:
    """Keep ASCII letters, digits and underscores. An accented letter loses its accent."""
    letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    word = "".join(letters)
    if not (word.isascii() and word.isidentifier()):
        word = re.sub(r"[^A-Za-z0-9_]+", "_", word).strip("_") or "unnamed"
    return (f"_{word}" if word[0].isdigit() else word)[:_LONGEST]


def legal_names(
    names: Iterable[str], must: Callable[[str], bool] = lambda _: True
) -> dict[str, str]:
    """Map the names of one namespace to identifiers. Those that are legal already come first."""
    found = {name: name for name in names}
    bad = [n for n in found if must(n) and (n in _RESERVED or n != identifier(n))]
    namer = Namer(identifier, (*_RESERVED, *found.keys() - set(bad)))
    return found | {name: namer.claim(name) for name in bad}


class _Renaming(NamedTuple):
    model: Model
    values: Mapping[str, str]
    ports: Mapping[str, str]


def with_legal_names(system: System, renamed: dict[str, str]) -> System:
    """Rename what needs it, and record that. An id from GEMS stays unless an expression has it."""
    is_foreign = study_of(system) is None
    parts = {model: _referred_to(model) for model in system.models}
    read = {part.field for each in parts.values() for part in each if isinstance(part, ex.PortSum)}
    every = (field for model in system.models for port in model.ports for field in port.fields)
    fields = legal_names(every, lambda name: is_foreign or name in read)
    models = {model: _renaming(model, parts[model], fields, renamed) for model in system.models}
    nodes = legal_names(system.elements, lambda _: is_foreign)
    renamed |= {old: new for old, new in nodes.items() if old != new}

    def node(old: Node) -> Node:
        new = models[old.model]
        data = {
            new.values[name]: old.data[name] for name in old.model.parameter if name in old.data
        }
        return replace(old, name=nodes[old.name], model=new.model, data=data)

    def end(old: End) -> End:
        return End(nodes[old.node], models[system.elements[old.node].model].ports[old.port])

    return replace(
        system,
        nodes=tuple(map(node, system.nodes)),
        hyperedges=tuple(
            replace(edge, ends=tuple(map(end, edge.ends))) for edge in system.hyperedges
        ),
        library=tuple(models[model].model for model in system.library),
    )


def model_name(model: Model, elements: Collection[Node]) -> str:
    """A model that is called after one of its several components gets the stem that all share."""
    names = [each.name for each in elements]
    if len(names) > 1 and identifier(model.name) in names:
        stem = os.path.commonprefix(names).rstrip("0123456789_")  # noqa: RUF071 (these are no paths)
        if len(stem) > 2:
            return stem
    return model.name


def _referred_to(model: Model) -> set[ex.PortSum | ex.Query]:
    parts = (part for expr in model.expressions() for part in walk(expr))
    return {part for part in parts if isinstance(part, ex.PortSum | ex.Query)}


def _renaming(
    model: Model,
    referred: Collection[ex.PortSum | ex.Query],
    fields: Mapping[str, str],
    renamed: dict[str, str],
) -> _Renaming:
    used = {part.port if isinstance(part, ex.PortSum) else part.name for part in referred}
    is_foreign = entry_of(model) is None
    # A parameter and a variable of one name would be told apart by their kind alone.
    values = legal_names(model.parameter)
    variables = legal_names(
        (*values.values(), *(name for name in model.variable if name not in values))
    )
    namer = Namer(identifier, variables.values())
    variables |= {name: namer.claim(name) for name in model.variable if name in values}
    rows, ports, costs, outputs = (
        legal_names((each.name for each in part), lambda name: is_foreign or name in used)
        for part in (model.constraints, model.ports, model.costs, model.outputs)
    )
    tables = (values, variables, rows, ports, costs, outputs)
    changes = {f"{model.name}.{a}": b for table in tables for a, b in table.items() if a != b}
    if not changes and all(fields[name] == name for port in model.ports for name in port.fields):
        return _Renaming(model, values, ports)
    renamed |= changes

    def respelt(expr: Expr) -> Expr:
        match expr:
            case ex.ParameterRef(name):
                return replace(expr, name=values[name])
            case ex.Query("dual", name):
                return replace(expr, name=rows[name])
            case ex.VariableRef(name) | ex.Query(_, name):
                return replace(expr, name=variables[name])
            case ex.PortSum(port, field):
                return replace(expr, port=ports[port], field=fields[field])
        return expr

    new = model.map_expressions(lambda expr: rewrite(expr, respelt))
    new = replace(
        new,
        parameters=tuple(replace(each, name=values[each.name]) for each in new.parameters),
        variables=tuple(replace(each, name=variables[each.name]) for each in new.variables),
        constraints=tuple(replace(each, name=rows[each.name]) for each in new.constraints),
        costs=tuple(replace(each, name=costs[each.name]) for each in new.costs),
        outputs=tuple(replace(each, name=outputs[each.name]) for each in new.outputs),
        ports=tuple(
            replace(
                port,
                name=ports[port.name],
                fields=tuple(fields[name] for name in port.fields),
                definitions=tuple((fields[name], expr) for name, expr in port.definitions),
            )
            for port in new.ports
        ),
    )
    return _Renaming(new, values, ports)
