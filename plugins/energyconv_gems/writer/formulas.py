"""Write formulas into the equations, so that the parameters of a component are its inputs."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from energyconv.compile.definitions import definition_of, inputs_of, stored_value
from energyconv.ir import Definition, Expr, InputRef, Model, Node, Parameter, Shape, System, Value
from energyconv.ir import expressions as ex
from energyconv.ir.data import as_table
from energyconv.ir.definitions import Input, references
from energyconv.ir.walk import contains, find, rewrite, walk
from energyconv.passes.names import Namer
from energyconv.passes.sharing import specialise
from energyconv_gems.writer.inputs import formula_of, root_of, with_values

_LARGEST_FORMULA = 400
"""With more parts than this, once all that it reads is written out, a formula is worked out."""


class _Change(NamedTuple):
    """What stands for some parameters of a model, and the parameters that this needs."""

    formulas: tuple[tuple[str, Expr], ...]
    added: tuple[Parameter, ...]


def with_formulas_inlined(system: System, frozen: Collection[Input]) -> tuple[System, set[Input]]:
    """Put its formula in place of each parameter that has one, down to the inputs.

        cost = price * global.rate    price * rate, where the element has a copy of the global

    A value that rests on `frozen` inputs alone stays a parameter, and so does one whose formula
    has no place in an equation. The inputs of the latter are returned.
    """
    inliner = _Inliner(system, frozen)
    changed = specialise(system, inliner.change_of, _changed)
    return with_values(changed, inliner.copies), inliner.worked_in


def _changed(model: Model, change: _Change | None) -> Model:
    assert change is not None
    formulas = {ex.ParameterRef(name): formula for name, formula in change.formulas}

    def put(expr: Expr) -> Expr:
        return formulas.get(expr, expr) if isinstance(expr, ex.ParameterRef) else expr

    added = {each.name: each for each in change.added}
    parameters: dict[str, Parameter] = {}
    for each in model.parameters:
        reads = find(ex.ParameterRef, [put(ex.ParameterRef(each.name))])
        parameters |= {r.name: model.parameter.get(r.name) or added[r.name] for r in reads}
    new = model.map_expressions(lambda expr: rewrite(expr, put))
    return replace(new, parameters=tuple(parameters.values()))


class _Inliner:
    def __init__(self, system: System, frozen: Collection[Input]) -> None:
        self._system, self._frozen = system, set(frozen)
        self._written_out: dict[Input, Expr] = {}
        self.copies: dict[Input, tuple[Value, Definition]] = {}
        self.worked_in: set[Input] = set()

    def change_of(self, element: Node) -> _Change | None:
        formulas: dict[str, Expr] = {}
        added: dict[Input, Parameter] = {}
        for name in element.definitions:
            key = (element.name, name)
            if name in element.model.parameter and formula_of(self._system, key) is not None:
                formula = self._of_parameter(element.model.parameter[name], key)
                if formula is not None:
                    formulas[name] = rewrite(formula, lambda e: self._local(e, element, added))
        return _Change(tuple(formulas.items()), tuple(added.values())) if formulas else None

    def _of_parameter(self, parameter: Parameter, key: Input) -> Expr | None:
        """Return `None` if the parameter stays: as a copy of a global, or as a fixed number."""
        formula = self._expanded(key)
        if isinstance(formula, InputRef):
            is_own = formula.owner is not None and (formula.owner, formula.name) != key
            if not is_own or self._is_frozen(key):
                return None
        values = (stored_value(self._system, read) for _, read in references(formula, None))
        has_steps = ex.Step() in walk(formula) or any(map(_is_series, values))
        if parameter.shape is not Shape.SCALAR and not has_steps:
            # A cost would be counted once, and not for each step.
            return ex.Add((formula, ex.Multiply(ex.Number(0.0), ex.Step())))
        return formula

    def _expanded(self, key: Input) -> Expr:
        """Return a value in terms of those that stay, each as an `InputRef`."""
        if key not in self._written_out:
            self._written_out[key] = self._expansion(key)
        return self._written_out[key]

    def _expansion(self, key: Input) -> Expr:
        if (root := root_of(self._system, key)) != key:
            return self._expanded(root)
        formula = formula_of(self._system, key)
        if formula is None or self._is_frozen(key):
            return InputRef(*key)
        if not (isinstance(formula, ex.Call) and formula.function == "vector"):
            reads = {part: self._expanded(read) for part, read in references(formula, key[0])}
            expanded = rewrite(formula, lambda part: reads.get(part, part))
            if sum(1 for _ in walk(expanded)) <= _LARGEST_FORMULA:
                return expanded
        self.worked_in.update(inputs_of(self._system, *key))
        return InputRef(*key)

    def _is_frozen(self, key: Input) -> bool:
        """Does a value rest on frozen inputs alone, or is it a power of `t` and those?"""
        formula = formula_of(self._system, key)
        if formula is not None and contains(formula, ex.Step):
            if not contains(formula, ex.Power):
                return False
            return all(self._is_frozen(read) for _, read in references(formula, key[0]))
        return bool(self._frozen) and self._frozen.issuperset(inputs_of(self._system, *key))

    def _local(self, expr: Expr, element: Node, added: dict[Input, Parameter]) -> Expr:
        """Return a reference to the element's parameter for a value, which may be a new one."""
        if not isinstance(expr, InputRef):
            return expr
        key = (expr.owner, expr.name)
        if key not in added:
            value = stored_value(self._system, key)
            assert value is not None
            name = expr.name if expr.owner else self._copy_in(element, key, value)
            about = definition_of(self._system, key).description
            added[key] = _declared(name, value, self._system.horizon.steps, about)
        return ex.ParameterRef(added[key].name)

    def _copy_in(self, element: Node, key: Input, value: Value) -> str:
        """Name an element's copy of a global, and make one if it has none of that name."""
        name = key[1]
        if name in element.data and root_of(self._system, (element.name, name)) == key:
            return name
        namer = Namer(str, (*element.data, *element.model.names))
        wanted = f"global_{name}" if name in (*element.data, *element.model.names) else name
        while (element.name, name := namer.claim(wanted)) in self.copies:
            pass
        self.copies[element.name, name] = value, Definition(InputRef(*key))
        return name


def _is_series(value: Value | None) -> bool:
    return isinstance(value, np.ndarray) and (value.ndim == 1 or len(value) > 1)


def _declared(name: str, value: Value, steps: int, about: str) -> Parameter:
    rows, width = as_table(value).shape
    shape = (Shape.STEP if rows == steps else Shape.VECTOR) if _is_series(value) else Shape.SCALAR
    return Parameter(name, shape, width > 1, description=about)
