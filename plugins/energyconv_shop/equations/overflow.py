"""Flow that follows the level of the lake above: `flow_descr`, and a river's flow curve."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from energyconv.ir.builder import Term, sum_of
from energyconv.ir.flat import Floats
from energyconv_shop.document.case import Curve
from energyconv_shop.equations.builders import GraphBuilder, NodeBuilder
from energyconv_shop.equations.lakes import Lake
from energyconv_shop.equations.points import OperatingPoint
from energyconv_shop.equations.power_curves import concave_slopes
from energyconv_shop.equations.study import Item

WEIR = "weir"
"""With the owner of a curve, names that curve in `OperatingPoint.exact`."""
_VOLUME_TOLERANCE, _FLOW_TOLERANCE = 1e-6, 1e-3


def weir_flow(graph: GraphBuilder, lake: Lake, owner: Item) -> Term:
    """Return the variable `overflow`, tied to the volume by a curve.

    Linear rows make the flow at least a convex curve's. Only binaries also keep it from more.
    """
    node, curve = graph[owner], lake.weirs[owner]
    volume = graph[lake.item].variables["storage"]
    if owner.kind == "river":
        mean = 0.5 * (volume + volume.previous(graph[lake.item].number("start_vol", lake.start)))
        volume = graph.fetch(owner, "reservoir", lake.item, "mean_volume", mean)
    least = node.number("least_overflow", curve.y[0]) if curve.y[0] else 0.0
    flow = node.variable("overflow", least, node.number("top_flow", curve.y[-1]))
    name = "flow_descr" if owner.kind == "reservoir" else "flow_curve"
    if is_exact(owner, graph.point) and len(curve.x) > 1:
        _follow_curve(node, curve, volume, flow - least)
        return flow
    for k, (start, slope) in enumerate(_hull(curve.x, curve.y, -1), start=1):
        most = (
            node.number(f"crest_volume_{k}", start)
            + node.number(f"volume_per_flow_{k}", slope) * flow
        )
        node.model.constrain(f"{name}_rule_{k}", volume <= most)
    if owner.kind == "river":
        x, y = (np.append(0, curve.x), np.append(0, curve.y)) if curve.x[0] else (curve.x, curve.y)
        for k, (start, slope) in enumerate(_hull(x, y, 1), start=1):
            needed = (
                node.number(f"least_volume_{k}", start)
                + node.number(f"least_per_flow_{k}", slope) * flow
            )
            node.model.constrain(f"{name}_low_level_{k}", volume >= needed)
    return flow


def _hull(volumes: Floats, flows: Floats, side: int) -> Iterator[tuple[float, float]]:
    """Yield the rising lines of the hull above (1) or below (-1): volume at no flow, per flow."""
    slopes = side * concave_slopes(volumes[None], side * flows[None])[0]
    for k, slope in enumerate(slopes.tolist()):
        if 0 < slope < math.inf and not (k and math.isclose(slope, slopes[k - 1])):
            yield float(volumes[k] - flows[k] / slope), 1 / slope


def _follow_curve(node: NodeBuilder, curve: Curve, volume: Term, flow: Term) -> None:
    """Each `surcharge_k` is the share of a layer that is filled, once the one below is full."""
    numbers = range(1, len(curve.x))
    fills = {k: node.variable(f"surcharge_{k}", upper=1) for k in numbers}
    reached = {k: node.switch(f"reaches_{k}") for k in numbers}
    for k in numbers:
        node.model.constrain(f"layer_{k}_reached", fills[k] <= reached[k])
        if k > 1:
            node.model.constrain(f"layer_{k - 1}_full", fills[k - 1] >= reached[k])
    passed, held = (
        sum_of(node.number(f"surcharge_{name}_{k}", y[k] - y[k - 1]) * fills[k] for k in numbers)
        for name, y in (("flow", curve.y), ("volume", curve.x))
    )
    crest = node.number("crest_volume", curve.x[0])
    node.model.constrain("overflow_curve", flow == passed)
    node.model.constrain("crest", volume <= crest + held)
    node.model.constrain("dry_below_crest", volume >= crest * reached[1] + held)


def is_exact(owner: Item, point: OperatingPoint) -> bool:
    flag = "mip_flag" if owner.kind == "river" else "overflow_mip_flag"
    asked, setting = (
        owner.flag(flag).any(),
        owner.study.settings.number("universal_overflow_mip", -1),
    )
    return setting > 0 if setting >= 0 else bool(asked) or (owner, WEIR) in point.exact


def excess_flow(lake: Lake, owner: Item, flow: Floats, point: OperatingPoint) -> float:
    """Return the most m3/s by which a flow misses what the curve gives at a point's volumes."""
    volumes, curve = lake.volumes(point), lake.weirs[owner]
    volume = (volumes[1:] + volumes[:-1]) / 2 if owner.kind == "river" else volumes[1:]
    least, most = (np.interp(volume + way * _VOLUME_TOLERANCE, curve.x, curve.y) for way in (-1, 1))
    miss = float(np.maximum(least - flow, flow - most).max())
    return miss if miss > _FLOW_TOLERANCE else 0.0
