"""Port sums as the expressions that the partners define."""

from __future__ import annotations

from dataclasses import replace

from energyconv.ir import Constraint, Expr, Model, Node, Parameter, System, Value, Variable
from energyconv.ir import expressions as ex
from energyconv.ir.walk import add, rewrite
from energyconv.passes.names import Namer


class Inliner:
    """Gives one element its own names for the parameters and variables of others.

        sum(port.flow), where a defines 2 * x and b defines y    2 * a.x + b.y

    Removes the port sums and introduces those names. `borrowed` leads from each to the (element,
    name) behind it. The result of `node` has the same rows as the element, once its borrowed
    variables are identified with their owners'.
    """

    def __init__(self, system: System, element: Node) -> None:
        self._system, self._element = system, element
        self._namer = Namer(str, element.model.names)
        self._names: dict[tuple[type[Expr], str, str], str] = {}
        self._parameters: list[Parameter] = []
        self._variables: list[Variable] = []
        self._data: dict[str, Value] = {}
        self.borrowed: dict[str, tuple[str, str]] = {}

    def node(self, constraints: tuple[Constraint, ...]) -> Node:
        """Return the element with only these constraints, and no port in them."""
        own = self._element.model
        model = Model(own.name, constraints=constraints)
        model = model.map_expressions(lambda expr: rewrite(expr, self._inlined))
        model = replace(
            model,
            parameters=(*own.parameters, *self._parameters),
            variables=(*own.variables, *self._variables),
        )
        return Node(self._element.name, model, {**self._element.data, **self._data})

    def borrow(self, expr: Expr, owner: Node) -> Expr:
        """Return an expression of another element in this one's names."""

        def renamed(part: Expr) -> Expr:
            if not isinstance(part, ex.ParameterRef | ex.VariableRef):
                return part
            key = (type(part), owner.name, part.name)
            if key not in self._names:
                self._names[key] = name = self._namer.claim(f"{owner.name}.{part.name}")
                self.borrowed[name] = (owner.name, part.name)
                self._declare(part, name, owner)
            return type(part)(self._names[key])

        return expr if owner.name == self._element.name else rewrite(expr, renamed)

    def _declare(self, part: ex.ParameterRef | ex.VariableRef, name: str, owner: Node) -> None:
        if isinstance(part, ex.ParameterRef):
            self._parameters.append(replace(owner.model.parameter[part.name], name=name))
            self._data[name] = owner.data[part.name]
            return
        theirs = owner.model.variable[part.name]
        length = theirs.length and self.borrow(theirs.length, owner)
        self._variables.append(Variable(name, theirs.shape, theirs.by_scenario, length=length))

    def _inlined(self, expr: Expr) -> Expr:
        if isinstance(expr, ex.Add):
            return add(expr.terms)
        if not isinstance(expr, ex.PortSum):
            return expr
        terms = []
        for name, port in self._system.partners.get((self._element.name, expr.port), ()):
            partner = self._system.elements[name]
            if definition := partner.model.port[port].definition(expr.field):
                terms.append(self.borrow(definition, partner))
        return add(terms)
