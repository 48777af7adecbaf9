"""Give everything a name that GEMS allows."""

from __future__ import annotations

import os
import re
from collections import ChainMap
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from energyconv.ir import Definition, End, Expr, InputRef, Model, Node, Port, System, Value
from energyconv.ir import expressions as ex
from energyconv.ir.model import Declaration
from energyconv.ir.walk import find, rewrite
from energyconv.passes.names import Namer, unaccented
from energyconv_gems.document.attachments import LibraryEntry, entry_of, replaced, study_of

_RESERVED = ("t", "sum", "sum_connections")
_LONGEST = 120
_SHORTEST_STEM = 3


def identifier(name: str) -> str:
    """Keep ASCII letters, digits and underscores. An accented letter loses its accent."""
    word = unaccented(name)
    if not (word.isascii() and word.isidentifier()):
        word = re.sub(r"[^A-Za-z0-9_]+", "_", word).strip("_") or "unnamed"
    return (f"_{word}" if word[0].isdigit() else word)[:_LONGEST]


def lower_identifier(name: str) -> str:
    """Return an id as the format's naming rules have them."""
    return identifier(name).lower()


def _legal_names(
    names: Iterable[str], is_foreign: bool, needed: Callable[[str], bool] = lambda _: True
) -> dict[str, str]:
    """Map the names of one namespace to ids. Those that are legal already come first.

    Names from GEMS change only where it is `needed`, and keep their capitals.
    """
    clean = lower_identifier if is_foreign else identifier
    found = {name: name for name in names}
    bad = [n for n in found if (is_foreign or needed(n)) and (n in _RESERVED or n != clean(n))]
    if not bad:
        return found
    namer = Namer(clean, (*_RESERVED, *found.keys() - set(bad)))
    return found | {name: namer.claim(name) for name in bad}


class _Names(NamedTuple):
    """The new name of everything that a model declares."""

    parameters: Mapping[str, str]
    variables: Mapping[str, str]
    constraints: Mapping[str, str]
    ports: Mapping[str, str]
    costs: Mapping[str, str]
    outputs: Mapping[str, str]


def with_legal_names(system: System) -> tuple[System, dict[str, str]]:
    """Rename what needs it, and return the new names too.

    From GEMS, only parameters, variables and what an expression names must be identifiers.
    """
    is_foreign = study_of(system) is None
    parts = {model: _referred_to(model) for model in system.models}
    read = {part.field for each in parts.values() for part in each if isinstance(part, ex.PortSum)}
    every = (field for model in system.models for port in model.ports for field in port.fields)
    fields = _legal_names(every, is_foreign, read.__contains__)
    names = {model: _names_in(model, parts[model]) for model in system.models}
    models = {model: _renamed(model, names[model], fields) for model in system.models}
    nodes = _legal_names(system.elements, is_foreign, lambda _: False)
    shared = _legal_names(system.globals, is_foreign)
    renamed = {old: new for old, new in nodes.items() if old != new}
    renamed |= {f"global.{old}": f"global.{new}" for old, new in shared.items() if old != new}
    for model, tables in names.items():
        # Where a port or a row shares a variable's name, that name means the variable.
        meant = ChainMap(*map(dict, (tables.variables, *tables)))
        renamed |= {f"{model.name}.{old}": new for old, new in meant.items() if old != new}

    def node(old: Node) -> Node:
        values = dict(names[old.model].parameters)
        if others := [name for name in old.data if name not in values]:
            taken = (*_RESERVED, *models[old.model].names)
            values |= zip(
                others,
                map(Namer(lower_identifier if is_foreign else identifier, taken).claim, others),
                strict=True,
            )
        changed = {name: new for name, new in values.items() if name.lower() != new.lower()}
        renamed.update(
            {f"{old.name}.{k}": f"{nodes[old.name]}.{new}" for k, new in changed.items()}
        )
        data, definitions = _renamed_values(old.data, old.definitions, values, shared)
        model = models[old.model]
        return replace(old, name=nodes[old.name], model=model, data=data, definitions=definitions)

    def end(old: End) -> End:
        return End(nodes[old.node], names[system.elements[old.node].model].ports[old.port])

    has_others = any(len(each.data) > len(each.model.parameters) for each in system.nodes)
    if not renamed and not has_others and all(old is new for old, new in models.items()):
        return system, renamed
    values, definitions = _renamed_values(system.globals, system.definitions, shared, shared)
    legal = replace(
        system,
        nodes=tuple(map(node, system.nodes)),
        hyperedges=tuple(
            replace(edge, ends=tuple(map(end, edge.ends))) for edge in system.hyperedges
        ),
        library=tuple(models[model] for model in system.library),
        globals=values,
        definitions=definitions,
    )
    return legal, renamed


