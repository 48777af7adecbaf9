"""Work out the cases of every element, once for all elements whose data makes no difference."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from energyconv.ir import Constraint, Cost, Expr, Model, Node, Shape, System, Value
from energyconv.ir import expressions as ex
from energyconv.ir.model import expressions_of
from energyconv.ir.walk import children, contains, walk
from energyconv.passes.bound_rows import bounds_to_rows, entrywise, split_ranged_rows
from energyconv.passes.port_inlining import Inliner
from energyconv.passes.positions import explicit_positions
from energyconv_gboml.writer.cases import Item, has_variables
from energyconv_gboml.writer.lowering import Lowering
from energyconv_gboml.writer.sheet import DerivedParameters, Sheet, written_value
from energyconv_gboml.writer.statements import StatementWriter, sides_of


@dataclass
class Content:
    """What one element has to say: in its own node, and in a hyperedge.

    `borrowed` leads from a name in a case to the (element, name) behind it, if that is another's.
    `lengths` has the number of entries of each vector that is not a series, and how to write it.
    """

    element: Node
    values: Mapping[str, Value]
    lengths: Mapping[str, tuple[int, Expr]] = field(default_factory=dict)
    own: list[Item] = field(default_factory=list)
    shared: list[Item] = field(default_factory=list)
    borrowed: Mapping[str, tuple[str, str]] = field(default_factory=dict)

    def origin(self, name: str) -> tuple[str, str]:
        return self.borrowed.get(name) or (self.element.name, name)

    def add(self, items: Iterator[Item]) -> None:
        for item in items:
            references = item.case.references if self.borrowed else ()
            reaches = any(
                isinstance(each, ex.VariableRef) and each.name in self.borrowed
                for each in references
            )
            (self.shared if reaches else self.own).append(item)


class _Reading:
    """How a statement uses its parameters, which says whose data can change its cases."""

    def __init__(self, statement: Constraint | Cost) -> None:
        self.statement = statement
        parts = [part for expr in expressions_of(statement) for part in walk(expr)]
        self.reads_ports = any(isinstance(part, ex.PortSum) for part in parts)
        self.parameters = tuple(
            dict.fromkeys(part.name for part in parts if isinstance(part, ex.ParameterRef))
        )
        self.variables = tuple(
            dict.fromkeys(part.name for part in parts if isinstance(part, ex.VariableRef))
        )
        divisors = [part.right for part in parts if isinstance(part, ex.Divide)]
        self._divisors = {each.name for each in divisors if isinstance(each, ex.ParameterRef)}
        self._always_careful = any(
            isinstance(part, ex.Number) and not math.isfinite(part.value) for part in parts
        ) or any(
            children(each) or each in (ex.Number(0.0), ex.Step()) or isinstance(each, ex.Index)
            for each in divisors
        )
        self._is_plain = (
            all(map(_is_plain, sides_of(statement))) and not statement.over and not statement.where
        )

    def is_careful(self, values: Mapping[str, Value], endless: frozenset[str]) -> bool:
        if self._always_careful or not endless.isdisjoint(self.parameters):
            return True
        return any(not np.all(values[name]) for name in self._divisors)

    def fingerprint(self, values: Mapping[str, Value], careful: bool) -> Hashable:
        """In plain arithmetic only the sizes of the data matter; elsewhere its values may."""
        found = (values[name] for name in self.parameters)
        if self._is_plain and not careful and self.variables:
            return tuple(len(each) if isinstance(each, np.ndarray) else None for each in found)
        return (
            careful,
            *(each.tobytes() if isinstance(each, np.ndarray) else each for each in found),
        )


class Elements:
    def __init__(self, system: System) -> None:
        self._system, self._steps = system, system.horizon.steps
        self._plans: dict[Model, tuple[Model, list[_Reading], frozenset[str]]] = {}
        self._items: dict[Hashable, list[Item]] = {}
        self.derived = DerivedParameters()
        self.has_objective = False

    def content(self, element: Node, tied: Mapping[str, tuple[str, str]]) -> Content:
        """`tied` has the aliases that `<-` cannot say, which become equalities."""
        model, readings, named = self._plan(element.model)
        own = _Own(Node(element.name, model, element.data), self._steps, self.derived)
        content = Content(element, own.values, own.lengths)
        for reading in readings:
            if not reading.reads_ports:
                content.own += self._cached(reading, own, named)
        coupling = [each.statement for each in readings if each.reads_ports]
        if coupling or tied:
            self._couple(content, own.node, coupling, tied, named)
        if not self.has_objective:
            self.has_objective = any(own.has_coefficient(cost) for cost in model.costs)
        return content

    def _plan(self, source: Model) -> tuple[Model, list[_Reading], frozenset[str]]:
        if source not in self._plans:
            halved = split_ranged_rows(source)
            model, named = (
                bounds_to_rows(halved),
                frozenset(each.name for each in halved.statements),
            )
            self._plans[source] = (model, list(map(_Reading, model.statements)), named)
        return self._plans[source]

    def _cached(self, reading: _Reading, own: _Own, named: frozenset[str]) -> list[Item]:
        careful = reading.is_careful(own.values, own.endless)
        lengths = [own.lengths[name][0] for name in reading.variables if name in own.lengths]
        key = (reading, reading.fingerprint(own.values, careful), *lengths)
        if key not in self._items:
            self._items[key] = list(_items(own.sheet, reading.statement, careful, named))
        return self._items[key]

    def _couple(
        self,
        content: Content,
        node: Node,
        statements: list[Constraint | Cost],
        tied: Mapping[str, tuple[str, str]],
        named: frozenset[str],
    ) -> None:
        inliner = Inliner(self._system, node)
        rows = [each for each in statements if isinstance(each, Constraint)]
        for name, (owner, target) in tied.items():
            other = inliner.borrow(ex.VariableRef(target), self._system.elements[owner])
            rows.append(entrywise(node.model.variable[name], "", "==", other))
        joined = _Own(inliner.node(tuple(rows)), self._steps, self.derived)
        content.borrowed, content.values = inliner.borrowed, joined.values
        for row in joined.node.model.constraints:
            careful = _Reading(row).is_careful(joined.values, joined.endless)
            content.add(_items(joined.sheet, row, careful, named))


class _Own:
    """The data of one element. Its sheet is made only if a statement needs it."""

    def __init__(self, node: Node, steps: int, derived: DerivedParameters) -> None:
        self.node, self._steps, self._derived = node, steps, derived
        self.values = {name: written_value(node, name, steps) for name in node.model.parameter}
        self.endless = frozenset(
            name for name, value in self.values.items() if not _is_finite(value)
        )
        self.lengths = {
            each.name: self._length(each.length)
            for each in node.model.variables
            if each.shape is Shape.VECTOR and each.length
        }

    @cached_property
    def sheet(self) -> Sheet:
        return Sheet(self.node, self._steps, self._derived)

    @np.errstate(all="ignore")
    def has_coefficient(self, cost: Cost) -> bool:
        for case in StatementWriter(self.sheet, cost, True).cases():
            if case.over is None and case.where is None:
                frame, term = self.sheet.every_step, case.sides[0]
                moved = self.sheet.probe(term, frame) - self.sheet.numbers(term, frame)
                if (np.abs(moved[self.sheet.survives(term, frame)]) > 1e-12).any():
                    return True
        return False

    def _length(self, expr: Expr) -> tuple[int, Expr]:
        sheet = self.sheet
        count = max(int(sheet.whole(expr, sheet.once)[0][0]), 0)
        explicit = explicit_positions(expr, sheet.model, ex.Number(0.0))
        return count, Lowering(sheet, "length", False).range_end(explicit, count, sheet.once)


def _items(
    sheet: Sheet, statement: Constraint | Cost, careful: bool, named: frozenset[str]
) -> Iterator[Item]:
    cases = StatementWriter(sheet, statement, careful).cases()
    for number, case in enumerate(cases):
        label = f"_{case.label}" if case.label and len(cases) > 1 else ""
        name = statement.name + label if statement.name in named else ""
        yield Item(name, statement.name, statement.description, not number, case)


def _is_finite(value: Value) -> bool:
    return math.isfinite(value) if isinstance(value, float) else bool(np.isfinite(value).all())


def _is_plain(expr: Expr) -> bool:
    """Is this arithmetic on names, each read at a fixed distance from the step or at a fixed step?"""
    match expr:
        case ex.Shift(operand, index, edge) | ex.At(operand, index, edge):
            is_fixed = edge is not ex.Edge.ZERO and not contains(index, ex.ParameterRef)
            return is_fixed and _is_plain(operand)
        case ex.Total(operand):
            return has_variables(operand) and _is_plain(operand)
        case ex.Multiply(left, right) if ex.Number(0.0) in (left, right):
            return False
        case ex.Window() | ex.Sum() | ex.Call() | ex.Compare():
            return False
    return all(map(_is_plain, children(expr)))
