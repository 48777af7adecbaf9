"""Give ports that merely hand out variables the types of GEMS, and make each balance a bus."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from energyconv.ir import Constraint, End, Expr, Hyperedge, Model, Node, Port, System
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies, degree, varies
from energyconv.ir.model import Relation
from energyconv.ir.system import meetings
from energyconv.ir.walk import find, negate, rewrite
from energyconv.passes.aliases import BARE_FIELD, BARE_TYPE
from energyconv.passes.arithmetic import ZERO, plus, signed_terms
from energyconv.passes.names import Namer
from energyconv.passes.probe import difference
from energyconv.passes.sharing import specialise

FLOW, QUANTITY = "flow", "quantity"
"""The port types, each with one field of its name. The first is that of the public libraries."""
_SUPPLY = "out output discharge production generation supply inflow import bought"
_DEMAND = "in input charge consumption demand load need export sold"
_VOTES = dict.fromkeys(_SUPPLY.split(), 1) | dict.fromkeys(_DEMAND.split(), -1)
_SIGNS = "Supply is positive, and demand negative"
_OPPOSITE: dict[Relation, Relation] = {"==": "==", "<=": ">=", ">=": "<="}


class _Balance(NamedTuple):
    """A row that adds ports up, the bus's port for them, and the sign that each has there."""

    row: str
    port: str
    signs: tuple[tuple[str, int], ...]
    is_turned: bool


class _Reading(NamedTuple):
    """The type of each bare port that an element reads, and its balances."""

    types: tuple[tuple[str, str], ...]
    balances: tuple[_Balance, ...]


def with_buses(system: System) -> System:
    """Let a row that adds up flows do so at one port, where supply is positive.

        a.x + b.y == c.z + d    sum(balance_port.flow) == d, with a: x, b: y and c: -z

    Removes the bare port type, and introduces `flow` for series and `quantity` for scalars.
    """
    ports = (port for model in system.instances for port in model.ports)
    if not any(port.type == BARE_TYPE for port in ports) or not _pairs_plainly(system):
        return system
    sums = {model: _sums_of_ports(model) for model in system.instances}
    types = {
        (m, p.name): _type_of(m, p) for m in system.instances for p in m.ports if p.definitions
    }
    readings = {n: _reading(system, e, sums[e.model], types) for n, e in system.elements.items()}
    if None in readings.values():
        return system
    merged = {
        (name, port): (balance.port, sign)
        for name, reading in readings.items()
        for balance in (reading.balances if reading else ())
        for port, sign in balance.signs
    }
    signs: dict[Model, dict[str, set[int]]] = {model: {} for model in system.instances}
    for (name, port), partners in system.partners.items():
        used = signs[system.elements[name].model].setdefault(port, set())
        used.update(merged.get(partner, ("", 1))[1] for partner in partners)

    def end(old: End, partner: tuple[str, str]) -> End:
        both = len(signs[system.elements[old.node].model][old.port]) > 1
        new, sign = merged.get(partner, (partner[1], 1))
        own = merged.get((old.node, old.port), (old.port,))[0]
        return End(old.node, _taken_in(own) if both and sign < 0 else own, old.role and new)

    def joined(edge: Hyperedge) -> Hyperedge:
        others = [(edge.name, each.role) for each in edge.ends if each.role]
        partners = others or [(each.node, each.port) for each in edge.ends[::-1]]
        return (
            replace(edge, ends=tuple(map(end, edge.ends, partners)))
            if _is_bare(system, edge)
            else edge
        )

    changed = replace(system, hyperedges=tuple(map(joined, system.hyperedges)))
    return specialise(changed, lambda e: readings[e.name], lambda m, r: _typed(m, r, signs[m]))


def with_flow_ports(model: Model) -> Model:
    """Make flows of the bare ports of a library's model, of which no partners are known."""

    def typed(port: Port) -> Port:
        definitions = tuple((FLOW, expr) for _, expr in port.definitions)
        return replace(port, type=FLOW, fields=(FLOW,), definitions=definitions)

    bare = {p.name: FLOW for p in model.ports if (p.type, p.fields) == (BARE_TYPE, (BARE_FIELD,))}
    ports = tuple(typed(port) if port.name in bare else port for port in model.ports)
    return _reading_as(replace(model, ports=ports), bare) if bare else model


def _reading_as(model: Model, types: Mapping[str, str]) -> Model:
    def read(expr: Expr) -> Expr:
        if isinstance(expr, ex.PortSum) and expr.port in types:
            return ex.PortSum(expr.port, types[expr.port])
        return expr

    return model.map_expressions(lambda expr: rewrite(expr, read))


def _taken_in(port: str) -> str:
    return f"{port}_as_demand"


def _is_bare(system: System, edge: Hyperedge) -> bool:
    return any(system.elements[e.node].model.port[e.port].type == BARE_TYPE for e in edge.ends)


def _pairs_plainly(system: System) -> bool:
    """Does each bare port meet only bare ones, in pairs of which one hands out and one reads?"""
    for edge in system.hyperedges:
        pairs = [[system.elements[n].model.port[p] for n, p in pair] for pair in meetings(edge)]
        if any(port.type == BARE_TYPE for pair in pairs for port in pair):
            kinds = {(port.type, port.fields) for pair in pairs for port in pair}
            ways = {(bool(one.definitions), bool(other.definitions)) for one, other in pairs}
            allowed = {(True, False)} if edge.model else {(True, False), (False, True)}
            if kinds != {(BARE_TYPE, (BARE_FIELD,))} or ways - allowed:
                return False
            if not edge.model and len(pairs) > 1:
                return False
    return True


