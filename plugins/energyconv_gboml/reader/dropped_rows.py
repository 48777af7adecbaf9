"""Find the rows and cost terms that vanish because an index is out of range."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from energyconv import limits
from energyconv.compile.affine import ragged
from energyconv.ir import Value
from energyconv.ir.flat import Bools, Floats, Ints
from energyconv_gboml import codes
from energyconv_gboml.document import tree
from energyconv_gboml.document.source import Origin, StatementError, unportable, warning
from energyconv_gboml.document.tree import Equation, Expr, Loop, Name
from energyconv_gboml.reader.calculator import ONCE, Calculator, Frame, UnknownValueError
from energyconv_gboml.reader.symbols import Symbols, has_variables

_MOST_TERMS = 1_000_000
"""Of a range with more instances than this, only the two ends are looked at."""


class DroppedRowCheck(Calculator):
    """Reads one equation at all its instances, with every variable at 0.

    `overruns` holds the names that a condition reads outside their vectors, or might. `_lost` has
    the instances that each name drops, and `_too_short` those where it is read past its end.
    """

    def __init__(self, origin: Origin, symbols: Symbols, steps: int) -> None:
        super().__init__(origin)
        self._symbols, self._steps = symbols, steps
        self._lost: dict[Name, Ints] = {}
        self._too_short: dict[Name, Ints] = {}
        self._in_condition = self._sampled = False
        self._outside_sums: set[Name] = set()
        self.overruns: set[Name] = set()

    def run(self, equation: Equation) -> None:
        if equation.selectors or not all(map(self._is_safe, tree.walk(*equation.sides))):
            self._check(equation)

    def read(self, name: Name, frame: Frame) -> Value:
        symbol = self._symbols.get((name.owner, name.name))
        if symbol is None:
            return float(self._steps)
        if symbol.value is None and symbol.kind != "variable":
            raise UnknownValueError
        if name.index is None or symbol.length is None:
            return symbol.value if isinstance(symbol.value, float) else 0.0
        index = np.broadcast_to(self.value(name.index, frame), len(frame.rows))
        if np.isnan(index).any():
            raise StatementError(codes.BAD_INDEX, f"the index of '{name}' is not a number", name.at)
        beyond = index >= symbol.length
        rounds_up = symbol.kind == "variable" and name in self._outside_sums
        outside = beyond | (index <= -1 if rounds_up else index < 0)
        if self._in_condition:
            if self._sampled or outside.any():
                self.overruns.add(name)
        elif outside.any():
            self._lost[name], self._too_short[name] = frame.rows[outside], frame.rows[beyond]
        if not isinstance(symbol.value, np.ndarray):
            return 0.0
        entries: Floats = symbol.value[np.clip(index, 0, symbol.length - 1).astype(np.intp)]
        return entries

    def holds(self, condition: Expr, frame: Frame) -> Ints:
        before, self._in_condition = self._in_condition, True
        chosen = super().holds(condition, frame)
        self._in_condition = before
        return chosen

    def ranks(self, counts: Floats, loop: Loop, depth: int) -> tuple[Ints, Ints]:
        place = self.origin.place(loop.at)
        limits.enforce("problem-size", counts.max(initial=0), "the range", place)
        if counts.sum() <= _MOST_TERMS:
            return ragged(counts.astype(np.intp))
        self._sampled = True
        limits.enforce("problem-size", 2 * len(counts) * depth**2, "the nested sums", place)
        parents, ranks = ragged(np.minimum(counts, 2).astype(np.intp))
        return parents, ranks * (counts[parents].astype(np.intp) - 1)

    @np.errstate(all="ignore")
    def _check(self, equation: Equation) -> None:
        if not equation.is_objective:
            summed = tree.names(*tree.sums(*equation.sides))
            self._outside_sums = set(tree.names(*equation.sides)).difference(summed)
        frame = self._instances(equation)
        count, sees_all = len(frame.rows), not self._sampled
        frame = Frame(np.arange(count), frame.counters)
        self._lost, self._too_short = {}, {}
        for side in equation.sides if count else ():
            self.value(side, frame)
        what = "objective" if equation.is_objective else "constraint"
        if sees_all and _union(self._lost.values(), count).all():
            self._report_nothing_left(equation, what, count)
        else:
            self._report_short_series(what, count)

    def _is_safe(self, expr: Expr) -> bool:
        if isinstance(expr, Name) and expr.index:
            length = self._symbols[expr.owner, expr.name].length or self._steps
            return tree.is_word(expr.index, "t") and length >= self._steps
        return not isinstance(expr, tree.Sum)

    def _instances(self, equation: Equation) -> Frame:
        if equation.loop:
            return self.expand(equation.loop, equation.where, ONCE)[0]
        frame = ONCE
        if tree.mentions("t", *equation.sides, equation.where):
            frame = Frame(np.arange(self._steps), {"t": np.arange(float(self._steps))})
        return frame.take(self.holds(equation.where, frame)) if equation.where else frame

    def _is_variable(self, name: Name) -> bool:
        return self._symbols[name.owner, name.name].kind == "variable"

    def _report_nothing_left(self, equation: Equation, what: str, count: int) -> None:
        if not count:
            message = f"the {what} has no effect: its range or condition leaves no instance"
            self.findings.append(warning(codes.DROPPED_ROWS, message, equation.at))
            return
        name = max(self._lost, key=lambda each: len(np.unique(self._lost[each])))
        length = self._symbols[name.owner, name.name].length
        message = f"the {what} has no effect: '{name}', of length {length}, is read out of range"
        hint = "entries are counted from 0"
        if self._is_refused(equation, count):
            raise StatementError(codes.BAD_INDEX, message, name.at, hint)
        self.findings.append(warning(codes.DROPPED_ROWS, message, name.at, hint))
        if equation.is_objective:
            self.findings.append(unportable("crashes on an objective with no term", equation.at))

    def _is_refused(self, equation: Equation, count: int) -> bool:
        """Is this one of the ways to lose every row that the language makes an error?"""
        summed = self._lost.keys() & tree.names(*tree.sums(*equation.sides))
        terms = {k: v for k, v in self._lost.items() if k in summed or self._is_variable(k)}
        if (summed or equation.loop) and _union(terms.values(), count).all():
            return True
        products = (each for each in tree.walk(*equation.sides) if tree.is_operation(each, "*"))
        factors = tree.names(*(each for each in products if has_variables(each, self._symbols)))
        coefficients = (self._lost.keys() & factors) - terms.keys()
        return any(not tree.mentions(equation.counter, name) for name in coefficients)

    def _report_short_series(self, what: str, count: int) -> None:
        anyway = _union((v for k, v in self._lost.items() if self._is_variable(k)), count)
        for name, rows in self._too_short.items():
            if lost := int((_union([rows], count) & ~anyway).sum()):
                length = self._symbols[name.owner, name.name].length
                share = "some" if self._sampled else f"{lost} of the {count}"
                unit = "terms" if what == "objective" else "rows"
                message = (
                    f"'{name}' has only {length} values, so {share} {unit} of the {what} vanish"
                )
                hint = "lengthen the series, or say with 'where' which instances are meant"
                self.findings.append(warning(codes.DROPPED_ROWS, message, name.at, hint))


def _union(lost: Iterable[Ints], count: int) -> Bools:
    union = np.zeros(count, dtype=bool)
    for rows in lost:
        union[rows] = True
    return union
