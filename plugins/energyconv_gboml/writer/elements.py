"""Work out the cases of every element, and which inputs they have baked in."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from energyconv.compile.definitions import definition_of, stored_value
from energyconv.ir import Constraint, Expr, Model, Node, System
from energyconv.ir import expressions as ex
from energyconv.ir.definitions import HORIZON, Input, references
from energyconv.ir.walk import contains, find
from energyconv.passes.arithmetic import ZERO
from energyconv.passes.bound_rows import bounds_to_rows, split_ranged_rows
from energyconv.passes.entries import for_each_entry
from energyconv.passes.port_inlining import Inliner
from energyconv_gboml.document.layout import Qualified
from energyconv_gboml.writer.algebra import is_integer_arithmetic
from energyconv_gboml.writer.cases import NamedCase
from energyconv_gboml.writer.plans import ElementData, StatementPlan
from energyconv_gboml.writer.probe import DerivedParameters


@dataclass
class ElementCases:
    """The statements of one element: in its `own` node, and `shared` with others in a hyperedge.

    `borrowed` leads from a name in a case to the (element, name) behind it, if that is another's.
    `lengths` has an entry for each vector that is not a series, which is 0 if it is empty.
    """

    element: Node
    lengths: dict[str, Expr] = field(default_factory=dict)
    own: list[NamedCase] = field(default_factory=list)
    shared: list[NamedCase] = field(default_factory=list)
    borrowed: Mapping[str, Qualified] = field(default_factory=dict)

    def origin(self, name: str) -> Qualified:
        return self.borrowed.get(name) or (self.element.name, name)


class _Plan(NamedTuple):
    """A model with free variables, and its statements without ports and with them."""

    model: Model
    local: list[StatementPlan]
    coupling: list[Constraint]


class _Coupling(NamedTuple):
    """Rows with the partners written out. `borrowed` has each owner as its rank among them."""

    model: Model
    plans: list[StatementPlan]
    borrowed: Mapping[str, tuple[int, str]]


class CaseBuilder:
    """`has_objective` says whether any element so far has a variable with a cost.

    `baked` has the values that the text rests on, each with the name of what it decides.
    """

    def __init__(self, system: System) -> None:
        self._system, self._steps = system, system.horizon.steps
        self._plans = {model: _plan(model) for model in system.instances}
        self._integers: dict[Input, bool] = {}
        self._couplings: dict[object, _Coupling] = {}
        self.derived = DerivedParameters()
        self.baked: dict[Input, str] = {}
        self.has_objective = False

    @np.errstate(all="ignore")
    def cases(self, element: Node, tied: Mapping[str, Qualified]) -> ElementCases:
        """`tied` has the aliases that `<-` cannot say, which become equalities."""
        model, local, coupling = self._plans[element.model]
        cases = ElementCases(element)
        data = self._data(Node(element.name, model, element.data), cases)
        cases.lengths = {name: self._length(name, data) for name in data.lengths}
        for statement in local:
            cases.own += self._lowered(statement, data, cases)
        if coupling or tied:
            self._couple(cases, data.node, tied)
        self.has_objective = self.has_objective or any(map(data.has_coefficient, model.costs))
        return cases

    def _data(self, node: Node, cases: ElementCases) -> ElementData:
        computed = {name for name in node.model.parameter if self._is_computed(cases.origin(name))}
        return ElementData(node, self._steps, self.derived, computed)

    def _is_computed(self, key: Input) -> bool:
        return definition_of(self._system, key).formula is not None and not self._is_integer(key)

    def _is_integer(self, key: Input) -> bool:
        """Will gboml hold this value as an integer?"""
        if key not in self._integers:
            self._integers[key] = False
            formula, value = (
                definition_of(self._system, key).formula,
                stored_value(self._system, key),
            )
            if formula is None:
                self._integers[key] = isinstance(value, float) and value.is_integer()
            elif is_integer_arithmetic(formula):
                reads = references(formula, key[0])
                self._integers[key] = all(self._is_integer(read) for _, read in reads)
        return self._integers[key]

    def _length(self, variable: str, data: ElementData) -> Expr:
        """gboml 0.1.10 refuses a length that is not an integer by its type."""
        count, length = data.lengths[variable], data.node.model.variable[variable].length or ZERO
        keys = [(data.node.name, each.name) for each in find(ex.ParameterRef, [length])]
        if count and is_integer_arithmetic(length) and all(map(self._is_integer, keys)):
            return length
        for key in (*keys, *([HORIZON] if contains(length, ex.StepCount) else [])):
            self.baked.setdefault(key, variable)
        return ex.Number(float(count))

    def _lowered(
        self, statement: StatementPlan, data: ElementData, cases: ElementCases
    ) -> list[NamedCase]:
        lowered = statement.lowered(data, HORIZON not in self.baked)
        for key in (*map(cases.origin, sorted(lowered.baked)), *[HORIZON] * lowered.bakes_horizon):
            self.baked.setdefault(key, statement.source.name)
        return lowered.cases

    def _couple(self, cases: ElementCases, node: Node, tied: Mapping[str, Qualified]) -> None:
        """Elements whose partners are alike share their rows, if these borrow only variables."""
        system, ports = self._system, node.model.port
        ends = [
            (port, *end) for port in ports for end in system.partners.get((node.name, port), ())
        ]
        owners = list(dict.fromkeys((node.name, *(name for _, name, _ in ends))))
        numbers = {name: number for number, name in enumerate(owners)}
        key = (node.model, *((p, numbers[n], system.elements[n].model, q) for p, n, q in ends))
        if not tied and key in self._couplings:
            model, plans, borrowed = self._couplings[key]
            inlined = Node(node.name, model, node.data)
            cases.borrowed = {name: (owners[k], own) for name, (k, own) in borrowed.items()}
        else:
            inlined, cases.borrowed = self._inlined(node, cases.element, tied)
            plans = list(map(StatementPlan, inlined.model.constraints))
            if not tied and inlined.model.parameters == node.model.parameters:
                borrowed = {name: (numbers[n], own) for name, (n, own) in cases.borrowed.items()}
                self._couplings[key] = _Coupling(inlined.model, plans, borrowed)
        data, foreign = self._data(inlined, cases), set(map(ex.VariableRef, cases.borrowed))
        for each in (case for plan in plans for case in self._lowered(plan, data, cases)):
            (cases.own if foreign.isdisjoint(each.case.references) else cases.shared).append(each)

    def _inlined(
        self, node: Node, element: Node, tied: Mapping[str, Qualified]
    ) -> tuple[Node, Mapping[str, Qualified]]:
        inliner, rows = Inliner(self._system, node), list(self._plans[element.model].coupling)
        for name, (owner, target) in tied.items():
            other = inliner.borrow(ex.VariableRef(target), self._system.elements[owner])
            equality = Constraint(f"same_{name}", ex.VariableRef(name), "==", other)
            rows.append(for_each_entry(node.model.variable[name], equality))
        return inliner.node(tuple(rows)), inliner.borrowed


def _plan(source: Model) -> _Plan:
    model = bounds_to_rows(split_ranged_rows(source))
    statements = list(map(StatementPlan, model.statements))
    local = [each for each in statements if not each.reads_ports]
    coupling = (each.source for each in statements if each.reads_ports)
    return _Plan(model, local, [each for each in coupling if isinstance(each, Constraint)])
