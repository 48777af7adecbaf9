"""The grammar of GEMS expressions, in both dialects."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Protocol

from energyconv import codes as shared
from energyconv import limits
from energyconv.diagnostics import Place, suggest
from energyconv.errors import InvalidInputError
from energyconv.ir import Edge, Expr, Range
from energyconv.ir import expressions as ex
from energyconv.ir.walk import add, negate
from energyconv_gems import codes
from energyconv_gems.reader.records import Source
from energyconv_gems.reader.tokens import Token

_RELATIONS: dict[str, ex.Operator] = {"=": "==", "<=": "<=", ">=": ">="}
_UNARY: dict[str, ex.Function] = {"floor": "floor", "ceil": "ceil", "abs": "abs", "round": "round"}
_VARIADIC: dict[str, ex.Function] = {"min": "min", "max": "max"}
_QUERIES: dict[str, ex.Quantity] = {
    "dual": "dual",
    "reduced_cost": "reduced_cost",
    "lower_bound": "lower_bound",
    "upper_bound": "upper_bound",
}
_FUNCTIONS = (*_UNARY, *_VARIADIC, *_QUERIES, "expec", "sum", "sum_connections")
_HINTS = {
    "<": "there are no strict inequalities: write <=",
    ">": "there are no strict inequalities: write >=",
    "==": "write =",
    "**": "write ^",
    "[": "to index the result of a call or of an index, put it in brackets",
    "t": "t is not a value: it stands first in an index, as in x[t-1]",
}
_ZERO = ex.Number(0.0)
_COUNTERS = {1: "i", 2: "ii", 3: "iii"}
_PLAIN_DECIMAL = re.compile(r"[0-9]+(\.[0-9]+)?")


class Names(Protocol):
    """What the names in an expression stand for. A wrong name is logged, and parsing goes on."""

    def value(self, name: Token) -> Expr: ...

    def field(self, port: Token, field: Token, *, summed: bool) -> Expr: ...

    def query(self, quantity: ex.Quantity, name: Token) -> Expr: ...


class Parser:
    """Parses one expression. `what` names it in messages."""

    def __init__(self, tokens: Sequence[Token], what: str, names: Names, source: Source) -> None:
        self._tokens, self._at = tokens, 0
        self._what, self._names, self._source = what, names, source
        self._depth = self._deepest = 0
        """How deeply the parser is nested now, and how deep the current product's tree goes."""
        self._counters = 0

    def parse(self) -> Expr:
        expr = self._comparison()
        if self._peek().kind != "end":
            raise self._unexpected("an operator")
        return expr

    def _comparison(self) -> Expr:
        left = self._sum()
        if self._peek().text not in _RELATIONS:
            return left
        mark = self._take()
        return ex.Compare(left, _RELATIONS[mark.text], self._sum(), place=mark.place)

    def _sum(self) -> Expr:
        return self._terms([self._product()])

    def _terms(self, terms: list[Expr]) -> Expr:
        while self._peek().text in ("+", "-"):
            terms.append(self._product() if self._take().text == "+" else negate(self._product()))
        return add(terms)

    def _product(self) -> Expr:
        # Each further factor puts all that came before it one level deeper in the tree.
        outside, self._deepest = self._deepest, self._depth
        expr = self._power()
        while self._peek().text in ("*", "/"):
            mark = self._take()
            kind = ex.Multiply if mark.text == "*" else ex.Divide
            expr = kind(expr, self._power(), place=mark.place)
            self._reach(self._deepest + 1)
        self._deepest = max(outside, self._deepest)
        return expr

    def _power(self) -> Expr:
        signed = self._peek().text == "-"
        base = self._unary()
        if self._peek().text != "^":
            return base
        place = self._take().place
        self._source.not_for_gemspy("GemsPy has no operator ^", place)
        if signed:
            message = "-a^b is read as (-a)^b, as Antares modeler reads it"
            self._source.log.warn(shared.PORTABILITY, message, place, "add brackets")
        with self._deeper():
            return ex.Power(base, self._power(), place=place)

    def _unary(self) -> Expr:
        if not self._accept("-"):
            return self._primary()
        with self._deeper():
            return negate(self._unary())

    def _primary(self) -> Expr:
        token = self._peek()
        if token.kind == "number":
            if not _PLAIN_DECIMAL.fullmatch(self._take().text):
                message = "GemsPy reads only plain decimals in an expression"
                self._source.not_for_gemspy(message, token.place)
            return ex.Number(float(token.text), place=token.place)
        if self._accept("("):
            with self._deeper():
                inner = self._comparison()
            self._expect(")")
            return self._indexed(inner)
        name = self._name("a name or a number")
        if self._accept("("):
            with self._deeper():
                call = self._call(name)
            self._expect(")")
            return call
        if self._accept("."):
            return self._names.field(name, self._name("a field"), summed=False)
        return self._indexed(self._names.value(name))

    def _indexed(self, operand: Expr) -> Expr:
        place = self._peek().place
        if not self._accept("["):
            return operand
        with self._deeper():
            relative, index = self._index()
        self._expect("]")
        if not relative:
            if not isinstance(index, ex.Number):
                message = "GemsPy takes an index that is not a number from the first component"
                self._source.not_for_gemspy(message, place, "(x[t+k])[0] works")
            return ex.At(operand, index, Edge.WRAP, place=place)
        return operand if index == _ZERO else ex.Shift(operand, index, Edge.WRAP, place=place)

    def _index(self) -> tuple[bool, Expr]:
        """Return whether an index counts from `t`, and the rest of it."""
        place = self._peek().place
        relative = self._accept("t")
        return relative, self._whole_number(self._terms([]) if relative else self._sum(), place)

    def _whole_number(self, index: Expr, place: Place) -> Expr:
        if isinstance(index, ex.Number) and not index.value.is_integer():
            message = f"{self._what} has the index {index.value:g}, which is not a whole number"
            raise InvalidInputError.of(codes.SYNTAX, message, place)
        return index

    def _call(self, name: Token) -> Expr:
        if name.text == "sum":
            return self._time_sum(name.place)
        if name.text == "sum_connections":
            port = self._name("a port")
            self._expect(".")
            return self._names.field(port, self._name("a field"), summed=True)
        if name.text in _QUERIES:
            return self._names.query(_QUERIES[name.text], self._name("an id"))
        if name.text not in _FUNCTIONS:
            message = f"{self._what} calls '{name.text}', which is not a function"
            hint = suggest(name.text, _FUNCTIONS)
            raise InvalidInputError.of(codes.UNKNOWN_NAME, message, name.place, hint)
        arguments = [self._comparison()]
        if name.text == "expec":
            self._source.not_for_antares("expec()", name.place)
            return ex.Expectation(arguments[0], place=name.place)
        while name.text in _VARIADIC and self._accept(","):
            arguments.append(self._comparison())
        return ex.Call((_UNARY | _VARIADIC)[name.text], tuple(arguments), place=name.place)

    def _time_sum(self, place: Place) -> Expr:
        from_t = self._accept("t")
        first = self._terms([]) if from_t else self._comparison()
        if not from_t and self._peek().text != "..":
            return ex.Total(first, place=place)
        self._expect("..")
        first, (to_t, last) = self._whole_number(first, place), self._index()
        self._expect(",")
        operand = self._comparison()
        if from_t and to_t:
            return ex.Window(operand, first, last, Edge.WRAP, place=place)
        self._source.not_for_gemspy("GemsPy has no sum between fixed steps", place)
        self._counters += 1
        counter = _COUNTERS.get(self._counters, f"i{self._counters}")
        over = Range(counter, _position(from_t, first), _position(to_t, last))
        return ex.Sum(ex.At(operand, ex.Index(counter), Edge.WRAP), over, place=place)

    @contextmanager
    def _deeper(self) -> Iterator[None]:
        self._depth += 1
        self._reach(max(self._deepest, self._depth))
        yield
        self._depth -= 1

    def _reach(self, depth: int) -> None:
        self._deepest = depth
        limits.enforce("expression-depth", depth, self._what, self._peek().place)

    def _peek(self) -> Token:
        return self._tokens[self._at]

    def _take(self) -> Token:
        self._at += 1
        return self._tokens[self._at - 1]

    def _accept(self, text: str) -> bool:
        found = self._peek().text == text
        self._at += found
        return found

    def _expect(self, text: str) -> None:
        if not self._accept(text):
            raise self._unexpected(f"'{text}'")

    def _name(self, needed: str) -> Token:
        if self._peek().kind != "name" or self._peek().text == "t":
            raise self._unexpected(needed)
        return self._take()

    def _unexpected(self, needed: str) -> InvalidInputError:
        token = self._peek()
        found = "ends" if token.kind == "end" else f"has '{token.text[:40]}'"
        message = f"{self._what} {found} where {needed} should be"
        hint = "one comparison at most" if token.text in _RELATIONS else _HINTS.get(token.text)
        return InvalidInputError.of(codes.SYNTAX, message, token.place, hint)


def _position(relative: bool, index: Expr) -> Expr:
    if not relative:
        return index
    return ex.Step() if index == _ZERO else add((ex.Step(), index))
