"""A record of the inputs that went into fixed numbers."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from energyconv.compile.group import Group
from energyconv.ir import Constraint, Cost, Expr
from energyconv.ir import expressions as ex
from energyconv.ir.model import expressions_of
from energyconv.ir.walk import children, find
from energyconv.passes.probe import Probe


@dataclass
class Baked:
    """`values` has (element, parameter) pairs. With `horizon`, the number of steps went in too."""

    values: set[tuple[str, str]] = field(default_factory=set)
    horizon: bool = False

    def add(self, probe: Probe, group: Group, exprs: Iterable[Expr]) -> None:
        """Record all that some expressions read, also through ports."""
        for part in find(ex.Expr, exprs):
            if isinstance(part, ex.ParameterRef):
                self.values.update((each.name, part.name) for each in group.elements)
            elif isinstance(part, ex.PortSum):
                for link in probe.links(group, part):
                    self.add(probe, link.group, [link.definition])


def indices_in(exprs: Iterable[Expr]) -> Iterator[Expr]:
    """Yield the offsets, indices, and the ranges and conditions of sums."""
    for part in find(ex.Expr, exprs):
        if isinstance(part, ex.Shift | ex.At | ex.Window | ex.Sum):
            yield from children(part)[1:]


def range_of(statement: Constraint | Cost) -> tuple[Expr, ...]:
    over = statement.over
    return (over.first, over.last, over.stride) if over else ()


def structure_of(statement: Constraint | Cost) -> Iterator[Expr]:
    """Yield all that decides which rows and terms a statement has."""
    yield from indices_in(expressions_of(statement))
    yield from range_of(statement)
    yield from filter(None, [statement.where])
