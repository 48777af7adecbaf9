"""Conditions as arithmetic: what is 1 where they hold and 0 elsewhere, for any data."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import reduce

from energyconv.ir import Expr
from energyconv.ir import expressions as ex
from energyconv.ir.walk import children, negate
from energyconv.passes.arithmetic import ONE, ZERO, plus, signed_terms, times

STEP, COUNT = ex.Step(), ex.StepCount()


@dataclass(frozen=True)
class Linear:
    """A constant plus multiples of `t`, of `T` and of whatever else an expression adds up."""

    terms: Mapping[Expr, float] = field(default_factory=dict)
    constant: float = 0.0

    @classmethod
    def of(cls, expr: Expr) -> Linear:
        total = cls()
        for sign, term in signed_terms(expr):
            match term:
                case ex.Number(value):
                    total += sign * value
                case ex.Call("trunc", (ex.Number(value),)) if math.isfinite(value):
                    total += sign * math.trunc(value)
                case ex.Multiply(ex.Number(k), rest) | ex.Multiply(rest, ex.Number(k)):
                    total += cls.of(rest) * (sign * k)
                case _:
                    total += cls({term: sign})
        return total

    def __add__(self, other: Linear | float) -> Linear:
        if not isinstance(other, Linear):
            return Linear(self.terms, self.constant + other)
        terms = {key: self[key] + other[key] for key in (*self.terms, *other.terms)}
        return Linear({key: k for key, k in terms.items() if k}, self.constant + other.constant)

    def __mul__(self, factor: float) -> Linear:
        terms = {key: k * factor for key, k in self.terms.items() if factor}
        return Linear(terms, self.constant * factor)

    def __sub__(self, other: Linear | float) -> Linear:
        return self + other * -1

    def __getitem__(self, term: Expr) -> float:
        return self.terms.get(term, 0.0)

    def put(self, term: Expr, value: Linear) -> Linear:
        """Put a value in place of one of the terms."""
        return self + (value - Linear({term: 1})) * self[term]

    def implies(self, other: Linear) -> bool:
        """Does `other >= 0` follow from `self >= 0`?"""
        return self.terms == other.terms and self.constant <= other.constant

    @property
    def expr(self) -> Expr:
        """Return the expression, with what is added before what is taken away."""
        parts = [*self.terms.items(), (ONE, self.constant)]
        if any(k > 0 for _, k in parts[:-1]):
            parts[:-1] = sorted(parts[:-1], key=lambda part: part[1] < 0)
        else:
            parts.sort(key=lambda part: part[1] < 0)
        sizes = ((k, times(ex.Number(abs(k)), term)) for term, k in parts)
        return plus(size if k > 0 else negate(size) for k, size in sizes)


FIRST, LAST = Linear(), Linear({COUNT: 1}, -1)
NOW = Linear({STEP: 1})


@dataclass(frozen=True)
class Masks:
    """`counts` has the parameters that count steps, and so are whole and not negative."""

    counts: frozenset[Expr] = frozenset()

    def is_whole(self, expr: Expr) -> bool:
        match expr:
            case ex.Number(value):
                return float(value).is_integer()
            case ex.Call("floor" | "ceil" | "round" | "trunc" | "and" | "or" | "not"):
                return True
            case ex.Add() | ex.Negate() | ex.Multiply() | ex.Call():
                return all(map(self.is_whole, children(expr)))
        return (
            isinstance(expr, ex.Step | ex.StepCount | ex.Index | ex.Compare) or expr in self.counts
        )

    def proves(self, number: Linear) -> bool:
        """Is this at least 0 at every step of every horizon?"""
        others = ((term, k) for term, k in number.terms.items() if term not in (STEP, COUNT))
        if not all(k > 0 and self._is_not_negative(term) for term, k in others):
            return False
        slope = number[COUNT] + min(number[STEP], 0)
        return slope >= 0 and number[COUNT] + number.constant >= 0

    def all_of(self, guards: Iterable[Linear]) -> Expr:
        """Return the mask of where all these whole numbers are at least 0."""
        needed: list[Linear] = []
        for guard in guards:
            if not any(each.implies(guard) for each in needed):
                needed = [each for each in needed if not guard.implies(each)] + [guard]
        return _product(self.positive(guard + 1) for guard in needed)

    def positive(self, number: Linear) -> Expr:
        """Return the mask of where a whole number is above 0: `min(1, max(0, n))`, or less."""
        if self.proves(number - 1):
            return ONE
        if self.proves(number * -1):
            return ZERO
        mask = number.expr if self.proves(number) else ex.Call("max", (ZERO, number.expr))
        return mask if self.proves(number * -1 + 1) else ex.Call("min", (ONE, mask))

    def comparison(self, left: Expr, operator: ex.Operator, right: Expr) -> Expr:
        """Return the mask of a comparison, which holds for fractions too."""
        gap = Linear.of(left) - Linear.of(right)
        if operator in ("<", "<="):
            gap *= -1
        if operator in ("==", "!="):
            size = self._size(gap)
            return self.positive(size if operator == "!=" else size * -1 + 1)
        if operator in ("<", ">"):
            return self.positive(_rounded("ceil", gap))
        return self.positive(_rounded("floor", gap) + 1)

    def logic(self, function: str, masks: Iterable[Expr]) -> Expr:
        """Apply `and`, `or` or `not` to masks."""
        if function == "and":
            return _product(masks)
        if function == "not":
            return (Linear(constant=1) - Linear.of(next(iter(masks)))).expr
        either = tuple(dict.fromkeys(mask for mask in masks if mask != ZERO))
        if ONE in either or len(either) < 2:
            return ONE if ONE in either else plus(either)
        return ex.Call("max", either)

    def _size(self, gap: Linear) -> Linear:
        """Return a whole number that is 0 where the gap is, and else above 0."""
        for signed in (gap, gap * -1):
            if Masks().proves(signed):
                return _rounded("ceil", signed)
        return _rounded("ceil", Linear({ex.Call("abs", (gap.expr,)): 1}))

    def _is_not_negative(self, expr: Expr) -> bool:
        match expr:
            case ex.Call("abs"):
                return True
            case ex.Call("floor" | "ceil" | "round" | "min", arguments):
                return all(self.proves(Linear.of(each)) for each in arguments)
            case ex.Call("max", arguments):
                return any(self.proves(Linear.of(each)) for each in arguments)
        return expr in self.counts


def _rounded(function: ex.Function, number: Linear) -> Linear:
    return (
        number if Masks().is_whole(number.expr) else Linear({ex.Call(function, (number.expr,)): 1})
    )


def _product(masks: Iterable[Expr]) -> Expr:
    factors: list[Expr] = [ONE, *dict.fromkeys(masks)]
    return reduce(times, factors)
