"""A plant that is being rewritten, and the few operations that all bridges are made of."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from math import inf
from typing import Any, TypeVar, cast

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.passes.names import Namer
from energyconv.units.bridges.tables import later, same, table
from energyconv.units.plant import (
    VOLUME_PER_FLOW_HOUR,
    Bus,
    Column,
    Omission,
    Plant,
    Quantity,
    Residue,
    Row,
    Series,
    Size,
    Source,
    Term,
    Unit,
)

U = TypeVar("U", bound=Unit)


def owner_of(unit: Unit) -> str:
    """Return the name that the user knows a part by."""
    return unit.component or unit.name


class Bench:
    """`parts` has the units, columns and rows by name. `frame` gives the steps and scenarios."""

    def __init__(self, plant: Plant) -> None:
        self.frame, self.constant = plant, plant.constant
        self.steps, self.hours = plant.horizon.steps, table(plant.hours)
        self.volume_per_flow = VOLUME_PER_FLOW_HOUR * self.hours
        self.step = np.arange(self.steps).reshape(-1, 1)
        self.parts: dict[str, Unit] = {}
        self.auxiliary: dict[str, str] = {}
        self.losses: list[Omission] = []
        self.ground_name = ""
        self._names = Namer(str, plant.unit)
        self._readers: dict[tuple[str, Quantity], dict[str, None]] = {}
        for part in plant.unit.values():
            self.put(part)

    def plant(self) -> Plant:
        units = tuple(x for x in self.parts.values() if not isinstance(x, Column | Row))
        residue = Residue(tuple(self.of(Column)), tuple(self.of(Row)))
        return replace(self.frame, units=units, residue=residue, constant=self.constant)

    def of(self, kind: type[U]) -> list[U]:
        return [each for each in self.parts.values() if isinstance(each, kind)]

    def put(self, part: U) -> U:
        """Add a part, or replace the one of its name."""
        self._unlink(part.name)
        self.parts[part.name] = part
        for term in part.terms if isinstance(part, Row) else ():
            self._readers.setdefault((term.unit, term.quantity), {})[part.name] = None
        return part

    def now(self, part: U) -> U:
        """Return a part as it is after all changes so far."""
        return cast(U, self.parts[part.name])

    def change(self, part: U, **fields: Any) -> U:
        return self.put(replace(self.now(part), **fields))

    def remove(self, part: Unit) -> None:
        self._unlink(part.name)
        del self.parts[part.name]

    def add(self, kind: type[U], owner: Unit, label: str, purpose: str, **fields: Any) -> U:
        """Add an auxiliary part, named after its owner. `{}` in `purpose` is the owner."""
        name = self.name(owner, label, purpose)
        return self.put(kind(name=name, place=owner.place, component=owner_of(owner), **fields))

    def copy(self, part: U, label: str, purpose: str, **fields: Any) -> U:
        """Add an auxiliary part that is like another, but for some fields."""
        name = self.name(part, label, purpose)
        return self.put(replace(part, name=name, component=owner_of(part), **fields))

    def recast(self, part: Unit, kind: type[U], **fields: Any) -> U:
        """Replace a part by one of another kind, under its name."""
        known = {"name": part.name, "place": part.place, "component": part.component}
        return self.put(kind(**{**known, "kind": part.kind, **fields}))

    def name(self, owner: Unit, label: str, purpose: str) -> str:
        name = self._names.claim(f"{owner.name}_{label}")
        self.auxiliary[name] = purpose.replace("{}", self.describe(owner))
        return name

    def describe(self, part: Unit) -> str:
        """Say what a part is, in the source's terms."""
        if isinstance(part, Row | Column):
            what = "constraint" if isinstance(part, Row) else "variable"
            label = f"the {what} '{part.label}'" if part.label else f"a {what}"
            return self.auxiliary.get(part.name) or f"{label} of '{owner_of(part)}'"
        return f"'{part.name}'"

    @cached_property
    def ground(self) -> str:
        """A bus that gives and takes any amount at no cost: where a flow has no other end."""
        bus, source = self._names.claim("ground"), self._names.claim("ground_supply")
        self.put(Bus(name=bus))
        self.put(Source(name=source, bus=bus, min_power=-inf))
        self.auxiliary[bus] = "the free end of flows that stand for variables"
        self.auxiliary[source] = f"balances '{bus}' at no cost"
        self.ground_name = bus
        return bus

    def drop_idle_ground(self) -> None:
        """Remove the ground if all that stood on it has found another place."""
        ends = ("bus", "start", "end")
        parts = self.parts.values() if self.ground_name else ()
        there = [x for x in parts if any(getattr(x, end, "") == self.ground_name for end in ends)]
        if len(there) == 1:
            del self.parts[there[0].name], self.parts[self.ground_name]

    def readers(self, part: Unit, *quantities: Quantity) -> list[Row]:
        names = (name for each in quantities for name in self._readers.get((part.name, each), ()))
        return [row for name in dict.fromkeys(names) if isinstance(row := self.parts[name], Row)]

    def is_read_by_step(self, part: Unit, quantity: Quantity) -> bool:
        return any(not row.single for row in self.readers(part, quantity))

    def is_single(self, name: str) -> bool:
        """Whether a part has one value for the whole horizon."""
        part = self.parts[name]
        return isinstance(part, Size) or (isinstance(part, Column) and part.single)

    def redirect(self, part: Unit, quantity: Quantity, *terms: Term) -> None:
        """Let every row read a sum of terms, without lags, in place of a quantity."""
        for row in self.readers(part, quantity):
            self.change(row, terms=tuple(_substituted(row.terms, (part.name, quantity), terms)))

    def row(
        self,
        owner: Unit,
        label: str,
        terms: Iterable[Term],
        lower: Series = 0.0,
        upper: Series = 0.0,
        *,
        single: bool = False,
    ) -> None:
        """Add `lower <= sum of terms <= upper` to the residue, unless it limits nothing."""
        if np.isfinite(lower).any() or np.isfinite(upper).any():
            sides: dict[str, Any] = {"lower": lower, "upper": upper, "single": single}
            self.add(Row, owner, label, _purpose(label), terms=tuple(terms), **sides)

    def column(self, owner: Unit, label: str, **fields: Any) -> Term:
        return Term(self.add(Column, owner, label, _purpose(label), **fields).name, "value")

    def between(
        self,
        owner: Unit,
        label: str,
        terms: Sequence[Term],
        limits: tuple[Series, Series],
        factor: Term | None,
        offset: Series = 0.0,
    ) -> None:
        """Add `lower * factor <= sum of terms - offset <= upper * factor`, where limits exist."""
        lower, upper, shift = *map(table, limits), table(offset)
        if factor is None:
            self.row(owner, label, terms, lower + shift, upper + shift)
            return
        sides = [(f"{label}_floor", lower, 0.0, inf), (f"{label}_ceiling", upper, -inf, 0.0)]
        for name, limit, low, high in [(label, lower, 0.0, 0.0)] if same(lower, upper) else sides:
            finite = np.isfinite(limit)
            times = factor._replace(coefficient=np.where(finite, -limit, 0.0))
            least, most = np.where(finite, low + shift, -inf), np.where(finite, high + shift, inf)
            self.row(owner, name, [*terms, times] if limit[finite].any() else terms, least, most)

    def pay(self, owner: Unit, label: str, terms: Sequence[Term], price: Series) -> None:
        """Pay `price` for each unit of a sum at each step, by a column that equals it."""
        if np.any(price):
            paid = self.column(owner, label, lower=-inf, cost=table(price))
            self.row(owner, f"{label}_toll", [*times(terms, -1.0), paid])

    def before(self, term: Term, *, cyclic: bool, lag: int = 1) -> Term:
        """Return a term some steps earlier. Before step 0 it is 0, unless it is cyclic."""
        inside = 1.0 if cyclic or not lag else (self.step >= lag) & (self.step < self.steps + lag)
        return term._replace(coefficient=table(term.coefficient) * inside, lag=lag)

    def at_first(self, value: float) -> Floats:
        """Return a series that is 0 after step 0."""
        return table(np.where(self.step == 0, value, 0.0))

    def expected(self, costs: Series) -> float:
        """Return the sum over the steps of a cost, weighted over the scenarios."""
        return float(self.frame.table(costs).sum(axis=0) @ self.frame.scenarios.weights)

    def lose(self, part: Unit, kind: str, message: str) -> None:
        """Record that what follows is no exact rewriting."""
        self.losses.append(Omission(kind, (owner_of(part),), message, changes_optimum=True))

    def _unlink(self, name: str) -> None:
        old = self.parts.get(name)
        for term in old.terms if isinstance(old, Row) else ():
            self._readers[term.unit, term.quantity].pop(name, None)


def times(terms: Iterable[Term], factor: Series) -> list[Term]:
    return [x._replace(coefficient=table(x.coefficient) * table(factor)) for x in terms]


def size_term(size: str | None) -> Term | None:
    return None if size is None else Term(size, "value")


def _purpose(label: str) -> str:
    return f"the {label.replace('_', ' ')} of {{}}"


def _substituted(
    terms: Iterable[Term], old: tuple[str, Quantity], new: Sequence[Term]
) -> Iterator[Term]:
    for term in terms:
        if (term.unit, term.quantity) != old:
            yield term
            continue
        for each in new:
            coefficient = table(term.coefficient) * later(each.coefficient, term.lag)
            yield Term(each.unit, each.quantity, coefficient, term.lag)
