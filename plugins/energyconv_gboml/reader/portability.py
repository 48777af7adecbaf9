"""Find the equations that have a plain meaning, and that gboml 0.1.10 misreads or crashes on."""

from __future__ import annotations

from collections.abc import Iterator

from energyconv.ir import Shape
from energyconv_gboml.document import tree
from energyconv_gboml.document.layout import GLOBAL
from energyconv_gboml.document.source import Finding, unportable
from energyconv_gboml.document.tree import Equation, Expr, Name, Operation, Sum
from energyconv_gboml.reader.symbols import Symbol, Symbols, has_variables

_LONGEST_CHAIN = 450
"""gboml 0.1.10 recurses along a chain of terms, and reaches Python's limit at about 500."""


class PortabilityCheck:
    def __init__(self, equation: Equation, symbols: Symbols, in_hyperedge: bool) -> None:
        self._equation, self._symbols, self._in_hyperedge = equation, symbols, in_hyperedge
        self._index = equation.counter

    def __iter__(self) -> Iterator[Finding]:
        equation = self._equation
        if equation.selectors:
            yield from self._selectors()
        if equation.is_objective:
            yield from self._objective()
        for side in equation.sides:
            if tree.is_operation(tree.without_sign(side), "mod") and not equation.is_objective:
                yield unportable("crashes on mod as a whole side", side.at, "write 1*mod(...)")
        for part in tree.walk(*equation.sides):
            if isinstance(part, Sum):
                yield from self._sum(part)
            elif isinstance(part, Operation):
                yield from self._operation(part)
            elif isinstance(part, Name) and part.index and not tree.is_word(part.index, "t"):
                yield from self._ancestors(part.index, "an index")

    def _selectors(self) -> Iterator[Finding]:
        loop, where = self._equation.loop, self._equation.where
        if loop and loop.name == "t":
            yield unportable("refuses 't' as a counter", loop.at, "call it 'i'")
        yield from _negations(where)
        if where and not tree.mentions(self._index, where):
            yield unportable(f"crashes on a condition without '{self._index}'", where.at)
        for name in tree.names(*(loop.ends if loop else ())):
            if name.index:
                yield unportable("may crash on an entry of a vector in a range", name.at)
        if self._in_hyperedge:
            yield from self._bare_parameters(*self._equation.selectors)

    def _objective(self) -> Iterator[Finding]:
        equation, side = self._equation, self._equation.sides[0]
        constants = self._constants(side)
        varying = [term for term in constants if tree.mentions(self._index, term)]
        has_terms = has_variables(side, self._symbols)
        is_single = not equation.loop and not tree.mentions("t", side)
        if is_single and tree.mentions("t", equation.where):
            yield unportable("counts this objective for t = 0 only", equation.at)
        elif varying and (equation.selectors or not has_terms):
            fault = f"may crash on a term that has '{self._index}' and no variable"
            yield unportable(fault, varying[0].at, "add it up in a parameter")
        elif has_terms and len(constants) == 1 and not varying:
            yield from _bare_entry(constants[0], side)

    def _constants(self, expr: Expr) -> list[Expr]:
        """Return the terms without variables, also those in brackets that multiply."""
        if not has_variables(expr, self._symbols):
            return [expr]
        inside = (expr.operand,) if isinstance(expr, Sum) else tree.parts(expr)
        if not tree.is_operation(expr, "+"):
            inside = tuple(part for part in inside if has_variables(part, self._symbols))
        return [term for part in inside for term in self._constants(part)]

    def _operation(self, expr: Operation) -> Iterator[Finding]:
        if len(expr.operands) > _LONGEST_CHAIN:
            hint = "bracket them in groups of 100"
            yield unportable(f"crashes on {len(expr.operands)} terms in a row", expr.at, hint)
        if expr.operator == "**" and tree.mentions(self._index, expr.operands[1]):
            base = expr.operands[0]
            if isinstance(base, tree.Number) and base.value.is_integer():
                fault = "may refuse or overflow a power of whole numbers that has an index"
                yield unportable(fault, expr.at, "write the base with a decimal point")
        if expr.operator == "*" and has_variables(expr, self._symbols):
            data = [each for each in expr.operands if not has_variables(each, self._symbols)]
            if found := next(tree.sums(*data), None):
                hint = "make it a parameter"
                yield unportable("crashes on a sum as a coefficient", found.at, hint)

    def _sum(self, expr: Sum) -> Iterator[Finding]:
        loop = expr.loop
        variables = {
            name: symbol
            for name in tree.names(expr.operand)
            if (symbol := self._symbol(name)) and symbol.kind == "variable"
        }
        if loop.name == self._index:
            yield unportable(f"refuses '{loop.name}' as the counter of this sum", loop.at)
        if tree.mentions(self._index, *loop.ends):
            fault = f"loses rows or crashes when the range of a sum depends on '{self._index}'"
            yield unportable(fault, loop.at)
        if variables and any(tree.sums(expr.operand)):
            yield unportable("crashes on nested sums of variables", expr.at)
        has_scalar = any(symbol.shape is Shape.SCALAR for symbol in variables.values())
        if has_scalar and tree.mentions(self._index, *variables):
            yield unportable("crashes on a sum of both scalar and shifted variables", expr.at)
        divides = any(tree.is_operation(part, "/") for part in tree.walk(*loop.ends))
        if any(name.index for name in tree.names(*loop.ends)) or (divides and not variables):
            yield unportable("may crash on this range", loop.at, "make its ends parameters")
        yield from self._ancestors(expr.operand, "a sum")
        if expr.where:
            yield from self._filtered_sum(expr, expr.where)

    def _filtered_sum(self, expr: Sum, where: Expr) -> Iterator[Finding]:
        yield from _negations(where)
        if self._constants(expr.operand):
            yield unportable("ignores 'where' for the constant part of a sum", where.at)
        if tree.mentions(self._index, where):
            yield unportable(f"crashes on '{self._index}' in the condition of a sum", where.at)
        yield from self._bare_parameters(where)

    def _bare_parameters(self, *roots: Expr) -> Iterator[Finding]:
        for name in tree.names(*roots):
            if not name.owner and self._symbol(name):
                hint = "put the block's name first"
                yield unportable(f"does not find '{name}' here", name.at, hint)

    def _ancestors(self, expr: Expr, where: str) -> Iterator[Finding]:
        for name in tree.names(expr):
            symbol = self._symbol(name)
            if symbol and symbol.kind == "parameter" and symbol.owner not in ("", GLOBAL):
                hint = "copy it to a parameter of this block"
                yield unportable(f"does not find '{name}' inside {where}", name.at, hint)

    def _symbol(self, name: Name) -> Symbol | None:
        return self._symbols.get((name.owner, name.name))


def _negations(where: Expr | None) -> Iterator[Finding]:
    for part in tree.walk(where):
        if tree.is_operation(part, "not"):
            yield unportable("crashes on 'not' here", part.at, "invert the comparison")


def _bare_entry(constant: Expr, side: Expr) -> Iterator[Finding]:
    if isinstance(constant, Name) and constant.index and (1, constant) in tree.signed_terms(side):
        fault = "crashes on one entry of a vector as the constant of an objective"
        yield unportable(fault, constant.at, f"write 1*{constant}[...]")
