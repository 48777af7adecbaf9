"""Tunnels and junctions: the difference of pressures is `loss_factor` x flow x |flow|."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from energyconv.ir.builder import Term, sum_of
from energyconv.ir.flat import Floats
from energyconv_shop.equations.builders import HEAD_EFFECT, SIDES, GraphBuilder
from energyconv_shop.equations.lakes import ANY_VOLUME
from energyconv_shop.equations.points import OperatingPoint
from energyconv_shop.equations.reservoirs import level_of
from energyconv_shop.equations.routing import arrivals, release, take_in
from energyconv_shop.equations.stations import Station
from energyconv_shop.equations.study import Item
from energyconv_shop.equations.topology import numbered_inlets
from energyconv_shop.equations.tunnel_gates import Gate, Loss, add_gate
from energyconv_shop.equations.tunnel_systems import Conduit, End, Mouth, TunnelSystem

_LEAST_FALL = 0.25
"""The metres that drive the typical flow between lakes that start level."""
_MOST_FLOW = 1e4
"""The m3/s that bound a conduit without any loss."""
_LEAST_SLOPE = {False: 0.5, True: 0.02}
"""The tangent of the loss is flat at no flow. It gets at least this share of the slope of the
typical chord, by whether the round is incremental."""


def add_tunnel(graph: GraphBuilder, tunnel: Item) -> None:
    node = graph[tunnel]
    flow = node.variable("flow", lower=None)
    for side, relation in SIDES.items():
        name = f"{side}_flow"
        node.limit(name, flow, relation, tunnel.series(name), tunnel.series(f"{name}_penalty_cost"))
    take_in(graph, tunnel, flow, reversible=True)
    release(graph, tunnel, flow)


def add_junction(graph: GraphBuilder, junction: Item) -> None:
    node, inlets = graph[junction], numbered_inlets(junction)
    flows = {source: node.variable(f"tunnel_flow_{k}", None) for source, k in inlets.items()}
    outflow = arrivals(graph, junction, given=flows)
    if (shut := junction.series("schedule") == 0).any():
        node.constrain("shut", outflow == 0, shut, "outlet_shut")
    release(graph, junction, outflow)


class Pressures:
    """The rows that tie the flows of one system to the levels of its lakes."""

    def __init__(
        self, graph: GraphBuilder, system: TunnelSystem, stations: Mapping[Item, Station]
    ) -> None:
        self._graph, self._system = graph, system
        plants = [stations[plant] for plant, _ in system.ports]
        self._drawn = sum(plant.capacity(unit) for plant in plants for unit in plant.units)
        sides = (
            side for plant in plants for side in (plant.upper, plant.lower) if side.system is system
        )
        factor = max((side.loss_factor for side in sides), default=0.0)
        # No plant draws so hard that it loses most of its head.
        head = max((float(plant.head(OperatingPoint()).max()) for plant in plants), default=0.0)
        self._drawdown = min(factor * self._drawn**2, abs(head))
        self._friction = sum(conduit.loss_factor for conduit in system.conduits)

    def add(self) -> None:
        if not self._system.has_pressures:
            for conduit in self._system.conduits:
                for mouth, outflow in self._mouths(conduit):
                    if mouth.can_dry(self._graph.point.exact):
                        self._submerged(mouth, outflow, np.full((1, 1), _MOST_FLOW))
            return
        for item, name in self._system.points:
            self._graph[item].variable(name, lower=None)
        for conduit in self._system.conduits:
            self._add_conduit(conduit)

    def _add_conduit(self, conduit: Conduit) -> None:
        item, name = conduit.slot
        node, tag = self._graph[item], name.rpartition("flow")[2]
        flow, loss = node.variables[name], self._loss(conduit)
        start = self._pressure(item, f"start{tag}", conduit.start, flow, loss)
        end = self._pressure(item, f"end{tag}", conduit.end, -flow, loss)
        add_gate(node, Gate.of(conduit.slot), tag, flow, start - end, loss)
        limited = ("min_start_pressure", start) if item.kind == "tunnel" else ("min_pressure", end)
        if limited[0] not in node.data:
            node.limit(*limited, ">=", item.series(limited[0]))
        if inertia := self._graph.point.inertia:
            reference = self._graph.point.values[conduit.slot]
            node.limit(f"settled_{name}", flow, "==", reference, inertia, term=HEAD_EFFECT)

    def _loss(self, conduit: Conduit) -> Loss:
        """Return the tangent at the point's flow; at first, the chord to a typical flow."""
        point, factor, typical = self._graph.point, conduit.loss_factor, self._typical_flow()
        flow = point.values.get(conduit.slot, np.zeros((1, 1)))
        is_idle = (np.abs(flow) < 1e-6) & (not point.values or Gate.of(conduit.slot).can_shut)
        least = np.where(is_idle, 1.0, _LEAST_SLOPE[point.held is not None]) * typical
        slope = factor * np.maximum(2 * np.abs(flow), least)
        offset = factor * flow * np.abs(flow) - slope * flow
        span = self._span()
        most = (span + np.abs(offset)) / slope if factor else np.full((1, 1), _MOST_FLOW)
        return Loss(slope, offset, span, most)

    def _typical_flow(self) -> float:
        mouths = self._system.mouths
        levels = [
            max(m.height, float(m.lake.level(m.lake.start))) if m.lake else m.height for m in mouths
        ]
        fall = max(max(levels) - min(levels), _LEAST_FALL)
        return max(math.sqrt(fall / self._friction) if self._friction else 0.0, self._drawn / 2)

    def _span(self) -> float:
        """Return more metres than two pressures can differ by."""
        mouths = self._system.mouths
        tops = [float(m.lake.level(m.lake.top)) for m in mouths if m.lake]
        return float(np.ptp(tops + [mouth.height for mouth in mouths])) + self._drawdown + 1

    def _mouths(self, conduit: Conduit) -> list[tuple[Mouth, Term]]:
        flow = self._graph[conduit.slot[0]].variables[conduit.slot[1]]
        ends = ((conduit.start, flow), (conduit.end, -flow))
        return [(end, outflow) for end, outflow in ends if isinstance(end, Mouth)]

    def _pressure(self, item: Item, port: str, end: End, outflow: Term, loss: Loss) -> Term:
        graph = self._graph
        if not isinstance(end, Mouth):
            return graph.fetch(item, port, end[0], end[1], graph[end[0]].variables[end[1]])
        if end.lake and not end.can_dry(graph.point.exact):
            return graph.fetch(item, port, end.lake.item, "level", level_of(graph, end.lake))
        return self._at_open_mouth(item, port, end, outflow, loss)

    def _submerged(self, mouth: Mouth, outflow: Term, most: Floats) -> Term | None:
        """Let water leave a lake only while it covers the mouth. Return whether it does."""
        item = mouth.slot[0]
        node, lake, tag = self._graph[item], mouth.lake, mouth.tag
        if lake is None or math.isinf(mouth.lip):
            node.model.constrain(f"{tag}_is_dry", outflow <= 0)
            return None
        covered = node.switch(f"{tag}_submerged")
        storage = self._graph[lake.item].variables["storage"]
        volume = self._graph.fetch(item, f"{tag}_lake", lake.item, "storage", storage)
        lip = node.number(f"{tag}_volume", mouth.lip)
        node.model.constrain(f"{tag}_is_covered", volume >= lip * covered)
        node.model.constrain(
            f"{tag}_is_dry", outflow <= node.series(f"{tag}_most_flow", most) * covered
        )
        return covered

    def _at_open_mouth(
        self, item: Item, port: str, mouth: Mouth, outflow: Term, loss: Loss
    ) -> Term:
        """Return the lake's level, or the mouth's height if that is higher.

        Where the level is no higher than the mouth, air may get in: the pressure is then lower,
        and no water comes out of the tunnel.
        """
        node, tag = self._graph[item], mouth.tag
        covered = self._submerged(mouth, outflow, loss.most_flow)
        air, span = node.switch(f"{tag}_takes_air"), node.number("pressure_span", loss.span)
        most = node.series(f"{tag}_most_flow", loss.most_flow)
        node.model.constrain(f"{tag}_gives_nothing", -outflow <= most * (1 - air))
        pressure = node.variable(mouth.slot[1], lower=None)
        height = node.number(f"{tag}_lip", mouth.height)
        cases = {"height": (height, sum_of([]) if covered is None else covered)}
        if covered is not None and mouth.lake:
            lake = mouth.lake
            level = self._graph.fetch(item, port, lake.item, "level", level_of(self._graph, lake))
            cases["level"] = (level, 1 - covered)
            above = node.receive(f"{tag}_lake", "storage") - node.number(f"{tag}_volume", 0)
            room = node.number(f"{tag}_top_volume", min(lake.top, ANY_VOLUME))
            node.model.constrain(f"{tag}_is_uncovered", above <= room * covered)
            node.model.constrain(f"{tag}_air_at_lip", above <= room * (1 - air))
        for name, (value, unless) in cases.items():
            node.model.constrain(f"{tag}_at_most_{name}", pressure <= value + span * unless)
            node.model.constrain(
                f"{tag}_at_least_{name}", pressure >= value - span * (unless + air)
            )
        return pressure
