"""Keep `min`, `max`, `ceil`, `floor` and `abs` of data live, as parameters where that can be."""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce

import numpy as np

from energyconv.compile.group import Scope
from energyconv.ir import Edge, Expr, Value
from energyconv.ir import expressions as ex
from energyconv.ir.walk import children, contains, find, map_children, walk
from energyconv.passes.arithmetic import ZERO
from energyconv.passes.positions import free_counters
from energyconv_gboml.document.functions import LARGEST, spelled
from energyconv_gboml.writer.cases import NeedsDataError
from energyconv_gboml.writer.formulas import FormulaLowering
from energyconv_gboml.writer.probe import ElementProbe

_MOST_PARTS = 400
"""A function that is written out in an equation repeats its arguments, up to this size."""
_TOLERANCE = 1e-10
_ENTRY = "#entry"


class LiveFunctions:
    """Arguments are lowered already."""

    def __init__(self, probe: ElementProbe) -> None:
        self._probe = probe

    def call(self, function: ex.Function, arguments: tuple[Expr, ...], frame: Scope) -> Expr:
        """Raises `NeedsDataError` if no form gives the function's value for the present data."""
        if function not in ("min", "max"):
            return self._apply(ex.Call(function, arguments), frame)
        return reduce(lambda *pair: self._apply(ex.Call(function, pair), frame), arguments)

    def _apply(self, call: ex.Call, frame: Scope) -> Expr:
        if not free_counters(call):
            return self._parameter(call, frame, set())
        if call.function == "trunc":
            raise NeedsDataError  # gboml 0.1.10 raises no number to the power of a vector.
        vectors = set(_moving_entries(call))
        if len({each.index for each in vectors}) == 1:
            try:
                return self._series(call, vectors)
            except NeedsDataError:
                pass
        inline = spelled(call.function, self._ordered(call, frame, False), False)
        if sum(1 for _ in walk(inline)) > _MOST_PARTS:
            raise NeedsDataError
        return inline

    def _series(self, call: ex.Call, entries: set[ex.At]) -> Expr:
        """Make a vector of a function of several vectors' entries at one index."""

        def whole(part: Expr) -> Expr:
            if isinstance(part, ex.At) and part in entries:
                return part.operand
            return map_children(part, whole)

        vectors = {each.operand for each in entries if isinstance(each.operand, ex.ParameterRef)}
        lengths, formula = set(map(self._probe.length, vectors)), whole(call)
        if len(lengths) > 1 or 1 in lengths or contains(formula, ex.Index):
            raise NeedsDataError
        assert isinstance(formula, ex.Call)
        everywhere = self._probe.frame({_ENTRY: np.arange(lengths.pop())})
        everywhere = everywhere.at(everywhere.counters[_ENTRY])
        vector = self._parameter(formula, everywhere, set(vectors))
        return ex.At(vector, next(iter(entries)).index, Edge.DROP)

    def _parameter(self, call: ex.Call, frame: Scope, vectors: set[Expr]) -> ex.ParameterRef:
        """A formula repeats the arguments, so long ones become parameters first."""
        indexed = {each.operand for each in find(ex.At, [call])}
        lowering = FormulaLowering(lambda name: 2 if name in vectors or name in indexed else None)
        if not vectors.isdisjoint(indexed) or not self._probe.survives(call, frame).all():
            raise NeedsDataError
        selects, named = not vectors, {each: each for each in call.arguments}
        for argument in filter(_is_long if len(named) == 1 else children, call.arguments):
            named[argument] = self._probe.add("term", lowering.formula(argument))
            vectors.update([] if vectors.isdisjoint(walk(argument)) else [named[argument]])
        arguments = tuple(map(named.__getitem__, self._ordered(call, frame, selects)))
        formula = lowering.formula(spelled(call.function, arguments, selects))
        return self._probe.add(call.function, formula, ex.Call(call.function, arguments))

    def _ordered(self, call: ex.Call, frame: Scope, selects: bool) -> tuple[Expr, ...]:
        """Return the arguments in an order in which the formula is right for the present data.

        A series goes before a scalar, since that may be made huge to mean "no limit".
        """
        probe, given = self._probe, call.arguments
        values: list[Value] = [probe.peek(argument, frame) for argument in given]
        # An entry that no row reads now may be read after an edit.
        inputs = (
            own for each in find(ex.ParameterRef, given) for own in probe.derived.behind(each)
        )
        values += (probe.node.data[each.name] for each in inputs)
        if all((np.abs(each) < LARGEST).all() for each in values):
            wanted = probe.peek(call, frame)
            first = given if selects and ZERO not in given else tuple(sorted(given, key=self._rank))
            for order in (first, first[::-1]):
                found = probe.peek(spelled(call.function, order, selects), frame)
                if np.allclose(found, wanted, rtol=_TOLERANCE, atol=0):
                    return order
        raise NeedsDataError

    def _rank(self, argument: Expr) -> int:
        if isinstance(argument, ex.Number):
            return 0 if argument.value == 0 else 2
        names = (each for each in walk(argument) if isinstance(each, ex.ParameterRef))
        return 1 if any(self._probe.length(each) > 1 for each in names) else 2


def _is_long(expr: Expr) -> bool:
    return isinstance(expr, ex.Add) or any(map(children, children(expr)))


def _moving_entries(expr: Expr) -> Iterator[ex.At]:
    if isinstance(expr, ex.At) and free_counters(expr):
        yield expr
    else:
        for part in children(expr):
            yield from _moving_entries(part)
