"""How the objects of a watercourse hand water to one another.

An object with one outlet pushes its release there. Along any other connection the object below
draws the water, and so owns the variable.
"""

from __future__ import annotations

from collections.abc import Mapping

from energyconv.errors import InvalidInputError
from energyconv.ir.builder import Term, sum_of
from energyconv_shop import codes
from energyconv_shop.equations.builders import GraphBuilder
from energyconv_shop.equations.study import PRESSURISED, Item


def overflows(item: Item) -> list[Item]:
    """Return the outlets that take a reservoir's `flow_descr`, or what a creek intake cannot."""
    if item.kind == "reservoir":
        spills = (target for target, connection in item.downstream() if connection.role == "spill")
        free = [
            t for t in spills if not any(map(t.curves, ("up_head_flow_curve", "width_depth_curve")))
        ]
        return free if item.curves("flow_descr") else []
    outlets = [target for target, _ in item.downstream()] if item.kind == "creek_intake" else []
    has_intake = any(target.kind not in ("gate", "river") for target in outlets)
    return [o for o in outlets if o.kind == "gate" or (o.kind == "river" and has_intake)]


def arrivals(
    graph: GraphBuilder, item: Item, reversible: bool = False, given: Mapping[Item, Term] = {}
) -> Term:
    """Return all the water that enters an object from above. `given` has what it must draw."""
    node, parts = graph[item], []
    sources = [source for source, _ in item.upstream()]
    if item.kind == "reservoir" or any(_pushes(source, item) for source in sources):
        parts.append(node.receive("arrivals", "flow"))
    drawn = [source for source in sources if not _pushes(source, item)]
    for number, source in enumerate(drawn, start=1):
        if source.kind == item.kind == "reservoir":
            message = f"{source.key} leads straight into {item.key}"
            hint = "put a river, a gate or a tunnel between them"
            raise InvalidInputError.of(codes.BAD_CONNECTION, message, item.source.place, hint)
        free = reversible or (item.kind == "reservoir" and source.kind in PRESSURISED)
        lower = None if free else 0
        parts.append(given[source] if source in given else node.variable(f"intake_{number}", lower))
        _draw(graph, item, f"inlet_{number}", parts[-1], source)
    return sum_of(parts)


def take_in(graph: GraphBuilder, item: Item, flow: Term, reversible: bool = False) -> None:
    """Let an object pass `flow`, all of which comes from above."""
    sources = [source for source, _ in item.upstream()]
    if len(sources) == 1 and not _pushes(sources[0], item):
        _draw(graph, item, "inlet", flow, sources[0])
    else:
        graph[item].model.constrain("water_balance", flow == arrivals(graph, item, reversible))


def release(graph: GraphBuilder, item: Item, flow: Term, overflow: bool = False) -> None:
    """Send water down. With no outlet it reaches the sea, unless this is a dead-end tunnel."""
    node, targets = graph[item], _targets(item, overflow)
    port = "overflow_outlet" if overflow else "outlet"
    if targets and _pushes(item, targets[0]):
        node.offer(port, "flow", flow)
        graph.join(node, port, graph[targets[0]], "arrivals")
    elif targets:
        node.model.constrain(f"{port}_split", flow == node.receive(port, "flow"))
    elif item.kind in PRESSURISED:
        node.model.constrain("dead_end", flow == 0)


def _targets(item: Item, overflow: bool) -> list[Item]:
    spills = overflows(item)
    return spills if overflow else [o for o, _ in item.downstream() if o not in spills]


def _is_overflow(source: Item, target: Item) -> bool:
    return target in overflows(source)


def _pushes(source: Item, target: Item) -> bool:
    """A junction draws too, since it tells the flows of its inlets apart."""
    alone = len(_targets(source, _is_overflow(source, target))) == 1
    return alone and source.kind != "reservoir" and "junction" not in target.kind


def _draw(graph: GraphBuilder, item: Item, port: str, flow: Term, source: Item) -> None:
    graph[item].offer(port, "flow", flow)
    outlet = "overflow_outlet" if _is_overflow(source, item) else "outlet"
    graph.join(graph[source], outlet, graph[item], port)
