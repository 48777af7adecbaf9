"""Write an object's equations and data together. Objects with equal equations share a model."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from energyconv.ir import Domain, Edge, End, Hyperedge, Model, Node, Shape, Value
from energyconv.ir.builder import ModelBuilder, Operand, Term, sum_of, t
from energyconv.ir.flat import Bools, Floats
from energyconv.ir.model import Relation
from energyconv.passes.names import Namer
from energyconv_shop.document.case import Key
from energyconv_shop.equations.points import OperatingPoint, Slot
from energyconv_shop.equations.study import MM3_PER_FLOW_HOUR, Item, Study

Data: TypeAlias = Floats | Bools | float | np.bool_
"""Values by (step, scenario), where either axis may have size 1."""
Per: TypeAlias = Literal["step", "hour", "Mm3"]
SIDES: dict[str, Relation] = {"min": ">=", "max": "<="}
HEAD_EFFECT = "head_effect"
"""The term of the objective that steers a round, and is 0 at its operating point."""
_OPEN = np.full((1, 1), np.nan)


class NodeBuilder:
    """Collects one node's equations and data: only the terms that its attributes call for."""

    def __init__(self, graph: GraphBuilder, kind: str, name: str, item: Item | None = None) -> None:
        self.study, self.point = graph.study, graph.point
        self.kind, self.name, self.item = kind, name, item
        self.model = ModelBuilder(kind)
        self.data: dict[str, Value] = {}
        self.variables: dict[str, Term] = {}
        self.switches: list[str] = []
        self._parameters: dict[str, Term] = {}
        self.ports: set[str] = set()
        self._costs: dict[str, list[Term]] = {}
        self._stochastic = self.study.shape[1] > 1

    @cached_property
    def hours(self) -> Term:
        self.data["hours"] = _compact(self.study.grid.hours)
        return self.model.parameter("hours", Shape.STEP)

    @cached_property
    def leader(self) -> Term | None:
        """The scenario whose decisions the current one copies, if any are common."""
        leaders = self.study.leaders
        return None if leaders is None else self.series("common_scenario", leaders)

    def series(self, name: str, values: Data) -> Term:
        """Declare a parameter by step, unless the node has it already."""
        if name not in self._parameters:
            self.data[name] = _compact(values)
            declared = self.model.parameter(name, Shape.STEP, by_scenario=self._stochastic)
            self._parameters[name] = declared
        return self._parameters[name]

    def number(self, name: str, value: Data) -> Term:
        """Declare a parameter that is constant in time, unless the node has it already."""
        if name not in self._parameters:
            self.data[name] = compact = _compact(value)
            declared = self.model.parameter(name, by_scenario=not isinstance(compact, float))
            self._parameters[name] = declared
        return self._parameters[name]

    def vector(self, name: str, values: Floats) -> Term:
        """Declare a table, with a column for each scenario if they differ."""
        table = np.array(values, dtype=float).reshape(len(values), -1)
        self.data[name] = table if table.shape[1] > 1 else table[:, 0]
        return self.model.parameter(name, Shape.VECTOR, by_scenario=table.shape[1] > 1)

    def variable(
        self,
        name: str,
        lower: Operand | None = 0,
        upper: Operand | None = None,
        domain: Domain = Domain.CONTINUOUS,
    ) -> Term:
        self.variables[name] = self.model.variable(
            name, lower=lower, upper=upper, domain=domain, follows=self.leader
        )
        return self.variables[name]

    def decided(self, name: str) -> Floats:
        """Record a yes-or-no decision. Return what this round holds it at; NaN where it is open."""
        self.switches.append(name)
        held = self.point.held or {}
        return held[self.item, name] if self.item and (self.item, name) in held else _OPEN

    def switch(self, name: str) -> Term:
        """Declare a binary variable, which an incremental round holds."""
        held = self.decided(name)
        if np.isnan(held).all():
            return self.variable(name, upper=1, domain=Domain.BINARY)
        lower, upper = self.series(f"{name}_min", held > 0), self.series(f"{name}_max", held != 0)
        domain = Domain.BINARY if np.isnan(held).any() else Domain.CONTINUOUS
        return self.variable(name, lower, upper, domain)

    def capped(self, name: str, limit: str, values: Data) -> Term:
        """Declare a variable from 0 up to a limit, which is NaN where there is none."""
        if not np.isnan(values).any():
            return self.variable(name, upper=self.series(limit, values))
        variable = self.variable(name)
        self.limit(limit, variable, "<=", values)
        return variable

    def limit(
        self,
        name: str,
        quantity: Term,
        relation: Relation,
        values: Data,
        penalty: Data | tuple[Data, Data] = math.nan,
        *,
        per: Per = "hour",
        term: str = "penalties",
        scale: Term | None = None,
    ) -> None:
        """Hold a quantity to values that are NaN where off; softly where `penalty` is not NaN.

        A pair of penalties prices too much and too little. `scale` multiplies the values.
        """
        if np.isnan(values).all():
            return
        bound = self.series(name, np.nan_to_num(values))
        bound = bound if scale is None else scale * bound
        above, below = penalty if isinstance(penalty, tuple) else (penalty, penalty)
        if relation != ">=" and not np.isnan(above).all():
            bound += self.slack(f"{name}_excess", above, per, term)
        if relation != "<=" and not np.isnan(below).all():
            bound -= self.slack(f"{name}_shortfall", below, per, term)
        rows = {"<=": quantity <= bound, ">=": quantity >= bound, "==": quantity == bound}
        self.constrain(f"{name}_rule", rows[relation], ~np.isnan(values), f"{name}_flag")

    def rise(self, quantity: Term, name: str = "", initial: float = math.nan) -> Term:
        """Return the change from the step before. Without an initial value, step 0 gets no row."""
        if math.isnan(initial):
            return quantity - quantity[t - 1, Edge.DROP]
        return quantity - quantity.previous(self.number(name, initial))

    def ramp(
        self,
        names: tuple[str, str],
        rise: Term,
        penalties: tuple[Data, Data],
        term: str,
        per: Per = "step",
    ) -> None:
        """Hold a change to the attributes that limit its rise and its fall in an hour."""
        assert self.item is not None
        for name, change, penalty in zip(names, (rise, -rise), penalties, strict=True):
            most = self.item.series(name)
            if self.study.settings.number("ramp_code", 0) >= 0 and not np.isnan(most).all():
                self.limit(name, change, "<=", most, penalty, per=per, term=term, scale=self.hours)

    def constrain(self, name: str, relation: Term, active: Bools | np.bool_, flag: str) -> None:
        """Add rows at the steps that are active, with a parameter to say which if not all are."""
        where = None if active.all() else self.series(flag, active)
        self.model.constrain(name, relation, where=where)

    def slack(self, name: str, penalty: Data, per: Per, term: str) -> Term:
        """Return a priced variable, which counts as 0 where the penalty is NaN."""
        soft = ~np.isnan(penalty)
        variable = self.variable(name)
        self.charge(term, f"{name}_cost", np.nan_to_num(penalty), variable, per)
        return variable if soft.all() else self.series(f"{name}_allowed", soft) * variable

    def charge(self, term: str, name: str, price: Data, quantity: Term, per: Per = "hour") -> None:
        """Add price times quantity to one of the terms of SHOP's objective."""
        if np.any(price):
            rate = self.series(name, price)
            if per != "step":
                rate = (MM3_PER_FLOW_HOUR * self.hours if per == "Mm3" else self.hours) * rate
            self.cost(term, rate * quantity)

    def cost(self, term: str, amount: Term) -> None:
        self._costs.setdefault(term, []).append(amount)

    def offer(self, port: str, field: str, value: Operand) -> None:
        """Hand one value to the partners of a port, whose type is named after it."""
        if port not in self.ports:
            self.ports.add(port)
            self.model.port(port, field, **{field: value})

    def receive(self, port: str, field: str) -> Term:
        self.ports.add(port)
        return self.model.incoming(port, field, field)

    def _value_heads(self) -> None:
        """Add what each variable is worth through the heads, to first order about the point."""
        for name, variable in self.variables.items():
            if self.item and np.any(margin := self.point.margins.get((self.item, name), 0.0)):
                reference = self.series(f"reference_{name}", self.point.values[self.item, name])
                self.charge(HEAD_EFFECT, f"{name}_head_cost", -margin, variable - reference, "step")

    def build(self) -> Model:
        self._value_heads()
        for term, amounts in self._costs.items():
            self.model.cost(term, sum_of(amounts))
        return self.model.build()


