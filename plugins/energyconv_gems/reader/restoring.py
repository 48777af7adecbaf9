"""Give the equations that we wrote their `t`, `T`, conditions and named formulas back.

Each step goes by the equations and data as they now are, and is exact.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from energyconv.compile.definitions import definition_of
from energyconv.ir import Expr, InputRef, Model, Node, Parameter, System
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import varies
from energyconv.ir.definitions import Input, references
from energyconv.ir.walk import add, find, map_children, rewrite, walk
from energyconv.passes.unmasking import unmasked
from energyconv.passes.usage import parameters_read
from energyconv_gems.document.attachments import component_of
from energyconv_gems.document.clock import EACH_STEP, STEP, SharedSeries, position, step_count

_LARGEST_FORMULA = 1000


def restored(system: System) -> System:
    def changed(model: Model) -> Model:
        if not (nodes := system.instances.get(model)):
            return model
        new = unmasked(_without_clock(model, nodes), _whole_numbers(model, nodes))
        new = _with_formulas(new, _common_formulas(system, nodes))
        if new.equations == model.equations:
            return model
        gone = parameters_read(model) - parameters_read(new)
        return replace(new, parameters=tuple(p for p in new.parameters if p.name not in gone))

    def without_clock(node: Node) -> Node:
        gone = [
            n
            for n, s in component_of(node).series.items()
            if s.id in (STEP.name, EACH_STEP.name) and n not in node.model.parameter
        ]
        if not gone:
            return node
        data = {name: value for name, value in node.data.items() if name not in gone}
        return replace(
            node, data=data, definitions={n: d for n, d in node.definitions.items() if n in data}
        )

    changed_system = system.map_models(changed)
    return system if changed_system is system else changed_system.map_elements(without_clock)


def _is_shared(name: str, series: SharedSeries, nodes: Sequence[Node]) -> bool:
    def fits(node: Node) -> bool:
        given, value = component_of(node).series.get(name), node.data.get(name, 0.0)
        if given is None or given.id != series.name or np.ndim(value) != 1:
            return False
        values = np.asarray(value)
        start = values[0] if series is STEP else 0
        return np.array_equal(values - start, series.values(len(values)))

    return all(map(fits, nodes))


def _without_clock(model: Model, nodes: Sequence[Node]) -> Model:
    names = component_of(nodes[0]).series
    runs: dict[Expr, Expr] = {
        position(name): ex.Step() for name in names if _is_shared(name, STEP, nodes)
    }
    ones = {ex.ParameterRef(name) for name in names if _is_shared(name, EACH_STEP, nodes)}
    runs |= {step_count(each.name): ex.StepCount() for each in ones}
    return model.map_expressions(lambda expr: _replaced(expr, runs)) if runs else model


def _whole_numbers(model: Model, nodes: Sequence[Node]) -> set[Expr]:
    def is_whole(name: str) -> bool:
        values = (node.data.get(name) for node in nodes)
        return all(isinstance(value, float) and value.is_integer() for value in values)

    return {ex.ParameterRef(name) for name in model.parameter if is_whole(name)}


def _common_formulas(system: System, nodes: Sequence[Node]) -> dict[Expr, Expr]:
    """Map the written-out form of each formula that all the nodes have to its name."""
    found = dict(_formulas(system, nodes[0]))
    for node in nodes[1:] if found else ():
        own = dict(_formulas(system, node))
        found = {pattern: name for pattern, name in found.items() if own.get(pattern) == name}
    return found


def _formulas(system: System, node: Node) -> Iterator[tuple[Expr, Expr]]:
    parameters = node.model.parameter
    copies: dict[Expr, Expr] = {
        each.formula: ex.ParameterRef(name)
        for name, each in sorted(
            node.definitions.items(),
            key=lambda item: item[0] == getattr(item[1].formula, "name", ""),
        )
        if name in parameters and isinstance(each.formula, InputRef)
    }
    written: dict[Input, Expr] = {}

    def written_out(key: Input) -> Expr:
        if key not in written:
            own = InputRef(*key) if key[0] is None else ex.ParameterRef(key[1])
            formula = definition_of(system, key).formula
            is_stated = own in copies or (key[0] is not None and key[1] in parameters)
            written[key] = copies.get(own, own)
            if formula is not None and not is_stated:
                reads = {part: written_out(read) for part, read in references(formula, key[0])}
                whole = rewrite(
                    formula, lambda e: add(e.terms) if isinstance(e, ex.Add) else reads.get(e, e)
                )
                written[key] = whole if sum(1 for _ in walk(whole)) <= _LARGEST_FORMULA else own
        return written[key]

    for name in node.definitions:
        if name not in parameters and isinstance(node.data.get(name), float):
            pattern = written_out((node.name, name))
            is_formula = any(
                isinstance(p, ex.ParameterRef | ex.StepCount) for p in list(walk(pattern))[1:]
            )
            if is_formula:
                yield pattern, ex.ParameterRef(name)


def _with_formulas(model: Model, names: Mapping[Expr, Expr]) -> Model:
    """Only what never varies is replaced, so that each row and cost keeps its instances."""
    names = {
        pattern: name
        for pattern, name in names.items()
        if all(each.name in model.parameter for each in find(ex.ParameterRef, [pattern]))
        and not varies(pattern, model)
    }
    if not names:
        return model
    new = model.map_expressions(lambda expr: _replaced(expr, names))
    added = sorted(parameters_read(new) - model.parameter.keys())
    return replace(new, parameters=(*new.parameters, *map(Parameter, added)))


def _replaced(expr: Expr, patterns: Mapping[Expr, Expr]) -> Expr:
    """Replace the largest parts that match. A sum also matches a run of a longer sum's terms."""
    if expr in patterns:
        return patterns[expr]
    if isinstance(expr, ex.Add):
        sums = (each for each in patterns if isinstance(each, ex.Add))
        for pattern in sorted(sums, key=lambda each: -len(each.terms)):
            size = len(pattern.terms)
            for start in range(len(expr.terms) - size + 1):
                if expr.terms[start : start + size] == pattern.terms:
                    terms = (*expr.terms[:start], patterns[pattern], *expr.terms[start + size :])
                    return _replaced(ex.Add(terms), patterns)
    return map_children(expr, lambda part: _replaced(part, patterns))
