"""Follow each value to the inputs that it rests on."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from energyconv.compile.definitions import definition_of, inputs_of, stored_value
from energyconv.ir import Definition, Expr, InputRef, Node, System, Value
from energyconv.ir import expressions as ex
from energyconv.ir.definitions import Input, label, references
from energyconv.ir.walk import contains, rewrite
from energyconv.passes.names import Namer
from energyconv.passes.usage import parameters_read


def formula_of(system: System, key: Input) -> Expr | None:
    """Return the formula of a derived value. One of numbers alone makes an input."""
    formula = definition_of(system, key).formula
    kinds = (ex.ParameterRef, InputRef, ex.Step, ex.StepCount)
    return formula if formula is not None and contains(formula, *kinds) else None


def root_of(system: System, key: Input) -> Input:
    """Return the value of which another is a mere copy; itself if it is none."""
    while isinstance(formula := definition_of(system, key).formula, ex.ParameterRef | InputRef):
        ((_, key),) = references(formula, key[0])
    return key


def inputs_in(system: System, expr: Expr, owner: str | None) -> Iterator[Input]:
    for _, key in references(expr, owner):
        yield from inputs_of(system, *key)


def formulas_in_use(system: System) -> dict[Input, Expr]:
    """Return the formulas that some equation rests on."""
    pending: list[Input] = []
    for model, elements in system.instances.items():
        if defined := [each for each in elements if each.definitions]:
            read = parameters_read(model)
            pending += [(e.name, name) for e in defined for name in e.definitions if name in read]
    found: dict[Input, Expr] = {}
    for key in pending:
        if key not in found and (formula := formula_of(system, key)) is not None:
            found[key] = formula
            pending += [read for _, read in references(formula, key[0])]
    return found


def with_shared_as_globals(system: System) -> tuple[System, dict[Input, str]]:
    """Make a global of each value that another element reads, and return their former labels.

    Its owner keeps a copy, so that every formula reads only its own element and globals.
    """
    shared: dict[Input, str] = {}
    namer = Namer(str, system.globals)
    pending = [
        key
        for name, element in system.elements.items()
        for each in element.definitions.values()
        if each.formula is not None
        for part, key in references(each.formula, name)
        if isinstance(part, InputRef)
    ]
    pending += [
        k for d in system.definitions.values() if d.formula for _, k in references(d.formula, None)
    ]
    for key in pending:
        if key[0] is not None and key not in shared:
            shared[key] = namer.claim(f"{key[0]}.{key[1]}".replace(".", "_"))
            formula = definition_of(system, key).formula
            pending += [read for _, read in references(formula, key[0])] if formula else []
    if not shared:
        return system, {}

    def moved(definition: Definition, owner: str | None, *, whole: bool) -> Definition:
        if definition.formula is None:
            return definition
        names = {
            part: InputRef(None, shared[key])
            for part, key in references(definition.formula, owner)
            if key in shared and (whole or isinstance(part, InputRef))
        }
        return replace(definition, formula=rewrite(definition.formula, lambda e: names.get(e, e)))

    def element(old: Node) -> Node:
        definitions = {n: moved(d, old.name, whole=False) for n, d in old.definitions.items()}
        for name in old.data:
            if (old.name, name) in shared:
                copy = InputRef(None, shared[old.name, name])
                definitions[name] = replace(definitions.get(name, Definition()), formula=copy)
        return replace(old, definitions=definitions)

    values = {
        new: value
        for key, new in shared.items()
        if (value := stored_value(system, key)) is not None
    }
    definitions = {
        name: moved(each, None, whole=False) for name, each in system.definitions.items()
    }
    definitions |= {
        new: moved(definition_of(system, key), key[0], whole=True) for key, new in shared.items()
    }
    changed = replace(
        system.map_elements(element), globals={**system.globals, **values}, definitions=definitions
    )
    return changed, {(None, new): label(key) for key, new in shared.items()}


def with_values(system: System, values: Mapping[Input, tuple[Value, Definition]]) -> System:
    """Add or replace some values and their definitions."""
    by_owner: dict[str | None, tuple[dict[str, Value], dict[str, Definition]]] = {}
    for (owner, name), (value, definition) in values.items():
        data, definitions = by_owner.setdefault(owner, ({}, {}))
        data[name], definitions[name] = value, definition

    def element(old: Node) -> Node:
        if old.name not in by_owner:
            return old
        data, definitions = by_owner[old.name]
        return replace(
            old, data={**old.data, **data}, definitions={**old.definitions, **definitions}
        )

    if not values:
        return system
    data, definitions = by_owner.get(None, ({}, {}))
    return replace(
        system.map_elements(element),
        globals={**system.globals, **data},
        definitions={**system.definitions, **definitions},
    )


def with_series_files(system: System) -> System:
    """Give each series that is an input a file to itself, or to its copies and itself."""
    files: dict[Input, tuple[Value, Definition]] = {}
    for element in system.elements.values():
        for name, value in element.data.items():
            own = element.definitions.get(name)
            if isinstance(value, np.ndarray) and not (own and own.file):
                root = root_of(system, (element.name, name))
                stem = "_".join(filter(None, root)).replace(".", "_").replace("/", "_")
                file = definition_of(system, root).file or f"{label(root)}/{stem}.tsv"
                files[element.name, name] = value, replace(own or Definition(), file=file)
    return with_values(system, files)
