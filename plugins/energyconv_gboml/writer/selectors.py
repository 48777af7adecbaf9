"""Say with `for` and `where` which instances a statement has."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from energyconv.compile.group import Scope
from energyconv.ir import Expr, Range
from energyconv.ir import expressions as ex
from energyconv.ir.flat import Bools, Ints
from energyconv.ir.walk import add, contains
from energyconv.passes.arithmetic import ONE, ZERO
from energyconv.passes.positions import free_counters
from energyconv_gboml.writer.algebra import gathered
from energyconv_gboml.writer.cases import STEP
from energyconv_gboml.writer.deciding import DecidingLowering, NeedsSplitError
from energyconv_gboml.writer.probe import ElementProbe

_OPPOSITES: dict[ex.Operator, ex.Operator] = {
    "==": "!=",
    "!=": "==",
    "<": ">=",
    ">=": "<",
    ">": "<=",
    "<=": ">",
}
_FEW_HOLES = 3


class Selectors:
    """`over` and `where` are the source's, with explicit positions. They are kept if they serve."""

    def __init__(
        self,
        probe: ElementProbe,
        lowering: DecidingLowering,
        over: Range | None,
        where: Expr | None,
    ) -> None:
        self._probe, self._lowering = probe, lowering
        self._over, self._where = over, where

    def choose(self, sides: tuple[Expr, ...], frame: Scope) -> tuple[Range | None, Expr | None]:
        """Return the range and condition that leave just the instances of a frame with one axis."""
        ((axis, values),) = frame.counters.items()
        probe, over = self._probe, None
        if axis == STEP:
            if len(values) == probe.steps:
                return None, None
            whole = probe.every_step
        else:
            over, whole = self._range(axis, values, frame)
        wanted = np.isin(whole.counters[axis], values)
        if wanted.all():
            return over, None
        # GBOML drops the rows that read outside a vector, so no condition need mention those.
        possible = probe.survives(add(sides), whole)
        for conditions in self._candidates(axis, values, whole, possible):
            where = _conjunction(conditions)
            holds = possible if where is None else possible & (probe.at_zero(where, whole) != 0)
            if (holds == wanted).all():
                return over, where
        meaning = "1 where the statement applies"
        applies = self._lowering.table(np.ones(len(values)), frame, axis, "applies", meaning)
        return over, ex.Compare(applies, "==", ONE)

    def _range(self, axis: str, values: Ints, frame: Scope) -> tuple[Range, Scope]:
        assert self._over is not None
        first, last, stride = int(values[0]), int(values[-1]), int(np.gcd.reduce(np.diff(values)))
        ends = ((self._over.first, first), (self._over.last, last), (self._over.stride, stride))
        over = Range(axis, *(self._lowering.range_end(*pair, self._probe.once) for pair in ends))
        return over, self._probe.frame({axis: np.arange(first, last + 1, stride)})

    def _candidates(
        self, axis: str, values: Ints, whole: Scope, possible: Bools
    ) -> Iterator[list[Expr]]:
        """Yield conditions from the plainest on."""
        yield []
        counter, others = ex.Index(axis), whole.counters[axis][possible]
        given = self._given(axis, whole)
        limits: list[Expr] = []
        if others[0] < values[0]:
            limits.append(ex.Compare(counter, ">=", ex.Number(float(values[0]))))
        if others[-1] > values[-1]:
            limits.append(ex.Compare(counter, "<=", self._last(axis, int(values[-1]))))
        yield from (given, limits, *([*given, limit] for limit in limits), given + limits)
        stride = int(np.gcd.reduce(np.diff(values)))
        if stride > 1:
            remainder = ex.Call("mod", (counter, ex.Number(float(stride))))
            periodic: Expr = ex.Compare(remainder, "==", ex.Number(float(values[0] % stride)))
            yield from ([periodic], [periodic, *limits])
        holes = np.setdiff1d(others[(others > values[0]) & (others < values[-1])], values)
        if len(holes) <= _FEW_HOLES:
            yield [*limits, *(ex.Compare(counter, "!=", ex.Number(float(k))) for k in holes)]

    def _last(self, axis: str, value: int) -> Expr:
        """Count a step from the end of the horizon if it is nearer to that."""
        gap = value - self._probe.steps
        if axis == STEP and -gap < value:
            return gathered((ex.StepCount(), ex.Number(float(gap))))
        return ex.Number(float(value))

    def _given(self, axis: str, whole: Scope) -> list[Expr]:
        """Return those parts of the source's condition that GBOML can say."""
        found = []
        for part in _conjuncts(self._where) if self._where else ():
            if free_counters(part) == {axis} and self._probe.survives(part, whole).all():
                try:
                    found.append(as_condition(part, lambda side: self._lowering.lower(side, whole)))
                except NeedsSplitError:
                    continue
        return [part for part in found if part is not None]


def _conjuncts(expr: Expr) -> Iterator[Expr]:
    if isinstance(expr, ex.Call) and expr.function == "and":
        for argument in expr.arguments:
            yield from _conjuncts(argument)
    else:
        yield expr


def _conjunction(conditions: list[Expr]) -> Expr | None:
    if len(conditions) > 1:
        return ex.Call("and", tuple(conditions))
    return conditions[0] if conditions else None


def as_condition(expr: Expr, lower: Callable[[Expr], Expr], negated: bool = False) -> Expr | None:
    """Return comparisons joined by `and` and `or`; `None` if one does not use the index.

    gboml 0.1.10 crashes on such a comparison, and on `not`.
    """
    match expr:
        case ex.Call("not", (argument,)):
            return as_condition(argument, lower, not negated)
        case ex.Call("and" | "or" as word, arguments):
            parts = [as_condition(argument, lower, negated) for argument in arguments]
            if not parts or None in parts:
                return None
            is_and = (word == "and") != negated
            return ex.Call("and" if is_and else "or", tuple(filter(None, parts)))
        case ex.Compare(left, operator, right):
            operator = _OPPOSITES[operator] if negated else operator
            result = ex.Compare(lower(left), operator, lower(right))
            return result if contains(result, ex.Index) and not contains(result, ex.Sum) else None
    return as_condition(ex.Compare(expr, "!=", ZERO), lower, negated)
