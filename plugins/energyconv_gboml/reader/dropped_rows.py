"""Find the rows and cost terms that vanish because an index is out of range."""

from __future__ import annotations

import numpy as np

from energyconv import limits
from energyconv.compile.affine import ragged
from energyconv.ir import Value
from energyconv.ir.flat import Bools, Floats, Ints
from energyconv_gboml import codes
from energyconv_gboml.document import tree
from energyconv_gboml.document.source import Fault, Origin, unportable, warning
from energyconv_gboml.document.tree import Equation, Expr, Loop, Name
from energyconv_gboml.reader.calculator import ONCE, Calculator, Frame, Unknown
from energyconv_gboml.reader.symbols import Symbols, has_variables

_MOST_TERMS = 1_000_000
"""Of a range with more instances than this, only the two ends are looked at."""


class Survey(Calculator):
    """Reads one equation at all its instances, with every variable at 0.

    `overruns` holds the names that a condition reads outside their vectors, or might.
    """

    def __init__(self, origin: Origin, symbols: Symbols, steps: int) -> None:
        super().__init__(origin)
        self._symbols, self._steps = symbols, steps
        self._lost: dict[Name, Ints] = {}
        self._too_short: dict[Name, Ints] = {}
        self._in_condition = self._sampled = False
        self._outside_sums: set[Name] = set()
        self.overruns: set[Name] = set()

    @np.errstate(all="ignore")
    def run(self, equation: Equation) -> None:
        if not equation.selectors and all(map(self._is_safe, tree.walk(*equation.sides))):
            return
        if not equation.is_objective:
            sums = (part for part in tree.walk(*equation.sides) if isinstance(part, tree.Sum))
            self._outside_sums = set(tree.names(*equation.sides)) - set(tree.names(*sums))
        frame = self._instances(equation)
        count, sees_all = len(frame.rows), not self._sampled
        frame = Frame(np.arange(count), frame.counters)
        self._lost, self._too_short = {}, {}
        for side in equation.sides if count else ():
            self.value(side, frame)
        what = "objective" if equation.is_objective else "constraint"
        if sees_all and self._union(self._lost, count).all():
            self._report_nothing_left(equation, what, count)
        else:
            self._report_short_series(what, count)

    def read(self, name: Name, frame: Frame) -> Value:
        symbol = self._symbols.get((name.owner, name.name))
        if symbol is None:
            return float(self._steps)
        if symbol.value is None and symbol.kind != "variable":
            raise Unknown
        if name.index is None or symbol.length is None:
            return symbol.value if isinstance(symbol.value, float) else 0.0
        index = np.broadcast_to(self.value(name.index, frame), len(frame.rows))
        if np.isnan(index).any():
            raise Fault(codes.BAD_INDEX, f"the index of '{name}' is not a number", name.at)
        beyond = index >= symbol.length
        rounds_up = symbol.kind == "variable" and name in self._outside_sums
        outside = beyond | (index <= -1 if rounds_up else index < 0)
        if self._in_condition:
            self.overruns.update([name] if self._sampled or outside.any() else [])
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

    def _union(self, lost: dict[Name, Ints], count: int) -> Bools:
        union = np.zeros(count, dtype=bool)
        for rows in lost.values():
            union[rows] = True
        return union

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
            raise Fault(codes.BAD_INDEX, message, name.at, hint)
        self.findings.append(warning(codes.DROPPED_ROWS, message, name.at, hint))
        if equation.is_objective:
            self.findings.append(unportable("crashes on an objective with no term", equation.at))

    def _is_refused(self, equation: Equation, count: int) -> bool:
        """Is this one of the ways to lose every row that the language makes an error?"""
        parts = list(tree.walk(*equation.sides))
        summed = self._lost.keys() & tree.names(*(p for p in parts if isinstance(p, tree.Sum)))
        terms = {k: v for k, v in self._lost.items() if k in summed or self._is_variable(k)}
        if (summed or equation.loop) and self._union(terms, count).all():
            return True
        products = (each for each in parts if tree.is_operation(each, "*"))
        factors = tree.names(*(each for each in products if has_variables(each, self._symbols)))
        index = equation.loop.name if equation.loop else "t"
        fixed = (name for name in self._lost.keys() & factors if not tree.mentions(index, name))
        return any(name not in terms for name in fixed)

    def _report_short_series(self, what: str, count: int) -> None:
        anyway = self._union({k: v for k, v in self._lost.items() if self._is_variable(k)}, count)
        for name, rows in self._too_short.items():
            if lost := int((self._union({name: rows}, count) & ~anyway).sum()):
                length = self._symbols[name.owner, name.name].length
                share = "some" if self._sampled else f"{lost} of the {count}"
                unit = "terms" if what == "objective" else "rows"
                message = (
                    f"'{name}' has only {length} values, so {share} {unit} of the {what} vanish"
                )
                hint = "lengthen the series, or say with 'where' which instances are meant"
                self.findings.append(warning(codes.DROPPED_ROWS, message, name.at, hint))