class GraphBuilder:
    """The nodes of a study, and the connections between their ports."""

    def __init__(self, study: Study, point: OperatingPoint) -> None:
        self.study, self.point = study, point
        self._nodes: dict[Key, NodeBuilder] = {}
        self._connections: list[tuple[End, End]] = []
        self._namer = Namer(str, study.names.values())

    def __getitem__(self, item: Item) -> NodeBuilder:
        if item.key not in self._nodes:
            self._nodes[item.key] = NodeBuilder(self, item.kind, self.study.names[item.key], item)
        return self._nodes[item.key]

    def implicit(self, kind: str, name: str) -> NodeBuilder:
        """Add a node for something that SHOP has without an object, such as a price area."""
        node = NodeBuilder(self, kind, self._namer.claim(name))
        self._nodes[Key("", node.name)] = node
        return node

    def join(self, giver: NodeBuilder, port: str, taker: NodeBuilder, other_port: str) -> None:
        self._connections.append((End(giver.name, port), End(taker.name, other_port)))

    def fetch(self, taker: Item, port: str, giver: Item, field: str, value: Term) -> Term:
        """Return an expression of one object for the equations of another, through a port."""
        if giver is taker:
            return value
        self[giver].offer(field, field, value)
        self.join(self[giver], field, self[taker], port)
        return self[taker].receive(port, field)

    def total(self, taker: Item, port: str, field: str, parts: Mapping[Item, Term]) -> Term:
        """Return the sum of an expression of each of several objects."""
        for giver, value in parts.items():
            self.fetch(taker, port, giver, field, value)
        return self[taker].receive(port, field)

    def switches(self) -> list[Slot]:
        nodes = self._nodes.values()
        return [(node.item, name) for node in nodes if node.item for name in node.switches]

    def nodes(self) -> tuple[Node, ...]:
        """Finish the nodes, in the order of the case. Further variants of a model are numbered."""
        models: dict[tuple[object, ...], Model] = {}
        variants: Counter[str] = Counter()
        finished = []
        for key in dict.fromkeys((*self.study.items, *self._nodes)):
            if node := self._nodes.get(key):
                built = node.build()
                model = models.get(signature := (node.kind, built.equations))
                if model is None:
                    variants[node.kind] += 1
                    suffix = f"_{variants[node.kind]}" if variants[node.kind] > 1 else ""
                    model = models[signature] = replace(built, name=node.kind + suffix)
                place = node.item.source.place if node.item else None
                finished.append(Node(node.name, model, node.data, place=place, kind=node.kind))
        return tuple(finished)

    def hyperedges(self) -> tuple[Hyperedge, ...]:
        return tuple(
            Hyperedge(self._namer.claim(f"{ends[0].node}_to_{ends[1].node}"), ends)
            for ends in self._connections
        )


def _compact(values: Data) -> Value:
    """Return values without the axes along which they do not vary."""
    table: Floats = np.array(values, dtype=float, ndmin=2) + 0.0
    if len(table) > 1 and (table == table[:1]).all():
        table = table[:1]
    if table.shape[1] > 1 and (table != table[:, :1]).any():
        return table
    column: Floats = table[:, 0].copy()
    return column if len(table) > 1 else float(table[0, 0])