def _renamed_values(
    data: Mapping[str, Value],
    definitions: Mapping[str, Definition],
    own: Mapping[str, str],
    shared: Mapping[str, str],
) -> tuple[dict[str, Value], dict[str, Definition]]:
    def reference(expr: Expr) -> Expr:
        if isinstance(expr, ex.ParameterRef | InputRef):
            names = shared if isinstance(expr, InputRef) else own
            return replace(expr, name=names.get(expr.name, expr.name))
        return expr

    def renamed(each: Definition) -> Definition:
        return replace(each, formula=rewrite(each.formula, reference)) if each.formula else each

    values = {own[name]: value for name, value in data.items()}
    return values, {own[name]: renamed(each) for name, each in definitions.items() if name in data}


def model_name(model: Model, elements: Collection[Node], counts: Mapping[str, int]) -> str:
    """Name a model after its components, if it has the name of one of them or of another model.

    `counts` says how many models have each name.
    """
    names = [each.name for each in elements]
    if counts[model.name] > 1 and len(names) == 1:
        return names[0]
    if len(names) > 1 and lower_identifier(model.name) in names:
        stem = os.path.commonprefix(names).rstrip("0123456789_")  # noqa: RUF071 (these are no paths)
        if len(stem) >= _SHORTEST_STEM:
            return stem
    return model.name


def _referred_to(model: Model) -> set[ex.PortSum | ex.Query]:
    return {*find(ex.PortSum, model.expressions()), *find(ex.Query, model.expressions())}


def _names_in(model: Model, referred: Collection[ex.PortSum | ex.Query]) -> _Names:
    used = {part.port if isinstance(part, ex.PortSum) else part.name for part in referred}
    is_foreign = entry_of(model) is None
    # In an expression, parameters and variables are told apart by name alone.
    parameters = _legal_names(model.parameter, is_foreign)
    taken = set(parameters.values())
    variables = _made_distinct(_legal_names(model.variable, is_foreign), taken, "")

    def named(part: Iterable[Declaration], suffix: str) -> dict[str, str]:
        """Antares modeler refuses a model in which any two things have the same id."""
        names = _legal_names((each.name for each in part), is_foreign, used.__contains__)
        return _made_distinct(names, taken, suffix) if is_foreign else names

    outputs, ports = named(model.outputs, "_output"), named(model.ports, "_port")
    constraints, costs = named(model.constraints, "_rule"), named(model.costs, "_cost")
    return _Names(parameters, variables, constraints, ports, costs, outputs)


def _made_distinct(names: dict[str, str], taken: set[str], suffix: str) -> dict[str, str]:
    """Give a suffix to the new names that are taken, and then take them all."""
    namer = Namer(identifier, (*taken, *names.values()))
    names = names | {old: namer.claim(new + suffix) for old, new in names.items() if new in taken}
    taken.update(names.values())
    return names


def _renamed(model: Model, names: _Names, fields: Mapping[str, str]) -> Model:
    if all(old == new for table in (*names, fields) for old, new in table.items()):
        return model

    def reference(expr: Expr) -> Expr:
        match expr:
            case ex.ParameterRef(name):
                return replace(expr, name=names.parameters[name])
            case ex.Query("dual", name):
                return replace(expr, name=names.constraints[name])
            case ex.VariableRef(name) | ex.Query(_, name):
                return replace(expr, name=names.variables[name])
            case ex.PortSum(port, field):
                return replace(expr, port=names.ports[port], field=fields[field])
        return expr

    def with_fields(port: Port) -> Port:
        definitions = tuple((fields[name], expr) for name, expr in port.definitions)
        return replace(port, fields=tuple(fields[f] for f in port.fields), definitions=definitions)

    model = model.map_expressions(lambda expr: rewrite(expr, reference))
    model = replace(model, ports=tuple(map(with_fields, model.ports)))
    parts: dict[str, Any] = {
        kind: tuple(replace(each, name=table[each.name]) for each in getattr(model, kind))
        for kind, table in names._asdict().items()
    }
    if entry := entry_of(model):
        parts["attachments"] = replaced(model.attachments, _renamed_entry(entry, names))
    return replace(model, **parts)


def _renamed_entry(entry: LibraryEntry, names: _Names) -> LibraryEntry:
    """A name that the model no longer has stays as it is."""
    rows, parameters = names.constraints, names.parameters
    return entry._replace(
        binding=frozenset(rows.get(name, name) for name in entry.binding),
        omitted_flags=frozenset(
            (parameters.get(name, name), flag) for name, flag in entry.omitted_flags
        ),
        drop_mode={rows.get(name, name): row for name, row in entry.drop_mode.items()},
    )
