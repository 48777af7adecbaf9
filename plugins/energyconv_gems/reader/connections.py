"""Read the connections of a system file."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from energyconv.diagnostics import listing
from energyconv.errors import InvalidInputError
from energyconv.ir import End, Hyperedge, Model, Node, Port
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import degree
from energyconv.ir.model import expressions_of
from energyconv.ir.walk import contains, find
from energyconv_gems import codes
from energyconv_gems.reader.records import Record

_KEYS = {"component1", "port1", "component2", "port2"}


def read_connections(system: Record, nodes: Mapping[str, Node | None]) -> Iterator[Hyperedge]:
    """Yield a hyperedge for each connection. A node that is `None` has been reported already."""
    log = system.source.log
    checked: set[tuple[Model, str, Model, str]] = set()
    seen: set[frozenset[End]] = set()
    for record in system.records("connections", "a connection", _KEYS):
        try:
            (one, first), (other, second) = _end(record, "1", nodes), _end(record, "2", nodes)
            if first is None or second is None:
                continue
            if (first, one.port, second, other.port) not in checked:
                _check(record, one, first, other, second)
                checked.add((first, one.port, second, other.port))
        except InvalidInputError as error:
            log.extend(error.diagnostics)
            continue
        name = f"{one.node}.{one.port}-{other.node}.{other.port}"
        if (pair := frozenset((one, other))) in seen:
            message = f"{_quoted(one)} and {_quoted(other)} are connected again, which counts twice"
            log.warn(codes.DUPLICATE, message, record.place)
        seen.add(pair)
        yield Hyperedge(name, (one, other), description=record.description, place=record.place)


def _end(record: Record, side: str, nodes: Mapping[str, Node | None]) -> tuple[End, Model | None]:
    name, port = record.name("component" + side), record.name("port" + side)
    if name not in nodes:
        place = record.need("component" + side).place
        raise record.source.unknown(f"there is no component '{name}'", name, nodes, place)
    node = nodes[name]
    if node and port not in node.model.port:
        message = f"component '{name}' (model '{node.model.name}') has no port '{port}'"
        raise record.source.unknown(
            message, port, node.model.port, record.need("port" + side).place
        )
    return End(name, port), node.model if node else None


def _check(record: Record, one: End, first: Model, other: End, second: Model) -> None:
    port, partner = first.port[one.port], second.port[other.port]
    both = f"{_quoted(one)} and {_quoted(other)}"
    if (port.type, set(port.fields)) != (partner.type, set(partner.fields)):
        message = f"{both} differ in type: {_type_text(port)} and {_type_text(partner)}"
        raise InvalidInputError.of(codes.BAD_CONNECTION, message, record.place)
    for field in port.fields:
        given, taken = port.definition(field), partner.definition(field)
        definition = given or taken
        if definition is None or (given and taken):
            fault = f"both {both} define" if given else f"neither of {both} defines"
            message, hint = f"{fault} the field '{field}'", "exactly one end defines each field"
            raise InvalidInputError.of(codes.BAD_CONNECTION, message, record.place, hint)
        end, model = (other, second) if given else (one, first)
        is_linear = degree(definition) <= 1 and not contains(definition, ex.Compare)
        if not is_linear and (reader := _constraint_reading(model, ex.PortSum(end.port, field))):
            message = (
                f"the field '{field}' between {both} is not linear, and constraint '{reader}' of "
                f"'{end.node}' reads it"
            )
            raise InvalidInputError.of(codes.NOT_LINEAR, message, record.place)


def _constraint_reading(model: Model, field: ex.PortSum) -> str | None:
    for constraint in model.constraints:
        if field in find(ex.PortSum, expressions_of(constraint)):
            return constraint.name
    return None


def _quoted(end: End) -> str:
    return f"'{end.node}.{end.port}'"


def _type_text(port: Port) -> str:
    return f"'{port.type}' (with {listing(port.fields) or 'no field'})"
