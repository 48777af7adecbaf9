"""Work out expressions of data, for all values of their counters at once."""

from __future__ import annotations

import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from energyconv import limits
from energyconv.compile.affine import ragged
from energyconv.ir import Value
from energyconv.ir.flat import Floats, Ints
from energyconv_gboml import codes
from energyconv_gboml.document.source import Finding, Origin, StatementError, unportable, warning
from energyconv_gboml.document.tree import Expr, Loop, Name, Number, Operation, Sum

_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "+": lambda *terms: reduce(operator.add, terms),
    "-": operator.neg,
    "*": operator.mul,
    "/": np.divide,
    "**": np.power,
    "mod": np.mod,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "and": lambda *conditions: reduce(np.logical_and, conditions),
    "or": lambda *conditions: reduce(np.logical_or, conditions),
    "not": np.logical_not,
}


class UnknownValueError(Exception):
    """A value is open in a library, or rests on an error that has been reported already."""


class Frame(NamedTuple):
    """The instances at which an expression is read. Each is part of one of `rows`."""

    rows: Ints
    counters: Mapping[str, Floats]

    def take(self, chosen: Ints) -> Frame:
        return Frame(self.rows[chosen], {k: each[chosen] for k, each in self.counters.items()})


ONCE = Frame(np.zeros(1, dtype=np.intp), {})


class Calculator(ABC):
    """A result is a number, or an array with a value for each instance of the frame."""

    def __init__(self, origin: Origin) -> None:
        self.origin = origin
        self.findings: list[Finding] = []

    @abstractmethod
    def read(self, name: Name, frame: Frame) -> Value:
        """Return the value of a name that is not a counter."""

    def value(self, expr: Expr, frame: Frame) -> Value:
        if isinstance(expr, Number):
            return expr.value
        if isinstance(expr, Name):
            if expr.name in frame.counters and not expr.owner and not expr.index:
                return frame.counters[expr.name]
            return self.read(expr, frame)
        if isinstance(expr, Sum):
            return self._sum(expr, frame)
        return self.apply(expr, [self.value(operand, frame) for operand in expr.operands], frame)

    def per_instance(self, expr: Expr, frame: Frame) -> Value:
        """Return the value of an index, or of the end of a range."""
        return self.value(expr, frame)

    def apply(self, expr: Operation, operands: list[Value], frame: Frame) -> Value:
        result: Value = _FUNCTIONS[expr.operator](*operands)
        return result

    def holds(self, condition: Expr, frame: Frame) -> Ints:
        return np.flatnonzero(np.broadcast_to(self.value(condition, frame), len(frame.rows)))

    def expand(self, loop: Loop, where: Expr | None, frame: Frame) -> tuple[Frame, Ints]:
        """Return the instances of a loop, and for each the instance of `frame` that it is of."""
        first, last = self._end(loop.first, frame), self._end(loop.last, frame)
        stride = self._end(loop.stride or Number(loop.at, 1.0), frame)
        if (stride < 1).any():
            raise StatementError(codes.BAD_VALUE, "the step of a range must be at least 1", loop.at)
        counts = np.maximum((last - first) // stride + 1, 0)
        if not counts.all():
            self.findings.append(unportable("refuses an empty range", loop.at))
        parents, ranks = self.ranks(counts, loop, len(frame.counters) + 1)
        inner = frame.take(parents)
        counter = first[parents] + ranks * stride[parents]
        inner = Frame(inner.rows, {**inner.counters, loop.name: counter})
        if where is None:
            return inner, parents
        chosen = self.holds(where, inner)
        return inner.take(chosen), parents[chosen]

    def ranks(self, counts: Floats, loop: Loop, depth: int) -> tuple[Ints, Ints]:
        """Number the instances of a loop. Each holds `depth` counters, so it weighs that much."""
        limits.enforce("steps", counts.sum() * depth, "the range", self.origin.place(loop.at))
        return ragged(counts.astype(np.intp))

    def _end(self, expr: Expr, frame: Frame) -> Floats:
        values = np.broadcast_to(self.per_instance(expr, frame), len(frame.rows))
        if not np.isfinite(values).all():
            raise StatementError(
                codes.BAD_VALUE, "the end of a range is not a finite number", expr.at
            )
        rounded: Floats = np.rint(values)
        if (rounded != values).any():
            message = "the range has a fraction in it, which is rounded"
            self.findings.append(warning(codes.ROUNDED, message, expr.at))
        return rounded

    def _sum(self, expr: Sum, frame: Frame) -> Value:
        inner, parents = self.expand(expr.loop, expr.where, frame)
        terms = np.broadcast_to(self.value(expr.operand, inner), len(parents))
        totals = np.bincount(parents, terms, len(frame.rows)).astype(float)
        return totals if frame.counters else float(totals[0])


def index_fault(name: Name, is_vector: bool) -> StatementError:
    """Describe a vector without an index, or a scalar with one."""
    if is_vector:
        message, hint = f"'{name}' is a vector, and needs an index", f"such as {name}[t]"
        return StatementError(codes.BAD_INDEX, message, name.at, hint)
    return StatementError(codes.BAD_INDEX, f"'{name}' is a scalar, and takes no index", name.at)
