"""Say one expression in cyclic form without looking at the horizon, or find that it cannot be."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from energyconv.compile.group import Group
from energyconv.ir import Edge, Expr, Range
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies
from energyconv.ir.walk import children, contains, find, map_children, negate
from energyconv.passes.arithmetic import ONE, ZERO, plus, times
from energyconv.passes.conditions import COUNT, FIRST, LAST, NOW, STEP, Linear, Masks
from energyconv.passes.cyclic.frames import MOST_SPELT_OUT
from energyconv.passes.probe import Probe

MOST_TERMS = 24
"""A sum with fixed ends that has no other form is spelt out, up to so many terms."""


class UnsaidError(Exception):
    """The expression has no cyclic form that holds for other data and horizons."""


class Guard(NamedTuple):
    """The row exists only where `margin` is at least 0.

    One that is not `firm` is the end of a series of data, which may go on past the horizon.
    """

    margin: Linear
    firm: bool = True


@dataclass
class Symbolic:
    """Collects in `guards` what must hold for all that was read to lie within the horizon.

    A shift or a window that needs a guard keeps `Edge.DROP`.
    """

    probe: Probe
    group: Group
    masks: Masks
    guards: list[Guard] = field(default_factory=list)

    def say(self, expr: Expr) -> Expr:  # noqa: C901
        match expr:
            case ex.Shift() | ex.At():
                return self._moved(expr)
            case ex.Window():
                return self._window(expr)
            case ex.Total(operand):
                total = self._total(operand, Range("", FIRST.expr, LAST.expr), None)
                return expr if total == expr else total
            case ex.Sum():
                return self._sum(expr)
            case ex.Compare(left, operator, right):
                return self.masks.comparison(self.say(left), operator, self.say(right))
            case ex.Call("and" | "or" | "not" as function, arguments):
                return self.masks.logic(function, [self.condition(each) for each in arguments])
            case ex.Call("mod", arguments):
                number, divisor = map(self.say, arguments)
                whole = ex.Call("floor", (ex.Divide(number, divisor),))
                return plus((number, negate(times(divisor, whole))))
            case ex.Call("trunc", (number,)):
                return self.whole(number)
            case ex.Call("min", (ex.Add((ex.Call("trunc"), *_)) as one, other)):
                least = Linear.of(self.say(one))
                if self.masks.proves(Linear.of(other) - least):
                    return least.expr
        new = map_children(expr, self.say)
        if new is expr:
            return expr
        if isinstance(new, ex.Multiply):
            return times(new.left, new.right)
        return plus(new.terms) if isinstance(new, ex.Add) else new

    def condition(self, expr: Expr | None) -> Expr:
        """Return the mask of where an expression is not 0."""
        if expr is None:
            return ONE
        is_logic = isinstance(expr, ex.Call) and expr.function in ("and", "or", "not")
        is_mask = is_logic or isinstance(expr, ex.Compare)
        return self.say(expr if is_mask else ex.Compare(expr, "!=", ZERO))

    def whole(self, expr: Expr) -> Expr:
        """Truncate a number that keeps its sign."""
        if self.masks.is_whole(expr):
            return self.say(expr)
        if contains(expr, ex.Index):
            raise UnsaidError
        values = self.probe.all_values(self.group, expr)
        if (values >= 0).all() or not (values % 1).any():
            return ex.Call("floor", (self.say(expr),))
        if (values <= 0).all():
            return ex.Call("ceil", (self.say(expr),))
        raise UnsaidError

    def margins(self) -> list[Linear]:
        """Return the guards, provided that the end of no data decides."""
        firm = [guard.margin for guard in self.guards if guard.firm]
        for guard in self.guards:
            if not any(each.implies(guard.margin) for each in firm):
                raise UnsaidError
        return firm

    def laid_out(self, over: Range, body: Expr) -> tuple[Linear, Linear, Linear, bool]:
        """Lay a counter along the time axis, where `body` reads a variable if it does.

        Returns what the counter then is, its first and last step, and whether a step outside the
        horizon is sure to read outside a variable.
        """
        anchors = list(self._anchors(body, ex.Index(over.name)))
        shift = min(anchors, key=lambda each: each != FIRST, default=FIRST)
        first, last = (Linear.of(self._fixed(end)) + shift for end in (over.first, over.last))
        return NOW - shift, first, last, bool(anchors)

    def within(self, over: Range, first: Linear, last: Linear) -> Expr:
        """Return the mask of the steps from `first` to `last` that a range's stride meets."""
        mask = self.masks.all_of((NOW - first, last - NOW))
        if over.stride == ONE:
            return mask
        stride = self._fixed(over.stride)
        if not (self.probe.all_values(self.group, stride) > 0).all():
            raise UnsaidError
        rest = ex.Call("mod", ((NOW - first).expr, stride))
        return times(mask, self.say(ex.Compare(rest, "==", ZERO)))

    def is_timed(self, expr: Expr) -> bool:
        return bool(self.probe.axes(self.group, expr) & Varies.STEP)

    def _fixed(self, expr: Expr) -> Expr:
        if self.is_timed(expr) or contains(expr, ex.Index):
            raise UnsaidError
        return self.whole(expr)

    def _anchors(self, expr: Expr, counter: Expr) -> Iterator[Linear]:
        """Yield each k for which a variable is read at the counter plus k."""
        if isinstance(expr, ex.At) and expr.edge is Edge.DROP:
            rest = Linear.of(expr.index) - Linear({counter: 1})
            is_fixed = not contains(rest.expr, ex.Index) and not self.is_timed(rest.expr)
            if is_fixed and self.masks.is_whole(rest.expr) and self._ends(expr.operand, True):
                yield rest
        elif isinstance(expr, ex.Add | ex.Negate | ex.Multiply | ex.Divide):
            for part in children(expr):
                yield from self._anchors(part, counter)

    def _ends(self, expr: Expr, firmly: bool, group: Group | None = None) -> bool:
        """Does an expression read a variable, or else any series, at the current position?"""
        group = group or self.group
        match expr:
            case ex.VariableRef() | ex.ParameterRef():
                timed = bool(self.probe.axes(group, expr) & Varies.STEP)
                return timed and (isinstance(expr, ex.VariableRef) or not firmly)
            case ex.PortSum():
                links = self.probe.links(group, expr)
                met = [e.counts for e in links if self._ends(e.definition, firmly, e.group)]
                return bool(met) and bool(sum(met, start=0 * met[0]).all())
            case ex.Shift() | ex.At() | ex.Window() | ex.Total() | ex.Sum():
                return False
        return any(self._ends(part, firmly, group) for part in children(expr))

    def _operand(self, expr: Expr) -> Expr:
        """Say what is read at another position, where nothing further may be out of reach."""
        inner = replace(self, guards=[])
        said = inner.say(expr)
        if inner.guards:
            raise UnsaidError
        return said

    def _guard(self, operand: Expr, first: Linear, last: Linear) -> Edge:
        """Drop the row where positions leave the horizon, and return the edge that says so."""
        if not self._ends(operand, firmly=False):
            raise UnsaidError
        guards = (Guard(first), Guard(LAST - last, self._ends(operand, firmly=True)))
        needed = [each for each in guards if not self.masks.proves(each.margin)]
        self.guards += needed
        return Edge.DROP if needed else Edge.WRAP

    def _moved(self, expr: ex.Shift | ex.At) -> Expr:
        operand = self._operand(expr.operand)
        if isinstance(expr, ex.Shift) and expr.edge is Edge.WRAP:
            return replace(expr, operand=operand, offset=self.say(expr.offset))
        target, edge = self._target(expr), Edge.WRAP
        mask = self.masks.all_of((target, LAST - target)) if expr.edge is Edge.ZERO else ONE
        if not self.is_timed(expr.operand):
            return times(mask, operand)
        if expr.edge is Edge.DROP:
            edge = self._guard(expr.operand, target, target)
        # Whole laps make no difference where the read is used.
        offset = target.put(STEP, FIRST).put(COUNT, FIRST)
        if target[STEP]:
            edge = Edge.WRAP if target[COUNT] else edge
            return times(mask, operand if offset == FIRST else ex.Shift(operand, offset.expr, edge))
        if not offset.terms and 0 <= offset.constant < self.probe.steps:
            return times(mask, ex.At(operand, offset.expr, Edge.WRAP, place=expr.place))
        return times(mask, ex.At(ex.Shift(operand, offset.expr, Edge.WRAP), ZERO, Edge.WRAP))

    def _target(self, expr: ex.Shift | ex.At) -> Linear:
        """Return the position that is read: a fixed one, or `t` plus a fixed number."""
        if isinstance(expr, ex.Shift):
            return NOW + Linear.of(self._fixed(expr.offset))
        if not self.is_timed(expr.index):
            return Linear.of(self._fixed(expr.index))
        match expr.index:
            case ex.Call("floor", (number,)):
                rest: Expr = ex.Call("floor", ((Linear.of(number) - NOW).expr,))
            case number:
                rest = (Linear.of(number) - NOW).expr
        if self.is_timed(rest) or contains(rest, ex.Index):
            raise UnsaidError
        values = self.probe.all_values(self.group, rest)
        if ((values < 0) & (values % 1 != 0)).any():
            raise UnsaidError
        return NOW + Linear.of(self.whole(rest))

    def _window(self, expr: ex.Window) -> Expr:
        operand = self._operand(expr.operand)
        if expr.edge is Edge.WRAP:
            return ex.Window(operand, self.say(expr.first), self.say(expr.last), Edge.WRAP)
        first, last = self._fixed(expr.first), self._fixed(expr.last)
        if expr.edge is Edge.ZERO:
            offsets = _counted(Range("", first, last))
            return plus(self.say(ex.Shift(expr.operand, k, Edge.ZERO)) for k in offsets)
        if not self.probe.all_values(self.group, ex.Compare(first, "<=", last)).all():
            raise UnsaidError
        edge = self._guard(expr.operand, NOW + Linear.of(first), NOW + Linear.of(last))
        return ex.Window(operand, first, last, edge)

    def _sum(self, expr: ex.Sum) -> Expr:
        body = ex.Add((expr.operand, expr.where or ONE))
        if not self.is_timed(body) and not _is_short(expr.over, MOST_SPELT_OUT):
            count = len(self.guards)
            try:
                return self._total(expr.operand, expr.over, expr.where)
            except UnsaidError:
                del self.guards[count:]
        if expr.where is not None:
            raise UnsaidError
        counter = ex.Index(expr.over.name)
        return plus(self.say(put_counter(expr.operand, counter, k)) for k in _counted(expr.over))

    def _total(self, operand: Expr, over: Range, where: Expr | None) -> Expr:
        """Add over the horizon, with a mask. A term that is out of reach drops the row."""
        counter, first, last, anchored = self.laid_out(over, operand)
        inner = replace(self, guards=[])
        index = ex.Index(over.name)
        operand = put_counter(operand, index, counter.expr)
        where = where and put_counter(where, index, counter.expr)
        mask = times(inner.within(over, first, last), inner.condition(where))
        term = wrapped(times(mask, inner.say(operand)))
        for margin, firm in (*inner.guards, Guard(NOW, anchored), Guard(LAST - NOW, anchored)):
            worst = margin.put(STEP, first if margin[STEP] > 0 else last)
            if not self.masks.proves(worst):
                # The guard must hold for an empty range, and must be about a term that is there.
                if_empty = margin[STEP] < 0 and self.masks.proves(margin.put(STEP, first - 1))
                is_whole = (first, last) == (FIRST, LAST)
                if where or over.stride != ONE or not firm or not (if_empty or is_whole):
                    raise UnsaidError
                self.guards.append(Guard(worst))
        return ZERO if term == ZERO else ex.Total(term)


