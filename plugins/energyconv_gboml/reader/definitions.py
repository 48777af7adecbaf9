"""Turn the formula of a parameter into the IR."""

from __future__ import annotations

from typing import NamedTuple, cast

from energyconv.diagnostics import Place
from energyconv.ir import Edge, Range
from energyconv.ir import expressions as ex
from energyconv.ir.walk import add, negate
from energyconv.passes.positions import is_whole
from energyconv_gboml.document import tree
from energyconv_gboml.document.functions import recognised
from energyconv_gboml.document.tree import Entries, Expr, Name, Operation, Sum
from energyconv_gboml.reader.scope import Scope

_PAIRS = {"*": ex.Multiply, "/": ex.Divide, "**": ex.Power}


class FormulaTranslator(NamedTuple):
    """For a formula of `scope` whose names are known to be sound, or are left to an importer."""

    scope: Scope
    imported_text: bool = True
    counters: frozenset[str] = frozenset()

    def formula(self, given: Expr | Entries) -> ex.Expr | None:
        """Return `None` for mere numbers."""
        roots = given.entries if isinstance(given, Entries) else (given,)
        if all(isinstance(tree.without_sign(root), tree.Number) for root in roots):
            return None
        parts = tuple(map(self._expression, roots))
        return ex.Call("vector", parts) if isinstance(given, Entries) else parts[0]

    def _expression(self, expr: Expr) -> ex.Expr:
        if isinstance(expr, tree.Number):
            return ex.Number(expr.value)
        if isinstance(expr, Sum):
            return self._sum(expr)
        if isinstance(expr, Operation):
            return operation(expr.operator, tuple(map(self._expression, expr.operands)))
        if expr.index is None:
            return self._name(expr)
        return ex.At(self._name(expr), self._expression(expr.index), Edge.DROP)

    def _name(self, name: Name) -> ex.Expr:
        if not name.owner and not name.index and name.name in (*self.counters, "T"):
            return ex.Index(name.name) if name.name in self.counters else ex.StepCount()
        return self.scope.reference(name.owner, name.name, imported_text=self.imported_text)

    def _sum(self, expr: Sum) -> ex.Sum:
        ends = map(self._expression, expr.loop.ends)
        over = Range(expr.loop.name, *(e if is_whole(e) else ex.Call("round", (e,)) for e in ends))
        inner = self._replace(counters=self.counters | {over.name})
        where = inner._expression(expr.where) if expr.where else None
        return ex.Sum(inner._expression(expr.operand), over, where)


def operation(operator: str, parts: tuple[ex.Expr, ...], place: Place | None = None) -> ex.Expr:
    """Return the IR of one of GBOML's operators."""
    if operator == "+":
        return recognised(add(parts))
    if operator == "-":
        return negate(parts[0])
    if operator in tree.COMPARISONS:
        return ex.Compare(parts[0], cast(ex.Operator, operator), parts[1])
    if operator in _PAIRS:
        return recognised(_PAIRS[operator](*parts, place=place))
    return ex.Call(cast(ex.Function, operator), parts)
