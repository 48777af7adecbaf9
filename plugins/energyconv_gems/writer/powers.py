"""Work out what GemsPy cannot say, and no more: each power, with all that shares its inputs."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from functools import cache, reduce

import numpy as np

from energyconv.compile.definitions import (
    FormulaError,
    definition_of,
    evaluate_formula,
    inputs_of,
    stored_value,
)
from energyconv.ir import Definition, Expr, InputRef, Model, Node, Parameter, Shape, System, Value
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies, varies
from energyconv.ir.definitions import HORIZON, Input, references
from energyconv.ir.walk import contains, find, map_children, rewrite, walk
from energyconv.passes.arithmetic import ONE
from energyconv.passes.names import Namer
from energyconv.passes.sharing import specialise
from energyconv.passes.usage import parameters_read
from energyconv_gems.writer.inputs import formulas_in_use, inputs_in, with_values

_SMALL_POWERS = (2, 3, 4)
_NAMES = (ex.ParameterRef, InputRef)
_OPERATIONS = (ex.Add, ex.Negate, ex.Multiply, ex.Divide, ex.Power, ex.Call)
_ARITHMETIC = (*_NAMES, *_OPERATIONS, ex.Number, ex.Step, ex.StepCount)


def without_powers(system: System) -> tuple[System, set[Input]]:
    """Give each power of numbers a value of its own, and return the inputs that went into them.

        capex * r * (1 + r)^n / ((1 + r)^n - 1)    capex * factor, with r and n frozen

    Each product or expression of frozen inputs alone becomes a value with that formula.
    """
    formulas = {key: _with_plain_powers(each) for key, each in formulas_in_use(system).items()}
    raised = {m for m in system.instances if any(contains(e, ex.Power) for e in m.expressions())}
    system = system.map_models(
        lambda m: m.map_expressions(_with_plain_powers) if m in raised else m
    )
    powers = [(key[0], power) for key, f in formulas.items() for power in find(ex.Power, [f])]
    for model, elements in system.instances.items() if raised else ():
        powers += [(e.name, p) for p in find(ex.Power, model.expressions()) for e in elements]
    frozen: set[Input] = set()
    for owner, power in powers:
        if _is_of_numbers(system, power, owner):
            frozen.update(inputs_in(system, power, owner))
            frozen.update([HORIZON] if contains(power, ex.StepCount) else [])
    folder = _Folder(system, frozen)
    for key, formula in formulas.items():
        folder.fold_formula(key, formula)
    return with_values(folder.with_folded_models() if powers else system, folder.made), frozen


def _with_plain_powers(expr: Expr) -> Expr:
    """Write `10^3` as a number, and `x^2` as a product."""

    def plain(part: Expr) -> Expr:
        match part:
            case ex.Power(ex.Number(base), ex.Number(power)):
                with np.errstate(all="ignore"):
                    value = float(np.power(base, power, dtype=float))
                return ex.Number(value) if math.isfinite(value) else part
            case ex.Power(base, ex.Number(power)) if power in _SMALL_POWERS:
                return reduce(ex.Multiply, [base] * int(power))
        return part

    return rewrite(expr, plain)


def _is_of_numbers(system: System, expr: Expr, owner: str | None) -> bool:
    """Is this arithmetic on `t`, `T` and values that are one number?"""
    return all(isinstance(part, _ARITHMETIC) for part in walk(expr)) and all(
        isinstance(stored_value(system, key), float) for _, key in references(expr, owner)
    )


class _Folder:
    """`made` has the values that are new or have a new formula."""

    def __init__(self, system: System, frozen: set[Input]) -> None:
        self._system, self._frozen = system, frozen
        self.made: dict[Input, tuple[Value, Definition]] = {}
        self._is_fixed = cache(self._rests_on_frozen)
        self._value_of = cache(lambda e: evaluate_formula(e, None, _nothing, system.horizon.steps))

    def fold_formula(self, key: Input, formula: Expr) -> None:
        owner, name = key

        def new_value(part: Expr) -> Expr:
            holder = self._system.elements.get(owner or "")
            taken = (*holder.data, *holder.model.names) if holder else self._system.globals
            namer = Namer(str, taken)
            while (owner, new := namer.claim(f"{name}_factor")) in self.made:
                pass
            return ex.ParameterRef(new) if self._add((owner, new), part) else part

        if (self._frozen or contains(formula, ex.Power)) and not self._is_fixed(key):
            fixed = self._fixed_names(owner, (part for part, _ in references(formula, owner)))
            formula = _folded(formula, fixed, new_value)
        old, value = definition_of(self._system, key), stored_value(self._system, key)
        if formula != old.formula and value is not None:
            self.made[key] = value, replace(old, formula=formula)

    def with_folded_models(self) -> System:
        parts: dict[Model, dict[Expr, Parameter]] = {}
        read = cache(lambda model: [ex.ParameterRef(name) for name in parameters_read(model)])

        def key(element: Node) -> frozenset[Expr]:
            return self._fixed_names(element.name, read(element.model)) | {ex.Step()}

        def changed(model: Model, fixed: frozenset[Expr]) -> Model:
            new, own = self._folded_model(model, fixed)
            parts[new] = own
            return new

        system = specialise(self._system, key, changed)
        for element in system.elements.values():
            for part, parameter in parts.get(element.model, {}).items():
                if not self._add((element.name, parameter.name), part):
                    self.made[element.name, parameter.name] = math.nan, Definition()
        return system

    def _folded_model(
        self, model: Model, fixed: frozenset[Expr]
    ) -> tuple[Model, dict[Expr, Parameter]]:
        elements = self._system.instances[model]
        taken = (name for each in elements for name in each.data)
        namer = Namer(str, (*model.names, *taken, *(name for _, name in self.made)))
        parts: dict[Expr, Parameter] = {}

        def new_value(part: Expr) -> Expr:
            if part not in parts:
                first = next(find(ex.ParameterRef, [part]), ex.ParameterRef("power"))
                shape = Shape.STEP if varies(part, model) & Varies.STEP else Shape.SCALAR
                parts[part] = Parameter(namer.claim(f"{first.name}_factor"), shape)
            return ex.ParameterRef(parts[part].name)

        # A series ends with the horizon, so it can stand for `t` only where no later one is read.
        fields = (expr for port in model.ports for _, expr in port.definitions)
        has_vectors = any(each.shape is Shape.VECTOR for each in model.variables)
        if has_vectors or any(contains(expr, ex.Step) for expr in fields):
            fixed -= {ex.Step()}
        new = model.map_expressions(lambda expr: _folded(expr, fixed, new_value))
        if not parts:
            return model, parts
        gone = parameters_read(model) - parameters_read(new)
        kept = (each for each in model.parameters if each.name not in gone)
        return replace(new, parameters=(*kept, *parts.values())), parts

    def _rests_on_frozen(self, key: Input) -> bool:
        is_number = isinstance(stored_value(self._system, key), float)
        return is_number and self._frozen.issuperset(inputs_of(self._system, *key))

    def _fixed_names(self, owner: str | None, names: Iterable[Expr]) -> frozenset[Expr]:
        found = [n for name in names for n, key in references(name, owner) if self._is_fixed(key)]
        return frozenset([*found, ex.StepCount()] if HORIZON in self._frozen else found)

    def _add(self, key: Input, formula: Expr) -> bool:
        """Add a value, unless its formula has none."""
        values = {e: stored_value(self._system, read) for e, read in references(formula, key[0])}
        numbers = {e: ex.Number(value) for e, value in values.items() if isinstance(value, float)}
        try:
            value = self._value_of(rewrite(formula, lambda part: numbers.get(part, part)))
        except FormulaError:
            return False
        self.made[key] = value, Definition(formula)
        return True


def _nothing(key: Input) -> Value:
    raise FormulaError(f"reads {key[1]}")


def _folded(expr: Expr, fixed: Collection[Expr], new_value: Callable[[Expr], Expr]) -> Expr:
    """Put a new value in place of each largest part, or set of factors, that is fixed."""
    if not any(
        isinstance(e, ex.Power) or (isinstance(e, _NAMES) and e in fixed) for e in walk(expr)
    ):
        return expr
    if _is_fixed(expr, fixed):
        return expr if isinstance(expr, _NAMES) else new_value(expr)
    factors = list(_factors(expr, 1))
    chosen = [each for each in factors if _is_fixed(each[0], fixed)]
    if len(chosen) > 1:
        factors[factors.index(chosen[0])] = new_value(_product(chosen)), 0
        rest = (pair for pair in factors if pair not in chosen)
        return _product([(_folded(e, fixed, new_value), k) if k else (e, 1) for e, k in rest])
    if isinstance(expr, ex.Shift | ex.At | ex.Window):
        fixed = set(fixed) - {ex.Step()}
    return map_children(expr, lambda part: _folded(part, fixed, new_value))


def _is_fixed(expr: Expr, fixed: Collection[Expr]) -> bool:
    """`t` and `T` are worked in only for the sake of a power."""
    kinds = set()
    for part in walk(expr):
        if not isinstance(part, (*_OPERATIONS, ex.Number)) and part not in fixed:
            return False
        kinds.add(type(part))
    return ex.Power in kinds or bool(kinds & {*_NAMES} and not kinds & {ex.Step, ex.StepCount})


def _factors(expr: Expr, power: int) -> Iterator[tuple[Expr, int]]:
    """Yield the factors of a product, each with 1 or, for a divisor, -1."""
    if isinstance(expr, ex.Multiply | ex.Divide):
        yield from _factors(expr.left, power)
        yield from _factors(expr.right, power if isinstance(expr, ex.Multiply) else -power)
    else:
        yield expr, power


def _product(factors: list[tuple[Expr, int]]) -> Expr:
    product: Expr = ONE
    for factor, power in factors:
        if power < 0:
            product = ex.Divide(product, factor)
        else:
            product = factor if product == ONE else ex.Multiply(product, factor)
    return product
