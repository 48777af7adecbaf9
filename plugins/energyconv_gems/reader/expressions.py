"""Read the expressions of one model: resolve their names, and check what each place allows."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from energyconv.diagnostics import Code, Place, listing
from energyconv.errors import InvalidInputError
from energyconv.io.scalars import parse_number
from energyconv.io.yaml_tree import YamlNode, YamlScalar
from energyconv.ir import Expr
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import degree
from energyconv.ir.walk import children, find, walk
from energyconv_gems import codes
from energyconv_gems.document.attachments import PortType
from energyconv_gems.reader.parser import Parser
from energyconv_gems.reader.records import Source
from energyconv_gems.reader.tokens import Token, tokenise

_PLACEHOLDER = ex.Number(1.0)
"""Stands for a wrong name, so that the rest of the expression is still checked."""


@dataclass(eq=False)
class ExpressionReader:
    """The names of a model. A port whose type is unknown has `None` for it."""

    source: Source
    lines: Sequence[str]
    model: str
    parameters: Collection[str]
    variables: Collection[str]
    constraints: Collection[str]
    ports: Mapping[str, PortType | None]
    definitions: dict[tuple[str, str], Expr] = field(default_factory=dict)
    _what: str = ""
    _is_output: bool = False

    def read(self, node: YamlNode, what: str, *, is_output: bool = False) -> Expr:
        self._what, self._is_output = f"{what} of model '{self.model}'", is_output
        node.as_text(self._what)
        assert isinstance(node, YamlScalar)
        expr = Parser(tokenise(node, self.lines), self._what, self, self.source).parse()
        for part in walk(expr):
            if isinstance(part, ex.Shift | ex.At | ex.Window | ex.Sum):
                for index in children(part)[1:]:
                    self.require_data(index, "an index")
        return expr

    def bound(self, node: YamlNode | None, what: str, absent: float) -> Expr | None:
        """Read a bound. `absent` is the infinity that means none."""
        if node is None or not (text := node.as_text(what).strip()):
            return None
        number = None if text.strip("+- ") in self.parameters else parse_number(text)
        if number is not None and math.isinf(number):
            self.source.not_for_gemspy("GemsPy has no infinite literal", node.place, "omit it")
            return None if number == absent else ex.Number(number, place=node.place)
        if number is not None and text.startswith("+") and not math.isnan(number):
            # To YAML this is a number, though the grammar has no unary plus.
            return ex.Number(number, place=node.place)
        expr = self.read(node, what)
        self.require_data(expr, "a bound")
        self.require_linear(expr)
        return expr

    def require_data(self, expr: Expr, role: str) -> None:
        for part in walk(expr):
            if isinstance(part, ex.VariableRef | ex.PortSum | ex.Query):
                name = part.port if isinstance(part, ex.PortSum) else part.name
                fault = f"has '{name}' in {role}, which may hold only parameters and numbers"
                raise self.fault(codes.BAD_EXPRESSION, fault, part.place)

    def require_linear(self, expr: Expr) -> None:
        """Refuse what only an extra output may hold."""
        for part in walk(expr):
            if isinstance(part, ex.Compare):
                fault = "has a comparison, which stands only at the top of a constraint"
                raise self.fault(codes.BAD_EXPRESSION, fault, part.place)
            if isinstance(part, ex.Query):
                fault = f"has {part.quantity}(), which only an extra output may use"
                raise self.fault(codes.BAD_EXPRESSION, fault, part.place)
        if degree(expr) > 1:
            while worse := [part for part in children(expr) if degree(part) > 1]:
                expr = worse[0]
            raise self.fault(
                codes.NOT_LINEAR, f"is not linear: {_why_not_linear(expr)}", expr.place
            )

    def forbid_ports(self, expr: Expr) -> None:
        if port := next(find(ex.PortSum, [expr]), None):
            fault = "reads a port, which only constraints and extra outputs may do"
            raise self.fault(codes.BAD_EXPRESSION, fault, port.place)

    def fault(self, code: Code, fault: str, place: Place | None) -> InvalidInputError:
        """Make an error about the expression that was read last."""
        return InvalidInputError.of(code, f"{self._what} {fault}", place)

    def value(self, name: Token) -> Expr:
        if name.text in self.variables:
            return ex.VariableRef(name.text, place=name.place)
        if name.text in self.parameters:
            return ex.ParameterRef(name.text, place=name.place)
        return self._unknown(name, "a parameter or a variable", [*self.parameters, *self.variables])

    def query(self, quantity: ex.Quantity, name: Token) -> Expr:
        known = self.constraints if quantity == "dual" else self.variables
        if name.text not in known:
            kind = "a constraint" if quantity == "dual" else "a variable"
            return self._unknown(name, kind, known)
        return ex.Query(quantity, name.text, place=name.place)

    def field(self, port: Token, field: Token, *, summed: bool) -> Expr:
        name = port.text if port.text in self.ports else self._port_of_type(port)
        kind = None if name is None else self.ports[name]
        if name is None or kind is None:
            return _PLACEHOLDER
        if field.text not in kind.fields:
            return self._unknown(field, f"a field of port type '{kind.id}'", kind.fields)
        own, written = self.definitions.get((name, field.text)), f"{name}.{field.text}"
        if summed and own is not None:
            fault = f"sums {written} over its connections, and the model defines that field itself"
            raise self.fault(codes.BAD_EXPRESSION, fault, port.place)
        if not summed and not self._is_output:
            fault = f"names {written} outside sum_connections(), which only an extra output may do"
            raise self.fault(codes.BAD_EXPRESSION, fault, port.place)
        if not summed:
            self.source.not_for_gemspy("GemsPy refuses a bare port field", port.place)
        return own or ex.PortSum(name, field.text, place=port.place)

    def _port_of_type(self, token: Token) -> str | None:
        ports = [name for name, kind in self.ports.items() if kind and kind.id == token.text]
        message = f"{self._what} names the port type '{token.text}' where a port is meant"
        if len(ports) == 1:
            hint = f"it is read as '{ports[0]}'; GemsPy would silently take the sum as 0"
            self.source.log.warn(codes.PORT_TYPE_AS_PORT, message, token.place, hint)
            return ports[0]
        if ports:
            hint = f"write one of {listing(ports)}"
            self.source.log.error(codes.PORT_TYPE_AS_PORT, message, token.place, hint)
        else:
            self._unknown(token, "a port", self.ports)
        return None

    def _unknown(self, name: Token, kind: str, known: Collection[str]) -> Expr:
        message = f"{self._what} uses '{name.text}', which is not {kind}"
        error = self.source.unknown(message, name.text, known, name.place)
        self.source.log.extend(error.diagnostics)
        return _PLACEHOLDER


def _why_not_linear(expr: Expr) -> str:
    match expr:
        case ex.Multiply():
            return "both factors hold variables"
        case ex.Divide():
            return "the divisor holds a variable"
        case ex.Call(function):
            return f"{function}() is applied to a variable"
    return "a power holds a variable"
