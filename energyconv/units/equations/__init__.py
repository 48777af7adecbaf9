"""The equations of units, as IR models: the definition of what a `Plant` means."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from energyconv.ir import End, Hyperedge, Model, Node, System
from energyconv.passes.names import Namer
from energyconv.units import plant as kinds
from energyconv.units.equations import power, residue, water
from energyconv.units.equations.builder import UnitBuilder
from energyconv.units.plant import Plant, Unit

__all__ = ["system_of"]

_EQUATIONS: Mapping[type[Unit], Callable[[UnitBuilder, Any], None]] = {
    kinds.Bus: power.bus,
    kinds.Size: power.size,
    kinds.Load: power.load,
    kinds.Source: power.source,
    kinds.Store: power.store,
    kinds.Line: power.line,
    kinds.Market: power.market,
    kinds.Reservoir: water.reservoir,
    kinds.Spillway: water.spillway,
    kinds.Turbine: water.turbine,
    kinds.Pump: water.pump,
    kinds.Cuts: water.cuts,
    kinds.Junction: water.junction,
    kinds.Column: residue.column,
    kinds.Row: residue.row,
}


def system_of(plant: Plant) -> System:
    """Return a node for each unit, column and row. The optimum is the source's, sign and all."""
    models: dict[object, Model] = {}
    nodes: list[Node] = []
    edges: list[Hyperedge] = []
    for builder in _builders(plant):
        model = builder.build()
        if model.equations not in models:
            models[model.equations] = replace(model, name=f"{model.name}_{len(models)}")
        nodes.append(Node(builder.node, models[model.equations], builder.data, kind=builder.kind))
        for port, other in builder.links:
            edges.append(Hyperedge(f"{builder.node}.{port}", (End(builder.node, port), other)))
    return System(
        plant.name,
        tuple(nodes),
        tuple(edges),
        plant.horizon,
        plant.scenarios,
        maximise=plant.sign < 0,
    )


def _builders(plant: Plant) -> list[UnitBuilder]:
    builders = []
    for unit in (*plant.units, *plant.residue.columns, *plant.residue.rows):
        builders.append(builder := UnitBuilder(plant, unit.name, type(unit).__name__.lower()))
        _EQUATIONS[type(unit)](builder, unit)
        builder.soften(getattr(unit, "soft_limits", ()))
        read = {"value"} if isinstance(unit, kinds.Size) else plant.read.get(unit.name, set())
        for quantity in (each for each in builder.quantities if each in read):
            builder.offer(quantity)
    if plant.constant:
        builders.append(UnitBuilder(plant, Namer(str, plant.unit).claim("constant"), "constant"))
        builders[-1].pay("constant", builders[-1].number("amount", plant.constant))
    return builders
