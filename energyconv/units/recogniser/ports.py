"""Tell which components stand behind the constants of a row, so that loads keep their names."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

import numpy as np

from energyconv.compile.tabulate import Tabulator
from energyconv.ir import Expr, Model, System
from energyconv.ir import expressions as ex
from energyconv.ir.flat import Floats
from energyconv.ir.model import expressions_of
from energyconv.ir.walk import contains, find
from energyconv.units.recogniser import kinds
from energyconv.units.recogniser.problem import Row, SeriesProblem
from energyconv.units.recogniser.tables import close


def trace_ports(system: System, problem: SeriesProblem) -> None:
    """Mark the rows that read ports as joining, and note the partners that give only data."""
    tracer = _Tracer(system)
    for row in problem.rows:
        offers = list(tracer.offers(row))
        row.joins |= bool(offers) or (
            problem.kinds[row.node] in kinds.BUSES and row.equality and len(row.terms) > 2
        )
        row.carrier = tracer.carrier(row)
        if offers and not row.total:
            _attribute(row, tracer.data(offers))


def adopt_rows(system: System, problem: SeriesProblem) -> None:
    """Give the rows of a hyperedge that has a kind to the one node of that kind that they read.

    GBOML has to state apart those equations of a node that read other nodes.
    """
    rows: dict[str, list[Row]] = {edge.name: [] for edge in system.hyperedges if edge.kind}
    for row in problem.rows:
        rows.get(row.node, []).append(row)
    for name, own in rows.items():
        read = {var.node for row in own for var in row.vars}
        owners = [node for node in read if problem.kinds[node] == problem.kinds[name]]
        for row in own if len(owners) == 1 else ():
            row.node = owners[0]


class _Tracer:
    def __init__(self, system: System) -> None:
        self._system = system
        self._position = {
            each.name: k for group in system.instances.values() for k, each in enumerate(group)
        }
        self._tabulate = cache(Tabulator(system))
        self._port_sums = cache(_port_sums)
        self._is_data = cache(lambda expr: not contains(expr, ex.VariableRef, ex.Query))

    def offers(self, row: Row) -> Iterator[tuple[str, Expr]]:
        """Yield each partner that the row's constraint reads, with what the partner defines."""
        elements = self._system.elements
        for port_sum in self._port_sums(elements[row.node].model, row.name):
            for name, port in self._system.partners.get((row.node, port_sum.port), ()):
                definition = elements[name].model.port[port].definition(port_sum.field)
                if definition is not None:
                    yield name, definition

    def carrier(self, row: Row) -> str:
        """Return the field that the row's constraint reads of its partners, if there is one."""
        model = self._system.elements[row.node].model
        fields = {each.field for each in self._port_sums(model, row.name)}
        return fields.pop() if len(fields) == 1 else ""

    def data(self, offers: list[tuple[str, Expr]]) -> dict[str, Floats]:
        found: dict[str, Floats] = {}
        for name, definition in offers:
            if self._is_data(definition):
                tabulation = self._tabulate(self._system.elements[name].model, definition)
                found[name] = found.get(name, 0.0) + tabulation.values[self._position[name]]
        return found


def _port_sums(model: Model, constraint: str) -> list[ex.PortSum]:
    if constraint not in model.constraint:
        return []
    return list(dict.fromkeys(find(ex.PortSum, expressions_of(model.constraint[constraint]))))


def _attribute(row: Row, data: dict[str, Floats]) -> None:
    """Credit the partners with the row's constant if their data adds up to it."""
    side = np.where(np.isfinite(row.sides.lower), row.sides.lower, row.sides.upper)
    total = sum(data.values(), np.zeros_like(side))
    for sign in (1.0, -1.0):
        if close(side, -sign * total).all():
            row.constants = {
                name: sign * np.broadcast_to(x, side.shape) for name, x in data.items()
            }
            return
