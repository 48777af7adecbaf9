"""The plant of an SMS++ file: its units, from the data that the reader has worked out.

A node is taken only if every one of its parameters has a place in its unit.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from energyconv.diagnostics import Log, listing
from energyconv.ir import System
from energyconv.passes.names import Namer
from energyconv.units import plant as kinds
from energyconv.units.plant import NoUnitError, Obstacle, Plant, Recognition, Unit
from energyconv_smspp.document.block import top_block
from energyconv_smspp.document.counts import units as members_of
from energyconv_smspp.units import power, water
from energyconv_smspp.units.node_data import NodeData

_UNITS: Mapping[str, Callable[[NodeData], Unit]] = {
    "intermittent_unit": power.source,
    "slack_unit": power.source,
    "thermal_unit": power.thermal,
    "battery_unit": power.store,
    "line": power.line,
    "reservoir": water.reservoir,
    "spillway": water.spillway,
    "turbine": water.turbine,
    "pump": water.pump,
    "future_cost": water.cuts,
}
_NEED_THEIR_BLOCK = {"thermal_unit": "ThermalUnitBlock", "battery_unit": "BatteryUnitBlock"}


def to_units(system: System) -> Recognition:
    document = system.document("smspp")
    top = document and top_block(document, Log())
    grids = [block for block in (top.walk() if top else ()) if block.kind == "UCBlock"]
    if top is None or top.kind not in ("UCBlock", "TwoStageStochasticBlock") or len(grids) != 1:
        return Recognition(None, (Obstacle(system.name, "is no single UCBlock", system.place),))
    # Nodes come in the order of their blocks.
    blocks = (each for each in members_of(grids[0]) if each.kind in _NEED_THEIR_BLOCK.values())
    names = Namer(str, system.elements)
    found: list[Unit] = []
    obstacles, constant = [], 0.0
    for node in system.elements.values():
        kind = node.kind
        source = NodeData(node, system, next(blocks) if kind in _NEED_THEIR_BLOCK else None)
        constant += source.take("ConstantTerm")
        try:
            found += _units_of(kind, source, system, names)
        except NoUnitError as reason:
            obstacles.append(Obstacle(node.name, str(reason), node.place))
    if obstacles:
        return Recognition(None, tuple(obstacles))
    plant = Plant(
        name=system.name,
        units=tuple(found),
        horizon=system.horizon,
        scenarios=system.scenarios,
        constant=constant,
    )
    return Recognition(plant)


def _units_of(kind: str, source: NodeData, system: System, names: Namer) -> list[Unit]:
    found: list[Unit] = []
    if kind == "bus":
        found.append(kinds.Bus(**source.identity))
        if np.any(demand := source.take("ActivePowerDemand")):
            name = names.claim(f"{source.node.name}_demand")
            found.append(kinds.Load(name=name, bus=source.node.name, power=demand))
    elif kind == "pollutant_zone":
        found.append(power.cap(source, system))
    elif kind in _UNITS:
        found.append(_UNITS[kind](source))
    elif kind not in ("hydro_unit", "constant_cost"):
        raise NoUnitError(f"is a {kind.replace('_', ' ')}, which no kind of unit stands for")
    extra = [name for name in source.node.model.variable if name.endswith("_reserve")]
    if source.untaken or extra:
        raise NoUnitError(f"has {listing([*source.untaken, *extra])}, which its kind of unit lacks")
    return found
