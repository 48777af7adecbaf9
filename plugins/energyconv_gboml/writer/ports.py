"""Let only variables cross ports, since a hyperedge cannot read the parameters of a node.

    a port hands over cop * x        the variable kw, and the row kw == cop * x
    a row has parameters and a port  the variable in_kw in the row, and a hyperedge that sums it

Where that would change the problem, a port stays as it is, and its parameters become globals.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache

import numpy as np

from energyconv.compile.group import Group
from energyconv.ir import Constraint, Edge, Expr, Model, Node, Port, Shape, System, Variable
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies, degree, varies
from energyconv.ir.model import expressions_of
from energyconv.ir.walk import contains, find, rewrite, walk
from energyconv.passes.arithmetic import ONE
from energyconv.passes.names import Namer
from energyconv.passes.port_variables import define_fields
from energyconv.passes.positions import may_drop
from energyconv.passes.probe import Probe


@np.errstate(all="ignore")
def ports_to_variables(system: System) -> System:
    if not system.partners:
        return system
    ports = _Ports(system)
    system = system.map_models(ports.handing_over)
    return system.map_elements(lambda element: ports.taking_in(system, element))


def with_inflows(
    model: Model, shapes: Mapping[ex.PortSum, Shape]
) -> tuple[Model, dict[ex.PortSum, str]]:
    """Put variables in the place of some port sums in the constraints, and return their names."""
    namer = Namer(str, (*model.parameter, *model.variable))
    names = {each: namer.claim(f"{each.port}_{each.field}_in") for each in shapes}
    variables = (
        Variable(name, shapes[each], False, description=f"the sum of {each.field} at {each.port}")
        for each, name in names.items()
    )

    def replaced(part: Expr) -> Expr:
        return (
            ex.VariableRef(names[part]) if isinstance(part, ex.PortSum) and part in names else part
        )

    rows = Model("", constraints=model.constraints).map_expressions(lambda e: rewrite(e, replaced))
    model = replace(model, variables=(*model.variables, *variables), constraints=rows.constraints)
    return model, names


def handing_over(model: Model, fields: list[tuple[Port, str]]) -> Model:
    """Give each of these port fields a variable. The rows that define them have no names."""
    own, model = model.constraint, define_fields(model, fields)
    rows = tuple(row if row.name in own else replace(row, named=False) for row in model.constraints)
    return replace(model, constraints=rows)


class _Ports:
    """`_fixed` has the fields for which no variable can stand, and `_read` those in use."""

    def __init__(self, system: System) -> None:
        self._probe = probe = Probe(system)
        self._fixed: set[str] = set()
        self._read: set[tuple[Model, str, str]] = set()
        for group in probe.groups.values():
            self._fixed.update(each.field for each in find(ex.PortSum, self._as_data(group)))
        reads = {model: set(find(ex.PortSum, _row_parts(model))) for model in system.instances}
        for (name, port), partners in system.partners.items():
            fields = [
                each.field for each in reads[system.elements[name].model] if each.port == port
            ]
            for partner, its_port in partners if fields else ():
                model = system.elements[partner].model
                self._read.update((model, its_port, field) for field in fields)
        for model, port, field in self._read:
            definition = model.port[port].definition(field)
            if definition is not None and not self._is_finite(probe.groups[model], definition):
                self._fixed.add(field)
        self._wanted, self._receiving = cache(self._wanted_sums), cache(_receiving)

    def handing_over(self, model: Model) -> Model:
        fields = [
            (port, field)
            for port in model.ports
            for field, definition in port.definitions
            if (model, port.name, field) in self._read and field not in self._fixed
            if contains(definition, ex.ParameterRef) or not model.variables
        ]
        return handing_over(model, fields) if fields else model

    def taking_in(self, system: System, element: Node) -> Node:
        shapes = []
        for each in self._wanted(element.model):
            partners = system.partners.get((element.name, each.port), ())
            models = ((system.elements[name].model, port) for name, port in partners)
            given = [(m.port[port].definition(each.field), m) for m, port in dict.fromkeys(models)]
            axes = [varies(definition, model) for definition, model in given if definition]
            if axes:
                by_step = any(axis & Varies.STEP for axis in axes)
                shapes.append((each, Shape.STEP if by_step else Shape.SCALAR))
        return (
            replace(element, model=self._receiving(element.model, *shapes)) if shapes else element
        )

    def _wanted_sums(self, model: Model) -> list[ex.PortSum]:
        """Without variables there is no node, and the hyperedge has the parameters."""
        rows = (ex.Add(expressions_of(row)) for row in model.constraints if model.variables)
        sums = find(ex.PortSum, (row for row in rows if contains(row, ex.ParameterRef)))
        return [each for each in dict.fromkeys(sums) if each.field not in self._fixed]

    def _is_finite(self, group: Group, expr: Expr) -> bool:
        """Does an expression have a finite constant at every step?"""
        if may_drop(expr, group.model) or contains(expr, ex.Index):
            return False
        is_plain = not contains(expr, ex.ParameterRef, ex.Number, ex.Divide)
        return is_plain or bool(np.isfinite(self._probe.all_values(group, expr)).all())

    def _as_data(self, group: Group) -> Iterator[Expr]:
        """Yield the expressions that need their ports to give just what is defined for them."""
        for each in group.model.variables:
            yield from filter(None, (each.lower, each.upper))
        for row in group.model.constraints:
            left, right, *others = expressions_of(row)
            yield from (*others, *([right] if row.ceiling else []))
            for side in (left, right):
                factors = _factors_of_ports(side)
                if degree(side) > 1 or not all(self._is_finite(group, each) for each in factors):
                    yield side
                yield from (each for each in walk(side) if getattr(each, "edge", 0) is Edge.DROP)


def _receiving(model: Model, *shapes: tuple[ex.PortSum, Shape]) -> Model:
    namer, (model, names) = Namer(str, model.constraint), with_inflows(model, dict(shapes))
    rows = (
        Constraint(namer.claim(each.port), ex.VariableRef(name), "==", each, named=False)
        for each, name in names.items()
    )
    return replace(model, constraints=(*model.constraints, *rows))


def _row_parts(model: Model) -> Iterator[Expr]:
    return (part for row in model.constraints for part in expressions_of(row))


def _factors_of_ports(expr: Expr) -> Iterator[Expr]:
    for part in walk(expr):
        match part:
            case ex.Multiply(left, right) if contains(part, ex.PortSum):
                yield right if contains(left, ex.PortSum) else left
            case ex.Divide(left, right) if contains(left, ex.PortSum):
                yield ex.Divide(ONE, right)
