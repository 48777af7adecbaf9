"""Turn expressions into the IR, each index in its most specific form."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from energyconv.ir import Edge, Range, Shape
from energyconv.ir import expressions as ex
from energyconv.ir.walk import add, children, contains, negate, rewrite
from energyconv_gboml import codes
from energyconv_gboml.document import tree
from energyconv_gboml.document.source import Origin, StatementError
from energyconv_gboml.document.tree import Expr, Loop, Name, Operation, Sum
from energyconv_gboml.reader.calculator import index_fault
from energyconv_gboml.reader.definitions import operation
from energyconv_gboml.reader.symbols import Symbol, Symbols

_WHOLE_OPERATORS = ("+", "-", "*", "mod")


class Context(NamedTuple):
    """`position` is the name that stands for the IR's current position: `t`, or a counter.

    `data_only` names the place, if variables are not allowed in it. With `rounds_up`, a variable's
    index between -1 and 0 is 0, as it is in a constraint outside sums; elsewhere it drops the row.
    """

    position: str | None = None
    counters: frozenset[str] = frozenset()
    data_only: str | None = None
    rounds_up: bool = True

    def counting(self, name: str) -> Context:
        position = None if name == self.position else self.position
        return self._replace(position=position, counters=self.counters | {name})

    def at(self, name: str) -> Context:
        return self._replace(position=name, counters=self.counters - {name})


class Translator:
    """`refer` gives the IR's reference to a symbol. Names in `overruns` read the nearest entry."""

    def __init__(
        self,
        origin: Origin,
        symbols: Symbols,
        refer: Callable[[Symbol], ex.Expr],
        overruns: Collection[Name] = (),
    ) -> None:
        self._origin, self._symbols, self._refer, self._overruns = origin, symbols, refer, overruns

    def expression(self, expr: Expr, context: Context) -> ex.Expr:
        if isinstance(expr, Name):
            return self._name(expr, context)
        if isinstance(expr, tree.Number):
            return ex.Number(expr.value)
        if isinstance(expr, Sum):
            return self._sum(expr, context)
        return self._operation(expr, context)

    def condition(self, where: Expr | None, context: Context) -> ex.Expr | None:
        return self.expression(where, context._replace(data_only="a condition")) if where else None

    def range(self, loop: Loop, context: Context) -> Range:
        if loop.name == "T":
            raise StatementError(codes.BAD_NAME, "the name 'T' is reserved", loop.at)
        return Range(loop.name, *(self._rounded(end, context) for end in loop.ends))

    def _rounded(self, expr: Expr, context: Context) -> ex.Expr:
        result = self.expression(expr, context._replace(data_only="a range"))
        if isinstance(result, ex.Number):
            return ex.Number(float(np.rint(result.value)))
        return result if self._is_whole(expr) else ex.Call("round", (result,))

    def _operation(self, expr: Operation, context: Context) -> ex.Expr:
        operator, operands = expr.operator, expr.operands
        if operator in ("**", "mod"):
            place = "a power" if operator == "**" else "mod"
            context = context._replace(data_only=context.data_only or place)
        parts = tuple(self.expression(operand, context) for operand in operands)
        is_product = operator in ("*", "/") and _has_variables(parts[1])
        if is_product and (operator == "/" or _has_variables(parts[0])):
            fault = "divides by a variable" if operator == "/" else "multiplies two variables"
            raise StatementError(
                codes.NOT_LINEAR, f"the expression is not linear: it {fault}", expr.at
            )
        placed = operator in ("*", "/", "**")
        return operation(operator, parts, self._origin.place(expr.at) if placed else None)

    def _name(self, name: Name, context: Context) -> ex.Expr:
        if not name.owner and (number := self._built_in(name, context)):
            if name.index:
                raise index_fault(name, False)
            return number
        symbol = self._symbols[name.owner, name.name]
        if error := symbol.error:
            raise StatementError(error.code, error.message, name.at, error.hint)
        if symbol.kind == "variable" and context.data_only:
            message = f"the expression is not linear: variable '{name}' is in {context.data_only}"
            raise StatementError(codes.NOT_LINEAR, message, name.at)
        if (name.index is None) != (symbol.shape is Shape.SCALAR):
            raise index_fault(name, name.index is None)
        if name.index is None or (
            tree.is_word(name.index, context.position) and name not in self._overruns
        ):
            return self._refer(symbol)
        return self._entry(name, name.index, symbol, context._replace(data_only="an index"))

    def _built_in(self, name: Name, context: Context) -> ex.Expr | None:
        """Return what `t`, `T` or a counter stands for."""
        if name.name == context.position:
            return ex.Step()
        if name.name in context.counters:
            return ex.Index(name.name)
        if name.name == "t":
            hint = "a statement with 'for' has its own counter instead"
            raise StatementError(codes.UNKNOWN_NAME, "'t' has no value here", name.at, hint)
        return ex.StepCount() if name.name == "T" else None

    def _entry(self, name: Name, written: Expr, symbol: Symbol, context: Context) -> ex.Expr:
        vector, index, edge = self._refer(symbol), self.expression(written, context), Edge.DROP
        if name in self._overruns:
            first, last = ex.Number(0.0), ex.Number((symbol.length or 1) - 1.0)
            return ex.At(vector, ex.Call("min", (ex.Call("max", (index, first)), last)), edge)
        if not self._is_whole(written):
            rounds_up = symbol.kind == "variable" and context.rounds_up
            return ex.At(vector, index if rounds_up else ex.Call("floor", (index,)), edge)
        match index:
            case ex.Call("mod", (dividend, ex.StepCount())):
                index, edge = dividend, Edge.WRAP
        offset = _offset(index)
        return ex.At(vector, index, edge) if offset is None else ex.Shift(vector, offset, edge)

    def _sum(self, expr: Sum, context: Context) -> ex.Expr:
        over, counter = self.range(expr.loop, context), expr.loop.name
        context = context._replace(rounds_up=False)
        inner = context.counting(counter)
        if expr.where is None and over.stride == ex.Number(1.0):
            moves = inner.position is not None and tree.mentions(inner.position, expr.operand)
            if not moves and step_span(over) == (0, 0):
                return ex.Total(self.expression(expr.operand, context.at(counter)))
            if window := self._window(expr, over, inner):
                return window
        return ex.Sum(self.expression(expr.operand, inner), over, self.condition(expr.where, inner))

    def _window(self, expr: Sum, over: Range, context: Context) -> ex.Expr | None:
        """Recognise `x[t+i]`, `x[t-i]` and, for i from t+a to t+b, `x[i]`; perhaps modulo T."""
        vectors = [name for name in tree.names(expr.operand) if name.index]
        outside_indices = set(tree.names(expr.operand)) - set(tree.names(*vectors))
        has_bare_counter = any(
            tree.is_word(name, over.name) or tree.is_word(name, context.position)
            for name in outside_indices
        )
        if has_bare_counter or any(tree.sums(expr.operand)):
            return None
        entries = [self._name(vector, context) for vector in vectors]
        forms = {
            (type(entry), *children(entry)[1:], getattr(entry, "edge", None)) for entry in entries
        }
        counter = ex.Index(over.name)
        ends: tuple[ex.Expr | None, ex.Expr | None]
        match list(forms):
            case [(ex.Shift, offset, Edge() as edge)] if offset == counter:
                ends = over.first, over.last
            case [(ex.Shift, offset, Edge() as edge)] if offset == negate(counter):
                ends = negate(over.last), negate(over.first)
            case [(ex.At, index, Edge() as edge)] if index == counter:
                ends = _offset(over.first), _offset(over.last)
            case _:
                return None
        if ends[0] is None or ends[1] is None:
            return None
        operand = rewrite(
            self.expression(expr.operand, context),
            lambda part: part.operand if isinstance(part, ex.Shift | ex.At) else part,
        )
        return ex.Window(operand, ends[0], ends[1], edge)

    def _is_whole(self, expr: Expr) -> bool:
        if isinstance(expr, tree.Number):
            return expr.value.is_integer()
        if isinstance(expr, Name):
            symbol = self._symbols.get((expr.owner, expr.name))
            if symbol is None or symbol.value is None:
                return True
            return bool(np.all(symbol.value == np.floor(symbol.value)))
        if isinstance(expr, Operation) and expr.operator in _WHOLE_OPERATORS:
            return all(self._is_whole(operand) for operand in expr.operands)
        return False


def step_span(over: Range) -> tuple[int, int] | None:
    """If a range is the horizon less some steps at its start and at its end, return how many."""
    match over.first, over.last, over.stride:
        case ex.Number(first), ex.Add((ex.StepCount(), ex.Number(last))), ex.Number(1.0):
            if first >= 0 > last and first.is_integer() and last.is_integer():
                return int(first), int(-1 - last)
    return None


def _offset(index: ex.Expr) -> ex.Expr | None:
    """Return k if an index is `t + k`, where `t` is not itself a number in k."""
    terms = list(index.terms) if isinstance(index, ex.Add) else [index]
    if ex.Step() not in terms:
        return None
    terms.remove(ex.Step())
    return None if any(contains(term, ex.Step) for term in terms) else add(terms)


def _has_variables(expr: ex.Expr) -> bool:
    return contains(expr, ex.VariableRef, ex.PortSum)
