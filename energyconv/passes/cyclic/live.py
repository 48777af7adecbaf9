"""Cyclic form by formulas alone, so that the data and the horizon can still be changed."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from energyconv.compile.group import Group
from energyconv.ir import Constraint, Cost, Edge, Expr, Model, Output, Port, Shape, System, Variable
from energyconv.ir import expressions as ex
from energyconv.ir.model import expressions_of
from energyconv.ir.walk import children, contains, find, negate, walk
from energyconv.passes.arithmetic import ONE, ZERO, plus, times
from energyconv.passes.conditions import LAST, NOW, Linear, Masks
from energyconv.passes.cyclic.baking import Baked, indices_in, range_of
from energyconv.passes.cyclic.check import (
    FUNCTIONS,
    INDEXED,
    CyclicCheck,
    Dialect,
    Statement,
    halves,
)
from energyconv.passes.cyclic.symbolic import Symbolic, UnsaidError, put_counter, wrapped
from energyconv.passes.probe import Probe

DropMode: TypeAlias = Mapping[Model, Collection[str]]
_COUNTS_STEPS = "Counts steps: a whole number, 0 or more"


@np.errstate(all="ignore")
def to_live_masks(system: System, baked: Baked, dialect: Dialect) -> tuple[System, DropMode]:
    """Put into cyclic form whatever has one that is right for any data and horizon.

        a row where t >= k               m * (left - right) <= 0, with m = min(1, max(0, t - k + 1))
        x[t+k], dropping the row         the same if it is all that the row needs, else masked
        x[t-1], counting 0 at the edge   min(1, t) * x[t-1]
        x[T-1], x[k]                     (x[t-1])[0], (x[t+k])[0]
        a range or a sum over i          i along the time axis, masked; a short sum term by term
        comparisons, logic and mod       min, max, floor, ceil and abs

    Removes those forms, and introduces nothing. A parameter that counts steps is taken to stay
    whole and not negative. What is left as it was may rest on the horizon, which `baked` records.
    Also returns the rows that still have shifts which drop them.
    """
    if _reads_ports_within_horizon(system):
        system, _ = _mapped(system, baked, dialect, ports=True)
    return _mapped(system, baked, dialect, ports=False)


def _mapped(
    system: System, baked: Baked, dialect: Dialect, *, ports: bool
) -> tuple[System, DropMode]:
    def needs_it(model: Model) -> bool:
        if ports:
            return any(_needs_saying(e) for port in model.ports for _, e in port.definitions)
        limited = any(each.over or each.where for each in model.statements)
        return limited or any(map(_needs_saying, model.expressions()))

    if not (chosen := set(filter(needs_it, system.instances))):
        return system, {}
    probe, drop_mode = Probe(system), {}
    check = CyclicCheck(probe, probe.steps, dialect)

    def changed(model: Model) -> Model:
        if model not in chosen:
            return model
        live = _LiveModel(probe, check, probe.groups[model], baked)
        new = replace(model, ports=tuple(map(live.port, model.ports))) if ports else live.model()
        new = model if new.equations == model.equations else new
        drop_mode[new] = live.drop_mode
        return new

    return system.map_models(changed), drop_mode


def _needs_saying(expr: Expr) -> bool:
    return any(
        isinstance(part, ex.At | ex.Sum | ex.Compare)
        or (isinstance(part, ex.Shift | ex.Window) and part.edge is not Edge.WRAP)
        or (isinstance(part, ex.Call) and part.function not in FUNCTIONS)
        for part in walk(expr)
    )


def _reads_ports_within_horizon(system: System) -> bool:
    """Is no field with an index in it read at a position that the horizon may lack?"""
    exprs = (expr for model in system.instances for expr in model.expressions())
    fields = {
        field
        for model in system.instances
        for port in model.ports
        for field, expr in port.definitions
        if _needs_saying(expr)
    }
    return bool(fields) and not any(
        isinstance(part, ex.Shift | ex.At | ex.Window)
        and part.edge is Edge.DROP
        and any(each.field in fields for each in find(ex.PortSum, [part]))
        for part in find(ex.Expr, exprs)
    )


class _LiveModel:
    """Each method returns its argument as it is, if that has no live form."""

    def __init__(self, probe: Probe, check: CyclicCheck, group: Group, baked: Baked) -> None:
        self._probe, self._check, self._group, self._baked = probe, check, group, baked
        self._masks = Masks(frozenset(p for p in _in_indices(group.model) if self._is_count(p)))
        self.drop_mode: set[str] = set()

    def model(self) -> Model:
        model = self._group.model
        rows = (self._statement(row) for row in model.constraints)
        costs = (self._statement(cost) for cost in model.costs)
        return replace(
            model,
            parameters=tuple(
                replace(each, description=_COUNTS_STEPS)
                if not each.description and ex.ParameterRef(each.name) in self._masks.counts
                else each
                for each in model.parameters
            ),
            variables=tuple(map(self._variable, model.variables)),
            constraints=tuple(filter(None, rows)),
            costs=tuple(filter(None, costs)),
            outputs=tuple(map(self._output, model.outputs)),
        )

    def port(self, port: Port) -> Port:
        return replace(port, definitions=tuple((f, self._whole(e)) for f, e in port.definitions))

    def _is_count(self, reference: ex.ParameterRef) -> bool:
        if self._probe.axes(self._group, reference):
            return False
        values = self._probe.all_values(self._group, reference)
        return bool(((values >= 0) & (values % 1 == 0)).all())

    def _variable(self, variable: Variable) -> Variable:
        if variable.shape is Shape.VECTOR:
            return variable
        lower, upper = (each and self._whole(each) for each in (variable.lower, variable.upper))
        return replace(variable, lower=lower, upper=upper)

    def _output(self, output: Output) -> Output:
        if self._check.holds(self._group, output.expression, in_output=True):
            return output
        compares = any(not self._probe.is_data(self._group, e) for e in _tests(output.expression))
        return output if compares else replace(output, expression=self._whole(output.expression))

    def _whole(self, expr: Expr) -> Expr:
        """Say an expression that has no row to drop."""
        if not _needs_saying(expr):
            return expr
        with suppress(UnsaidError):
            symbolic = self._symbolic([expr])
            said = symbolic.say(expr)
            if not symbolic.guards and self._check.holds(self._group, said):
                return said
        self._baked.horizon = True
        return expr

    def _symbolic(self, exprs: Iterable[Expr]) -> Symbolic:
        if not self._check.reads_series(self._group, exprs):
            raise UnsaidError
        return Symbolic(self._probe, self._group, self._masks)

    def _statement(self, statement: Statement) -> Statement | None:
        """Return `None` for a statement that has no instance in any horizon."""
        limited = statement.over or statement.where
        if not limited and not any(map(_needs_saying, expressions_of(statement))):
            return statement
        try:
            said = self._said(statement)
        except UnsaidError:
            self._baked.horizon = True
            return statement
        if said is None and not any(contains(e, ex.Query) for e in self._group.model.expressions()):
            return None
        plain = said and _with_sides(said, tuple(map(wrapped, _sides(said))))
        if plain is None or not all(self._check.statement(self._group, e) for e in halves(plain)):
            self._baked.horizon = True
            return statement
        if plain != said:
            self.drop_mode.add(statement.name)
        return said

    def _said(self, statement: Statement) -> Statement | None:
        symbolic = self._symbolic(expressions_of(statement))
        timed = symbolic.is_timed(ex.Add(expressions_of(statement)))
        parts, where = _sides(statement), statement.where
        mask: Expr = ONE
        if over := statement.over:
            if timed:
                raise UnsaidError
            counter, first, last, anchored = symbolic.laid_out(over, ex.Add(parts))
            if not anchored and not (self._masks.proves(first) and self._masks.proves(LAST - last)):
                raise UnsaidError
            index = ex.Index(over.name)
            parts = tuple(put_counter(part, index, counter.expr) for part in parts)
            where = where and put_counter(where, index, counter.expr)
            mask, timed = symbolic.within(over, first, last), True
        mask = times(mask, symbolic.condition(where))
        parts = tuple(map(symbolic.say, parts))
        margins = symbolic.margins()
        edges = self._masks.all_of(margins)
        if ZERO in (mask, edges):
            return None
        if isinstance(statement, Constraint):
            row = _with_sides(statement, self._masked(mask, parts))
            if _suits_drop_mode(row) and self._drops_just(row, margins):
                return row
        masked = tuple(map(wrapped, self._masked(times(mask, edges), parts)))
        is_summed = timed and isinstance(statement, Cost)
        return _with_sides(statement, (ex.Total(masked[0]),) if is_summed else masked)

    def _masked(self, mask: Expr, parts: tuple[Expr, ...]) -> tuple[Expr, ...]:
        """Write the mask only once, unless a side has to stand alone to be infinite."""
        names = (each.name for each in find(ex.ParameterRef, parts))
        if mask == ONE or len(parts) != 2 or ZERO in parts:
            return tuple(times(mask, part) for part in parts)
        if not all(self._check.is_finite(self._group, name) for name in names):
            return tuple(times(mask, part) for part in parts)
        return times(mask, plus((parts[0], negate(parts[1])))), ZERO

    def _drops_just(self, row: Constraint, margins: list[Linear]) -> bool:
        """Do the shifts and windows of a row drop it just where a margin is negative?"""
        own = []
        for part in find(ex.Expr, expressions_of(row)):
            if isinstance(part, ex.Shift | ex.Window):
                first, last = Linear.of(children(part)[1]), Linear.of(children(part)[-1])
                own += [NOW + first, LAST - NOW - last]
        return all(any(each.implies(margin) for each in own) for margin in margins)


def _suits_drop_mode(row: Constraint) -> bool:
    """Does a row have shifts or windows, which may all drop it and count from its own step?"""
    indexed = [part for part in find(ex.Expr, expressions_of(row)) if isinstance(part, INDEXED)]
    moves = [part for part in indexed if isinstance(part, ex.Shift | ex.Window)]
    if not moves or row.ceiling is not None or any(each.edge is not Edge.DROP for each in moves):
        return False
    inner = (child for part in indexed for child in children(part))
    return not any(contains(each, ex.Shift, ex.Window) for each in inner)


def _in_indices(model: Model) -> set[ex.ParameterRef]:
    """Return the parameters that are added up in an offset, an index or a range."""
    ends = [end for statement in model.statements for end in range_of(statement)]
    conditions = {part.where for part in find(ex.Sum, model.expressions())}
    indices = (each for each in indices_in(model.expressions()) if each not in conditions)
    return {each for index in (*ends, *indices) for each in _added_in(index)}


def _added_in(expr: Expr) -> Iterator[ex.ParameterRef]:
    for term in Linear.of(expr).terms:
        if isinstance(term, ex.ParameterRef):
            yield term
        elif isinstance(term, ex.Call) and term.function in ("min", "max", "trunc"):
            for argument in term.arguments:
                yield from _added_in(argument)


def _tests(expr: Expr) -> list[Expr]:
    return [part for part in walk(expr) if isinstance(part, ex.Compare | ex.Call)]


def _sides(statement: Constraint | Cost) -> tuple[Expr, ...]:
    return expressions_of(replace(statement, over=None, where=None))


def _with_sides(statement: Statement, parts: tuple[Expr, ...]) -> Statement:
    names = ("expression",) if isinstance(statement, Cost) else ("left", "right", "ceiling")
    sides: dict[str, Any] = dict(zip(names, parts, strict=False))
    return replace(statement, over=None, where=None, **sides)
