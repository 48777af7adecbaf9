"""Print expressions with explicit positions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from energyconv.ir import Expr, InputRef, Range
from energyconv.ir import expressions as ex
from energyconv.ir.walk import contains
from energyconv_gboml.writer.algebra import is_negative, unsigned, with_scaled_entries
from energyconv_gboml.writer.cases import STEP, Case, Name
from energyconv_gboml.writer.spelling import is_bare, number

_LOGIC, _COMPARE, _ADD, _MULTIPLY, _POWER, _ATOM = range(6)
_WORDS = {ex.StepCount: "T", ex.Step: "t"}
_LONGEST_FORMULA = 300
_SAFE_EXPONENTS = (ex.Number(2.0), ex.Number(0.5))
_GROUP = 100
"""Terms are bracketed in groups of this many, because gboml 0.1.10 recurses along a chain."""


@dataclass(frozen=True)
class Printer:
    """`counters` has the names for a statement's counter and for a sum's.

    A hyperedge finds its own parameters in a range or a condition only under its name, `owner`.
    Functions that GBOML lacks are printed as well, for comments.
    """

    name: Callable[[Name], str]
    counters: tuple[str, str] = ("k", "i")
    owner: str | None = None
    summing: tuple[str, ...] = ()

    def constraint(self, case: Case) -> str:
        left, right = (self._side(side) for side in case.sides)
        return f"{left} {case.kind} {right}{self.selectors(case.over, case.where)}"

    def objective(self, term: Expr, case: Case) -> str:
        return self.text(with_scaled_entries(term)) + self.selectors(case.over, case.where)

    def selectors(self, over: Range | None, where: Expr | None) -> str:
        def qualified(reference: Name) -> str:
            name = self.name(reference)
            return f"{self.owner}.{name}" if self.owner and is_bare(name) else name

        printer, text = replace(self, name=qualified) if over or where else self, ""
        if over:
            middle = () if over.stride == ex.Number(1.0) else (over.stride,)
            ends = ":".join(map(printer.text, (over.first, *middle, over.last)))
            text = f" for {self._counter(over.name)} in [{ends}]"
        return text if where is None else f"{text} where {printer.text(where)}"

    def text(self, expr: Expr, least: int = _LOGIC) -> str:
        text, level = self._ranked(expr)
        return text if level >= least else f"({text})"

    def _side(self, side: Expr) -> str:
        inner = side.operand if isinstance(side, ex.Negate) else side
        if isinstance(inner, ex.Call):
            side = ex.Multiply(ex.Number(1.0 if inner is side else -1.0), inner)
        return self.text(side)

    def _counter(self, name: str) -> str:
        if name in self.summing:
            depth = self.summing.index(name)
            return f"{self.counters[1]}${depth + 1}" if depth else self.counters[1]
        return "t" if name == STEP else self.counters[0]

    def _ranked(self, expr: Expr) -> tuple[str, int]:  # noqa: C901
        """Return the text, and how tightly its outermost operator binds."""
        match expr:
            case ex.ParameterRef() | ex.VariableRef() | InputRef():
                return self.name(expr), _ATOM
            case ex.At(operand, index):
                return f"{self.text(operand)}[{self.text(index)}]", _ATOM
            case ex.Index(name):
                return self._counter(name), _ATOM
            case ex.Number(value):
                return number(float(value)), _ATOM if value >= 0 else _ADD
            case ex.Add(terms):
                return self._terms(terms), _ADD
            case ex.Negate(operand):
                return f"-{self.text(operand, _MULTIPLY)}", _ADD
            case ex.Multiply(left, right) | ex.Divide(left, right):
                return self._product(left, "*" if isinstance(expr, ex.Multiply) else "/", right)
            case ex.Power(base, exponent):
                return f"{self._base(base, expr)}**{self.text(exponent, _ATOM)}", _POWER
            case ex.Compare(left, operator, right):
                return f"{self.text(left, _ADD)} {operator} {self.text(right, _ADD)}", _COMPARE
            case ex.Call("and" | "or" as word, conditions):
                return f" {word} ".join(self.text(each, _COMPARE) for each in conditions), _LOGIC
            case ex.Call("vector", entries):
                return "{" + ", ".join(map(self.text, entries)) + "}", _ATOM
            case ex.Call(function, arguments):
                return f"{function}({', '.join(map(self.text, arguments))})", _ATOM
            case ex.Sum(operand, over, where):
                inner = replace(self, summing=(*self.summing, over.name))
                return f"sum({inner.text(operand)}{inner.selectors(over, where)})", _ATOM
        return _WORDS.get(type(expr), "..."), _ATOM

    def _product(self, left: Expr, operator: str, right: Expr) -> tuple[str, int]:
        """A sign may lead a product, which then needs brackets wherever a negation does."""
        level = _ADD if is_negative(left) else _MULTIPLY
        return f"{self.text(left, level)} {operator} {self.text(right, _POWER)}", level

    def _base(self, base: Expr, power: ex.Power) -> str:
        """Arrays of integers overflow, and refuse negative powers, so make the base a float."""
        text = self.text(base, _ATOM)
        is_safe = power.right in _SAFE_EXPONENTS or not contains(power, ex.Index, ex.At)
        if is_safe or text.startswith("(1.0 * "):
            return text
        if isinstance(base, ex.Number) and base.value >= 0:
            return f"{text}.0" if text.isdigit() else text
        return f"(1.0 * {text})"

    def _terms(self, terms: Sequence[Expr]) -> str:
        while len(terms) > _GROUP:
            terms = [ex.Add(tuple(terms[k : k + _GROUP])) for k in range(0, len(terms), _GROUP)]
        pieces = [self.text(terms[0], _MULTIPLY if isinstance(terms[0], ex.Add) else _ADD)]
        for term in terms[1:]:
            sign, size = ("-", unsigned(term)) if is_negative(term) else ("+", term)
            pieces.append(f"{sign} {self.text(size, _MULTIPLY)}")
        return " ".join(pieces)


def describe(meaning: Expr | str, name: Callable[[Name], str]) -> str:
    """Say for a comment what a parameter holds."""
    if isinstance(meaning, str):
        return meaning
    text = Printer(name).text(meaning)
    return text if len(text) < _LONGEST_FORMULA else f"{text[:_LONGEST_FORMULA]}..."
