"""Parse expressions and conditions, by precedence climbing."""

from __future__ import annotations

import re

from energyconv import limits
from energyconv_gboml import codes
from energyconv_gboml.document import tree
from energyconv_gboml.document.source import StatementError, unportable
from energyconv_gboml.document.tokens import Tokens
from energyconv_gboml.document.tree import Expr, Loop, Name, Number, Operation, Sum

_OR, _AND, _NOT, _COMPARE, _ADD, _MULTIPLY, _SIGN, _POWER = range(8)
_LEVELS = {"or": _OR, "and": _AND, "+": _ADD, "-": _ADD, "*": _MULTIPLY, "/": _MULTIPLY}
_LEVELS |= {"**": _POWER} | dict.fromkeys(tree.COMPARISONS, _COMPARE)
_UNPORTABLE_NUMBER = re.compile(r"E|e\+|^\..*e")
_DIGITS = frozenset("0123456789")
# Expressions within these bounds are not worth measuring against the limit on depth.
_FEW_TOKENS, _FEW_LEVELS = 20, 10


class ExpressionParser(Tokens):
    _depth = 0

    def arithmetic(self) -> Expr:
        return _as_number(self._bounded(_ADD))

    def where(self) -> Expr | None:
        return _as_condition(self._bounded(_OR)) if self.accept("where") else None

    def loop(self) -> Loop:
        self.expect("for")
        at, name = self.at, self.name("the name of a counter")
        self.expect("in")
        self.expect("[")
        first = self.arithmetic()
        if self.word == ",":
            self.findings.append(unportable("refuses a comma in a range", self.at, "write ':'"))
        self.expect(":", ",")
        stride, last = None, self.arithmetic()
        if self.accept(":"):
            stride, last = last, self.arithmetic()
        self.expect("]")
        return Loop(at, name, first, last, stride)

    def reference(self) -> Name:
        at, owner, name = self.at, None, self.name("a number, a name or '('")
        if self.accept("."):
            owner, name = name, self.name()
        if self.word == ".":
            hint = "name an ancestor by its own name alone; reach into a node with '<-'"
            raise StatementError(codes.SYNTAX, "a name has at most one dot", self.at, hint)
        if self.word == "(":
            hint = "the only functions are mod and sum"
            raise StatementError(codes.SYNTAX, f"'{name}' is not a function", at, hint)
        return Name(at, owner, name, self.index())

    def index(self) -> Expr | None:
        if not self.accept("["):
            return None
        index = self.arithmetic()
        self.expect("]")
        return index

    def _bounded(self, level: int) -> Expr:
        """Parse, and measure an outermost expression: `a*b*c...` is deep without brackets."""
        start = self.position
        expr = self._climb(level)
        if not self._depth and self.position - start > _FEW_TOKENS:
            height, layer = 0, [expr]
            while layer:
                height, layer = height + 1, [part for each in layer for part in tree.parts(each)]
            self._enforce_depth(height, expr.at)
        return expr

    def _enforce_depth(self, depth: int, at: int) -> None:
        limits.enforce("expression-depth", depth, "the expression", self.origin.place(at))

    def _climb(self, lowest: int) -> Expr:
        self._depth += 1
        try:
            if self._depth > _FEW_LEVELS:
                self._enforce_depth(self._depth, self.at)
            left = self._operand()
            while (level := _LEVELS.get(self.word, -1)) >= lowest:
                left = self._chain(left, level) if level in (_OR, _AND, _ADD) else self._pair(left)
            if self.word == "<-":
                raise self.unexpected("an operator")
            return left
        finally:
            self._depth -= 1

    def _pair(self, left: Expr) -> Expr:
        at, operator = self.at, self.advance()
        right = self._climb(_LEVELS[operator] + 1)
        return Operation(at, operator, (_as_number(left), _as_number(right)))

    def _chain(self, first: Expr, level: int) -> Expr:
        operator, check = ("+", _as_number) if level == _ADD else (self.word, _as_condition)
        operands = [check(first)]
        while _LEVELS.get(self.word) == level:
            at, word = self.at, self.advance()
            operand = check(self._climb(level + 1))
            operands.append(Operation(at, "-", (operand,)) if word == "-" else operand)
        return Operation(first.at, operator, tuple(operands))

    def _operand(self) -> Expr:
        at, word = self.at, self.word
        if word[:1] in _DIGITS or (word[:1] == "." and len(word) > 1):
            return self._number()
        if word not in ("(", "-", "+", "not", "mod", "sum"):
            return self.reference()
        self.advance()
        if word == "(":
            inner = self._climb(_OR)
            self.expect(")")
            return inner
        if word == "-":
            return Operation(at, "-", (_as_number(self._climb(_SIGN)),))
        if word == "+":
            self.findings.append(unportable("refuses '+' as a sign", at))
            return _as_number(self._climb(_SIGN))
        if word == "not":
            return Operation(at, "not", (_as_condition(self._climb(_NOT)),))
        return self._function(word, at)

    def _number(self) -> Number:
        at, word = self.at, self.advance()
        if _UNPORTABLE_NUMBER.search(word):
            hint = "write a digit first, a small 'e' and no '+'"
            self.findings.append(unportable(f"refuses the number '{word[:40]}'", at, hint))
        return Number(at, float(word))

    def _function(self, word: str, at: int) -> Expr:
        self.expect("(")
        operand = self.arithmetic()
        call: Expr
        if word == "sum":
            call = Sum(at, operand, self.loop(), self.where())
        else:
            self.expect(",")
            call = Operation(at, "mod", (operand, self.arithmetic()))
        self.expect(")")
        return call


def _as_number(expr: Expr) -> Expr:
    if isinstance(expr, Operation) and expr.operator in tree.CONDITIONS:
        hint = "join conditions with 'and' or 'or', after 'where'"
        raise StatementError(
            codes.SYNTAX, "a condition stands where a number is needed", expr.at, hint
        )
    return expr


def _as_condition(expr: Expr) -> Expr:
    if not isinstance(expr, Operation) or expr.operator not in tree.CONDITIONS:
        raise StatementError(codes.SYNTAX, "expected a comparison, such as 't > 0'", expr.at)
    return expr
