"""Aliases as connections."""

from __future__ import annotations

from dataclasses import replace

from energyconv.ir import Constraint, Domain, End, Hyperedge, Model, Node, Port, System
from energyconv.ir import expressions as ex
from energyconv.ir.walk import find
from energyconv.passes.entries import for_each_entry
from energyconv.passes.names import Namer

BARE_TYPE, BARE_FIELD = "variable", "value"
"""The type and the field of a port that hands out a variable, without saying what that is."""


def aliases_to_ports(system: System) -> System:
    """Let each alias be its owner's variable, or a variable that a connection makes equal to it.

        an alias that is only handed out    the owner hands out its variable in its place
        any other alias x                   x == sum(x_link.value), joined to the owner

    Removes `Node.aliases`, and the aliases of the first kind with their ports. Introduces those
    rows and ports, and no node.
    """
    if not any(node.aliases for node in system.nodes):
        return system
    offers = _Offers(system)
    moved: dict[tuple[str, str], tuple[str, str]] = {}
    links: list[Hyperedge] = []
    nodes = {}
    for node in system.nodes:
        model = node.model
        for name, (owner, target) in node.aliases.items():
            ports = _only_handed_out(
                model, name, system.elements[owner].model.variable[target].domain
            )
            if ports is None:
                model, port = _linked(model, name)
                ends = End(node.name, port.name), End(owner, offers.port(owner, target, port))
                links.append(Hyperedge(f"{node.name}.{name}", ends))
                continue
            moved |= {(node.name, p.name): (owner, offers.port(owner, target, p)) for p in ports}
            variables = tuple(each for each in model.variables if each.name != name)
            left = tuple(each for each in model.ports if each not in ports)
            model = replace(model, variables=variables, ports=left)
        nodes[node.name] = model

    def end(old: End) -> End:
        return End(*moved.get((old.node, old.port), old[:2]), old.role)

    edges = (replace(edge, ends=tuple(map(end, edge.ends))) for edge in system.hyperedges)
    changed = (
        replace(n, model=offers.added_to(n, nodes[n.name]), aliases={}) for n in system.nodes
    )
    return replace(system, nodes=tuple(changed), hyperedges=(*edges, *links))


def _hands_out(model: Model, port: Port, variable: str) -> bool:
    """Does a port do nothing but hand out a variable?"""
    is_read = any(each.port == port.name for each in find(ex.PortSum, model.expressions()))
    only = tuple((field, ex.VariableRef(variable)) for field in port.fields)
    return len(only) == 1 and port.definitions == only and not is_read


def _only_handed_out(model: Model, name: str, domain: Domain) -> list[Port] | None:
    """Return the ports that hand out a variable, if nothing else uses or limits it."""
    variable = model.variable[name]
    ports = [port for port in model.ports if _hands_out(model, port, name)]
    uses = find(ex.Expr, model.expressions())
    count = sum(isinstance(e, ex.VariableRef | ex.Query) and e.name == name for e in uses)
    is_limited = variable.lower or variable.upper or variable.follows
    if count > len(ports) or is_limited or variable.domain not in (Domain.CONTINUOUS, domain):
        return None
    return ports


def _linked(model: Model, name: str) -> tuple[Model, Port]:
    namer = Namer(str, model.names)
    port = Port(namer.claim(f"{name}_link"), BARE_TYPE, (BARE_FIELD,))
    same = ex.PortSum(port.name, BARE_FIELD)
    row = Constraint(namer.claim(f"{name}_tie"), ex.VariableRef(name), "==", same)
    rows = (*model.constraints, for_each_entry(model.variable[name], row))
    return replace(model, constraints=rows, ports=(*model.ports, port)), port


class _Offers:
    """The ports at which owners hand out their variables."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._added: dict[Model, list[Port]] = {}
        self._models: dict[Model, Model] = {}

    def port(self, owner: str, variable: str, like: Port) -> str:
        """Name a port of the owner that has the type of another, and hands out the variable."""
        model = self._system.elements[owner].model
        added = self._added.setdefault(model, [])
        for port in (*model.ports, *added):
            fits = (port.type, port.fields) == (like.type, like.fields)
            if fits and _hands_out(model, port, variable):
                return port.name
        name = Namer(str, (port.name for port in (*model.ports, *added))).claim(variable)
        added.append(
            Port(name, like.type, like.fields, ((like.fields[0], ex.VariableRef(variable)),))
        )
        return name

    def added_to(self, node: Node, model: Model) -> Model:
        """Return what a node's model has become, with the ports that were added to it."""
        if model not in self._models:
            offered = self._added.get(node.model, ())
            added = [p for p in offered if any(_hands_out(model, p, v) for v in model.variable)]
            self._models[model] = replace(model, ports=(*model.ports, *added)) if added else model
        return self._models[model]