def _sums_of_ports(model: Model) -> dict[str, dict[str, int]]:
    """For each row that only adds ports of its own to data, give the sign of each port."""
    uses = Counter(each.port for each in find(ex.PortSum, model.expressions()))
    found = {}
    for row in model.constraints if uses else ():
        terms = [(k, term) for k, term in signed_terms(difference(row)) if degree(term)]
        signs = {term.port: k for k, term in terms if isinstance(term, ex.PortSum)}
        are_own = all(uses[port] == 1 and model.port[port].type == BARE_TYPE for port in signs)
        if signs and len(signs) == len(terms) and are_own and row.ceiling is None:
            found[row.name] = signs
    return found


def _type_of(model: Model, port: Port) -> str:
    return FLOW if varies(port.definitions[0][1], model) & Varies.STEP else QUANTITY


def _reading(
    system: System,
    element: Node,
    sums: dict[str, dict[str, int]],
    offered: dict[tuple[Model, str], str],
) -> _Reading | None:
    """Return `None` if one port meets both types."""
    model, types = element.model, {}
    for port in model.ports:
        if port.type == BARE_TYPE and not port.definitions:
            partners = system.partners.get((element.name, port.name), ())
            kinds = {offered[system.elements[name].model, its] for name, its in partners}
            if len(kinds) > 1:
                return None
            types[port.name] = kinds.pop() if kinds else FLOW
    if not types:
        return _Reading((), ())
    rows = {row: signs for row, signs in sums.items() if all(types.get(p) == FLOW for p in signs)}
    namer, balances = Namer(str, model.names), []
    for row, signs in rows.items():
        way = _orientation(system, element, model.constraint[row], signs)
        port_name = namer.claim("balance_port" if len(rows) == 1 else f"{row}_port")
        turned = tuple((name, sign * way) for name, sign in signs.items())
        balances.append(_Balance(row, port_name, turned, way < 0))
    return _Reading(tuple(types.items()), tuple(balances))


def _orientation(system: System, element: Node, row: Constraint, signs: dict[str, int]) -> int:
    """Return 1 if the left side of a row is taken for supply, and -1 if the right is.

    The greater side is; else the one that the names suggest; else the one without the data.
    """
    one_sided = signs[next(iter(signs))] if len(set(signs.values())) == 1 else 0
    if row.relation != "==":
        return one_sided or (1 if row.relation == ">=" else -1)
    data = [(k, term) for k, term in signed_terms(difference(row)) if not degree(term)]
    named = [(k, each.name) for k, term in data for each in find(ex.ParameterRef, [term])]
    for port, sign in signs.items():
        named += [(sign, f"{n}_{p}") for n, p in system.partners.get((element.name, port), ())]
    votes = sum(k * _VOTES.get(w, 0) for k, name in named for w in re.split("[_.]", name.lower()))
    leaning = votes or one_sided or -sum(k for k, term in data if term != ZERO)
    return -1 if leaning < 0 else 1


def _typed(model: Model, reading: _Reading | None, signs: dict[str, set[int]]) -> Model:
    if reading is None or all(port.type != BARE_TYPE for port in model.ports):
        return model
    types, balances = dict(reading.types), {each.row: each for each in reading.balances}
    merged = {port for each in reading.balances for port, _ in each.signs}
    ports = [Port(each.port, FLOW, (FLOW,), description=_SIGNS) for each in reading.balances]
    for port in model.ports:
        if port.type != BARE_TYPE:
            ports.append(port)
        elif port.definitions:
            ports += _offering(model, port, signs.get(port.name) or {1})
        elif port.name not in merged:
            ports.append(replace(port, type=types[port.name], fields=(types[port.name],)))
    rows = (_balanced(r, balances[r.name]) if r.name in balances else r for r in model.constraints)
    new = replace(model, constraints=tuple(rows), ports=tuple(ports))
    is_bus = len(balances) == len(model.statements) == 1 and not model.parameters + model.variables
    name = "bus" if is_bus and new.constraints[0].relation == "==" else model.name
    return replace(_reading_as(new, types), name=name)


def _offering(model: Model, port: Port, signs: set[int]) -> Iterator[Port]:
    kind, ((_, value),) = _type_of(model, port), port.definitions
    for sign in sorted(signs, reverse=True):
        name = _taken_in(port.name) if sign < 0 and len(signs) > 1 else port.name
        definitions = ((kind, value if sign > 0 else negate(value)),)
        yield replace(port, name=name, type=kind, fields=(kind,), definitions=definitions)


def _balanced(row: Constraint, balance: _Balance) -> Constraint:
    way = -1 if balance.is_turned else 1
    data = ((k * way, term) for k, term in signed_terms(difference(row)) if not degree(term))
    return replace(
        row,
        left=ex.PortSum(balance.port, FLOW),
        relation=_OPPOSITE[row.relation] if balance.is_turned else row.relation,
        right=plus(term if k < 0 else negate(term) for k, term in data),
    )
