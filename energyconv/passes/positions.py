"""Shifts, windows and totals as explicit indices and sums."""

from __future__ import annotations

from collections.abc import Mapping

from energyconv.ir import Edge, Expr, Model, Range, Shape
from energyconv.ir import expressions as ex
from energyconv.ir.walk import add, find, map_children, walk
from energyconv.passes.arithmetic import ONE, ZERO

LAST_STEP = ex.Add((ex.StepCount(), ex.Number(-1.0)))


def explicit_positions(expr: Expr, model: Model, position: Expr) -> Expr:
    """Return the expression as read at `position`, with every vector as `At(name, index, DROP)`.

        f[t + k], wrapping     f at mod(t + k, T)
        f[t + k], else zero    the sum of f at t + k over one term, where 0 <= t + k < T
        window, total          a `Sum`

    Removes `Shift`, `Window`, `Total` and every edge but `DROP`; there must be no port sums.
    Introduces counters with names of their own (`#1`, `#2`...), so none is captured, and `trunc`
    around an index that may have a fraction. An index that only a scalar was read at is gone, so
    take a statement's instances from the expression as it was.
    """
    return _Positions(model).read(expr, position, {})


def is_whole(expr: Expr) -> bool:
    """Does the form of an expression show that its value is a whole number?"""
    match expr:
        case ex.Number(value):
            return value.is_integer()
        case ex.Add(parts) | ex.Call("mod" | "min" | "max" | "abs", parts):
            return all(map(is_whole, parts))
        case ex.Negate(operand):
            return is_whole(operand)
        case ex.Multiply(left, right):
            return is_whole(left) and is_whole(right)
    return isinstance(expr, ex.Step | ex.StepCount | ex.Index | ex.Call | ex.Compare)


def may_drop(expr: Expr, model: Model) -> bool:
    """Could the expression, for some data, read a vector outside its length?"""
    for part in walk(expr):
        match part:
            case ex.ParameterRef(name) if model.parameter[name].shape is Shape.VECTOR:
                return True
            case ex.VariableRef(name) if model.variable[name].shape is Shape.VECTOR:
                return True
            case ex.Shift(edge=Edge.DROP) | ex.At(edge=Edge.DROP) | ex.Window(edge=Edge.DROP):
                return True
            case ex.PortSum():
                return True
    return False


def substitute(expr: Expr, counters: Mapping[str, Expr]) -> Expr:
    """Put expressions in place of counters. The counters of inner sums must have other names."""
    if isinstance(expr, ex.Index):
        return counters.get(expr.name, expr)
    return map_children(expr, lambda part: substitute(part, counters))


def free_counters(expr: Expr) -> set[str]:
    """Return the counters that an expression with explicit positions takes from outside."""
    bound = {each.over.name for each in find(ex.Sum, [expr])}
    return {each.name for each in find(ex.Index, [expr])} - bound


class _Positions:
    """Rewrites one expression, and numbers the counters that it introduces."""

    def __init__(self, model: Model) -> None:
        self._model, self._count = model, 0

    def read(self, expr: Expr, position: Expr, counters: Mapping[str, Expr]) -> Expr:  # noqa: C901
        def here(part: Expr) -> Expr:
            return self.read(part, position, counters)

        def whole(part: Expr) -> Expr:
            index = here(part)
            return index if is_whole(index) else ex.Call("trunc", (index,))

        match expr:
            case ex.ParameterRef(name):
                return _entry(expr, self._model.parameter[name].shape, position)
            case ex.VariableRef(name):
                return _entry(expr, self._model.variable[name].shape, position)
            case ex.Step():
                return position
            case ex.Index(name):
                return counters.get(name, expr)
            case ex.Shift(operand, offset, edge):
                return self._moved(operand, add((position, whole(offset))), edge, counters)
            case ex.At(operand, index, edge):
                return self._moved(operand, whole(index), edge, counters)
            case ex.Window(operand, first, last, edge):
                ends, counter = (whole(first), whole(last)), self._counter()
                term = self._moved(operand, add((position, counter)), edge, counters)
                if edge is Edge.ZERO and isinstance(term, ex.Sum):
                    return ex.Sum(term.operand, Range(counter.name, *ends), term.where)
                return ex.Sum(term, Range(counter.name, *ends))
            case ex.Total(operand):
                counter = self._counter()
                term = self.read(operand, counter, counters)
                return ex.Sum(term, Range(counter.name, ZERO, LAST_STEP))
            case ex.Sum(operand, over, where):
                counter = self._counter()
                inner = {**counters, over.name: counter}
                return ex.Sum(
                    self.read(operand, position, inner),
                    Range(counter.name, whole(over.first), whole(over.last), whole(over.stride)),
                    where and self.read(where, position, inner),
                )
        return map_children(expr, here)

    def _counter(self) -> ex.Index:
        self._count += 1
        return ex.Index(f"#{self._count}")

    def _moved(self, operand: Expr, index: Expr, edge: Edge, counters: Mapping[str, Expr]) -> Expr:
        if edge is Edge.WRAP:
            index = ex.Call("mod", (index, ex.StepCount()))
        term = self.read(operand, index, counters)
        if edge is not Edge.ZERO:
            return term
        inside = (ex.Compare(index, ">=", ZERO), ex.Compare(index, "<", ex.StepCount()))
        return ex.Sum(term, Range(self._counter().name, ONE, ONE), ex.Call("and", inside))


def _entry(reference: Expr, shape: Shape, position: Expr) -> Expr:
    return reference if shape is Shape.SCALAR else ex.At(reference, position, Edge.DROP)
