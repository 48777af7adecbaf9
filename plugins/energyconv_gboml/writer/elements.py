"""Work out the cases of every element, once for all elements whose data makes no difference."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from energyconv.compile.statements import instances
from energyconv.ir import Constraint, Cost, Expr, Model, Node, Shape, System, Value
from energyconv.ir import expressions as ex
from energyconv.ir.model import expressions_of
from energyconv.ir.walk import walk
from energyconv.passes.arithmetic import ZERO
from energyconv.passes.bound_rows import bounds_to_rows, split_ranged_rows
from energyconv.passes.entries import for_each_entry
from energyconv.passes.port_inlining import Inliner
from energyconv.passes.positions import explicit_positions
from energyconv_gboml.document.layout import Qualified
from energyconv_gboml.writer.cases import NamedCase, named_cases
from energyconv_gboml.writer.lowering import Lowering
from energyconv_gboml.writer.probe import DerivedParameters, ElementProbe, written_value
from energyconv_gboml.writer.statements import StatementWriter

_NEGLIGIBLE = 1e-12


class Length(NamedTuple):
    """The number of entries of a vector, and how to write it."""

    entries: int
    expr: Expr


@dataclass
class ElementCases:
    """The statements of one element: in its `own` node, and `shared` with others in a hyperedge.

    `borrowed` leads from a name in a case to the (element, name) behind it, if that is another's.
    `lengths` has an entry for each vector that is not a series.
    """

    element: Node
    values: Mapping[str, Value]
    lengths: Mapping[str, Length]
    own: list[NamedCase] = field(default_factory=list)
    shared: list[NamedCase] = field(default_factory=list)
    borrowed: Mapping[str, Qualified] = field(default_factory=dict)

    def origin(self, name: str) -> Qualified:
        return self.borrowed.get(name) or (self.element.name, name)


class _Data:
    """The data of one element. Its probe is made only if a statement needs it."""

    def __init__(self, node: Node, steps: int, derived: DerivedParameters) -> None:
        self.node, self._steps, self._derived = node, steps, derived
        self.values = {name: written_value(node, name, steps) for name in node.model.parameter}
        self.infinite = {name for name, value in self.values.items() if not _is_finite(value)}

    @cached_property
    def probe(self) -> ElementProbe:
        return ElementProbe(self.node, self._steps, self._derived)

    @cached_property
    def lengths(self) -> dict[str, Length]:
        vectors = (each for each in self.node.model.variables if each.shape is Shape.VECTOR)
        return {each.name: self._length(each.length or ZERO) for each in vectors}

    def fingerprint(self, names: Iterable[str]) -> Hashable:
        found = (self.values[name] for name in names)
        return tuple(each.tobytes() if isinstance(each, np.ndarray) else each for each in found)

    def has_coefficient(self, cost: Cost) -> bool:
        probe = self.probe
        scope = next(instances(probe, probe.group, cost))
        constant, exists = probe.numbers(cost.expression, scope)
        change = probe.at_random(cost.expression, scope) - constant
        return bool((np.abs(change[exists]) > _NEGLIGIBLE).any())

    def _length(self, expr: Expr) -> Length:
        probe = self.probe
        count = max(int(probe.whole(expr, probe.once)[0][0]), 0)
        explicit = explicit_positions(expr, probe.model, ZERO)
        return Length(
            count, Lowering(probe, "length", False).range_end(explicit, count, probe.once)
        )


class _Statement:
    """A statement, with the cases that it has had for earlier elements."""

    def __init__(self, source: Constraint | Cost) -> None:
        self.source = source
        parts = [part for expr in expressions_of(source) for part in walk(expr)]
        self.reads_ports = any(isinstance(part, ex.PortSum) for part in parts)
        parameters = (part.name for part in parts if isinstance(part, ex.ParameterRef))
        variables = (part.name for part in parts if isinstance(part, ex.VariableRef))
        self._parameters = tuple(dict.fromkeys(parameters))
        self._variables = tuple(dict.fromkeys(variables))
        divisors = [part.right for part in parts if isinstance(part, ex.Divide)]
        self._divisors = {each.name for each in divisors if isinstance(each, ex.ParameterRef)}
        numbers = (part.value for part in parts if isinstance(part, ex.Number))
        self._may_always_be_infinite = not all(map(math.isfinite, numbers)) or any(
            each == ZERO or not isinstance(each, ex.Number | ex.ParameterRef | ex.StepCount)
            for each in divisors
        )
        # By sizes, then by the parameters that were consulted, then by their values.
        self._known: dict[Hashable, dict[tuple[str, ...], dict[Hashable, list[NamedCase]]]] = {}

    def cases(self, data: _Data) -> list[NamedCase]:
        """Elements have equal cases if their sizes are equal, and the values consulted."""
        has_infinities = self._may_be_infinite(data)
        sizes = [np.shape(data.values[name]) for name in self._parameters]
        lengths = [data.lengths[name].entries for name in self._variables if name in data.lengths]
        alike = self._known.setdefault((has_infinities, *sizes, *lengths), {})
        for consulted, by_values in alike.items():
            if (known := by_values.get(data.fingerprint(consulted))) is not None:
                return known
        data.probe.consulted.clear()
        writer = StatementWriter(data.probe, self.source, has_infinities)
        cases = named_cases(self.source, writer.cases())
        consulted = tuple(sorted(data.probe.consulted))
        alike.setdefault(consulted, {})[data.fingerprint(consulted)] = cases
        return cases

    def _may_be_infinite(self, data: _Data) -> bool:
        if self._may_always_be_infinite or not data.infinite.isdisjoint(self._parameters):
            return True
        return any(not np.all(data.values[name]) for name in self._divisors)


class _Plan(NamedTuple):
    """A model with free variables, and its statements without ports and with them."""

    model: Model
    local: list[_Statement]
    coupling: list[_Statement]


class CaseBuilder:
    """`has_objective` says whether any element so far has a variable with a cost."""

    def __init__(self, system: System) -> None:
        self._system, self._steps = system, system.horizon.steps
        self._plans = {model: _plan(model) for model in system.instances}
        self.derived = DerivedParameters()
        self.has_objective = False

    @np.errstate(all="ignore")
    def cases(self, element: Node, tied: Mapping[str, Qualified]) -> ElementCases:
        """`tied` has the aliases that `<-` cannot say, which become equalities."""
        model, local, coupling = self._plans[element.model]
        data = _Data(Node(element.name, model, element.data), self._steps, self.derived)
        cases = ElementCases(element, data.values, data.lengths)
        for statement in local:
            cases.own += statement.cases(data)
        if coupling or tied:
            self._couple(cases, data.node, coupling, tied)
        self.has_objective = self.has_objective or any(map(data.has_coefficient, model.costs))
        return cases

    def _couple(
        self,
        cases: ElementCases,
        node: Node,
        coupling: list[_Statement],
        tied: Mapping[str, Qualified],
    ) -> None:
        inliner = Inliner(self._system, node)
        rows = [each.source for each in coupling if isinstance(each.source, Constraint)]
        for name, (owner, target) in tied.items():
            other = inliner.borrow(ex.VariableRef(target), self._system.elements[owner])
            equality = Constraint(f"same_{name}", ex.VariableRef(name), "==", other)
            rows.append(for_each_entry(node.model.variable[name], equality))
        data = _Data(inliner.node(tuple(rows)), self._steps, self.derived)
        cases.borrowed, cases.values = inliner.borrowed, data.values
        foreign = set(map(ex.VariableRef, inliner.borrowed))
        for row in data.node.model.constraints:
            for each in _Statement(row).cases(data):
                is_own = foreign.isdisjoint(each.case.references)
                (cases.own if is_own else cases.shared).append(each)


def _plan(source: Model) -> _Plan:
    model = bounds_to_rows(split_ranged_rows(source))
    statements = list(map(_Statement, model.statements))
    local = [each for each in statements if not each.reads_ports]
    return _Plan(model, local, [each for each in statements if each.reads_ports])


def _is_finite(value: Value) -> bool:
    return math.isfinite(value) if isinstance(value, float) else bool(np.isfinite(value).all())