def put_counter(expr: Expr, counter: ex.Index, value: Expr) -> Expr:
    """Put a value in place of a counter. One with `t` must stay at the position where it is."""
    if expr == counter:
        return value
    if counter not in find(ex.Index, [expr]):
        return expr
    moves = isinstance(expr, ex.Shift | ex.At | ex.Window | ex.Total)
    if moves and contains(value, ex.Step) and counter in find(ex.Index, children(expr)[:1]):
        raise UnsaidError
    if isinstance(expr, ex.Sum) and expr.over.name == counter.name:
        raise UnsaidError
    return map_children(expr, lambda part: put_counter(part, counter, value))


def wrapped(expr: Expr) -> Expr:
    """Let every shift and window wrap round, once a mask has the rows that they drop."""
    expr = map_children(expr, wrapped)
    if isinstance(expr, ex.Shift | ex.Window) and expr.edge is Edge.DROP:
        return replace(expr, edge=Edge.WRAP)
    return expr


def _is_short(over: Range, most: int) -> bool:
    match over.first, over.last, over.stride:
        case ex.Number(first), ex.Number(last), ex.Number(stride):
            return stride >= 1 and last - first < most * int(stride)
    return False


def _counted(over: Range) -> list[Expr]:
    ends = [Linear.of(each) for each in (over.first, over.last, over.stride)]
    if not _is_short(Range("", *(each.expr for each in ends)), MOST_TERMS):
        raise UnsaidError
    first, last, stride = (int(each.constant) for each in ends)
    return [ex.Number(float(k)) for k in range(first, last + 1, stride)]
