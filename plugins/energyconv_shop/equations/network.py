"""Busbars, and the DC and AC lines between them."""

from __future__ import annotations

import numpy as np

from energyconv.diagnostics import suggest
from energyconv.errors import InvalidInputError
from energyconv.ir.builder import Term, sum_of
from energyconv.ir.graphs import connected_sets
from energyconv_shop import codes
from energyconv_shop.equations.balances import add_balance
from energyconv_shop.equations.builders import GraphBuilder, NodeBuilder
from energyconv_shop.equations.electrical import chords
from energyconv_shop.equations.study import Item


def add_busbar(graph: GraphBuilder, busbar: Item) -> None:
    node = graph[busbar]
    demand = node.series("load", busbar.series("load", 0.0))
    if busbar.linked("ac_line"):
        injection = node.variable("ac_injection", lower=None)
        node.offer("ac_grid", "power", injection)
        demand += injection
    add_balance(node, demand)


def add_dc_line(graph: GraphBuilder, line: Item) -> None:
    """The receiving end bears the losses of the flow, and each end half of the constant loss."""
    ends = ends_of(line)
    if ends is None:
        return
    node = graph[line]
    if line.number("loss_factor_linear", 0.0) or line.number("loss_factor_quadratic", 0.0):
        forward, forward_loss = _lossy(node, line, "forward")
        backward, backward_loss = _lossy(node, line, "backward")
        node.model.constrain("net_flow", node.variable("flow", None) == forward - backward)
        powers = [backward - backward_loss - forward, forward - forward_loss - backward]
    else:
        flow = _flow(node, line)
        powers = [-flow, flow]
    if constant := line.number("loss_constant", 0.0):
        half = 0.5 * node.number("loss_constant", constant)
        powers = [power - half for power in powers]
    for port, power, busbar in zip(("sending_end", "receiving_end"), powers, ends, strict=True):
        node.offer(port, "power", power)
        graph.join(node, port, graph[busbar], "injections")


def add_ac_grids(graph: GraphBuilder) -> None:
    """The injections of a connected grid add up to 0, and each flow is a weighted sum of them."""
    lines = {line.key.name: line for line in graph.study.of_kind("ac_line")}
    factors: dict[Item, dict[Item, float]] = {line: {} for line in lines.values()}
    neighbours: dict[Item, list[Item]] = {}
    for busbar in graph.study.of_kind("busbar"):
        if own := busbar.linked("ac_line"):
            neighbours[busbar] = [other for line in own for other in line.linked("busbar")]
        for name, factor in (busbar.get("ptdf", dict) or {}).items():
            if name not in lines and factor:
                hint = suggest(name, lines) or "only AC lines have factors"
                raise busbar.error("ptdf", f"names '{name}', which is no ac_line; {hint}")
            if factor and own:
                factors[lines[name]][busbar] = factor
    for line in lines.values():
        if ends_of(line) is not None:
            _add_ac_line(graph, line, factors[line])
    for island in connected_sets(neighbours, neighbours.__getitem__):
        _add_grid_balance(graph, island)


def _add_grid_balance(graph: GraphBuilder, busbars: list[Item]) -> None:
    grid = graph.implicit("ac_grid", "ac_grid")
    grid.model.constrain("net_injection", grid.receive("busbars", "power") == 0)
    for busbar in busbars:
        graph.join(graph[busbar], "ac_grid", grid, "busbars")


def ends_of(line: Item) -> tuple[Item, Item] | None:
    """Return the busbars that a forward flow leaves and reaches."""
    starts, ends = (
        [b for b, _ in side if b.kind == "busbar"] for side in (line.inlets, line.outlets)
    )
    if len(starts) > 1 or len(ends) > 1:
        message = f"{line.key} has two busbars on one side"
        hint = "connect from one busbar to the line, and from the line to the other"
        raise InvalidInputError.of(codes.BAD_CONNECTION, message, line.source.place, hint)
    if not starts or not ends:
        line.lacks("busbar at each end")
        return None
    return starts[0], ends[0]


def _add_ac_line(graph: GraphBuilder, line: Item, factors: dict[Item, float]) -> None:
    node, parts = graph[line], []
    if not factors:
        line.lacks("factor in the 'ptdf' of any busbar")
    for number, (busbar, factor) in enumerate(factors.items(), start=1):
        port = f"busbar_{number}"
        parts.append(node.number(f"ptdf_{number}", factor) * node.receive(port, "power"))
        graph.join(graph[busbar], "ac_grid", node, port)
    node.model.constrain("power_flow", _flow(node, line) == sum_of(parts))


def _flow(node: NodeBuilder, line: Item) -> Term:
    forward, backward = line.series("max_forward_flow"), line.series("max_backward_flow")
    if not (np.isnan(forward).any() or np.isnan(backward).any()):
        lower = -node.series("max_backward_flow", backward)
        return node.variable("flow", lower, node.series("max_forward_flow", forward))
    flow = node.variable("flow", lower=None)
    node.limit("max_forward_flow", flow, "<=", forward)
    node.limit("max_backward_flow", -flow, "<=", backward)
    return flow


def _lossy(node: NodeBuilder, line: Item, way: str) -> tuple[Term, Term]:
    """Return the flow in one direction, and its loss. A negative limit forces the other way."""
    most = line.series(f"max_{way}_flow").clip(0)
    flow, loss = node.capped(way, f"max_{way}_flow", most), node.variable(f"{way}_loss")
    least = -line.series("max_backward_flow" if way == "forward" else "max_forward_flow")
    node.limit(f"min_{way}_flow", flow, ">=", np.where(least > 0, least, np.nan))
    lost = node.number("loss_factor_linear", line.number("loss_factor_linear", 0.0)) * flow
    if factor := line.number("loss_factor_quadratic", 0.0):
        if np.isnan(most).any():
            line.lacks(f"'max_{way}_flow' to bound its quadratic loss")
        span = 0.0, node.series(f"max_{way}_flow", np.nan_to_num(most))
        pieces = chords(node, line, "n_loss_segments", "loss_factor_quadratic", f"{way}_", *span)
        node.model.constrain(f"{way}_segments", flow == sum_of(piece for piece, _ in pieces))
        square = sum_of(slope * piece for piece, slope in pieces)
        lost += node.number("loss_factor_quadratic", factor) * square
    node.model.constrain(f"{way}_losses", loss == lost)
    return flow, loss
