"""Reservoirs, waterways and cuts."""

from __future__ import annotations

from typing import Any

import numpy as np

from energyconv.units import plant as kinds
from energyconv.units.plant import NoUnitError, Unit
from energyconv_smspp.units.node_data import NodeData

_MM3 = kinds.VOLUME_PER_FLOW_HOUR
"""SMS++ has no units. A flow is taken as m3/s for an hour, so a volume of 1 is this many Mm3."""


def reservoir(node: NodeData) -> Unit:
    initial = node.take("InitialVolumetric", None)
    return kinds.Reservoir(
        **node.identity,
        min_volume=_MM3 * node.take("MinVolumetric"),
        max_volume=_MM3 * node.take("MaxVolumetric"),
        inflow=node.take("Inflows"),
        initial=None if initial is None else _MM3 * initial,
    )


def _course(node: NodeData) -> dict[str, Any]:
    return {
        **node.identity,
        "origin": node.partner("upstream"),
        "destination": node.partner("downstream"),
        "min_flow": node.take("MinFlow"),
        "max_flow": node.take("MaxFlow"),
        "delay": int(node.take("DownhillFlow")),
        "ramps": node.ramps("InitialFlowRate"),
    }


def spillway(node: NodeData) -> Unit:
    return kinds.Spillway(**_course(node))


def turbine(node: NodeData) -> Unit:
    course, constants = _course(node), node.numbered("ConstantTerm")
    pieces = [(constants.get(k, 0.0), slope) for k, slope in node.numbered("LinearTerm").items()]
    if min(pieces)[0] != 0:
        raise NoUnitError("has a curve that does not start at zero flow and power")
    return kinds.Turbine(
        **course,
        bus=node.bus(),
        segments=tuple(kinds.concave_envelope(pieces, float(np.max(course["max_flow"])))),
        wasteful=True,
        min_power=node.take("MinPower"),
        max_power=node.take("MaxPower"),
        cost=node.take("ActivePowerCost"),
    )


def pump(node: NodeData) -> Unit:
    if (consumption := node.take("LinearTerm_0")) <= 0:
        raise NoUnitError("is a pump that takes no power")
    least = np.maximum(-node.take("MaxFlow"), -node.take("MaxPower") / consumption)
    most = np.minimum(-node.take("MinFlow"), -node.take("MinPower") / consumption)
    return kinds.Pump(
        **node.identity,
        origin=node.partner("downstream"),
        destination=node.partner("upstream"),
        min_flow=least,
        max_flow=most,
        ramps=node.ramps("InitialFlowRate", -1),
        bus=node.bus(),
        consumption=consumption,
        cost=-node.take("ActivePowerCost"),
    )


def cuts(node: NodeData) -> Unit:
    columns, floor = node.numbered("PolyFunction_A"), node.take("PolyFunction_lb", None)
    rows = int(node.take("PolyFunction_NumRow"))
    constants = -node.take("PolyFunction_b", np.zeros(0))
    slopes = -np.array(list(columns.values())).reshape(len(columns), rows).T / _MM3
    if floor is not None:
        constants = np.append(constants, -floor)
        slopes = np.vstack([slopes, np.zeros(len(columns))])
    reservoirs = tuple(node.bus(f"reservoir_{n}") for n in columns)
    return kinds.Cuts(**node.identity, reservoirs=reservoirs, constants=constants, slopes=slopes)
