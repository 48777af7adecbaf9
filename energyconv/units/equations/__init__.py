"""The equations of units, as IR models: the definition of what a `Plant` means."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from energyconv.ir import End, Hyperedge, Model, Node, System
from energyconv.passes.names import Namer
from energyconv.units import plant as kinds
from energyconv.units.equations import power, thermal, water
from energyconv.units.equations.draft import Draft
from energyconv.units.plant import Plant, Unit

__all__ = ["system_of"]

_EQUATIONS: Mapping[type[Unit], Callable[[Draft, Any], None]] = {
    kinds.Bus: power.bus,
    kinds.Load: power.load,
    kinds.Source: power.source,
    kinds.Store: power.store,
    kinds.Line: power.line,
    kinds.Market: power.market,
    kinds.EmissionCap: power.emission_cap,
    kinds.Thermal: thermal.thermal,
    kinds.Reservoir: water.reservoir,
    kinds.Spillway: water.spillway,
    kinds.Turbine: water.turbine,
    kinds.Pump: water.pump,
    kinds.Cuts: water.cuts,
}


def system_of(plant: Plant) -> System:
    """Return a node for each unit. The system's optimum is the source's, sign and all."""
    models: dict[object, Model] = {}
    nodes: list[Node] = []
    edges: list[Hyperedge] = []
    for draft in _drafts(plant):
        model = draft.build()
        if model.equations not in models:
            models[model.equations] = replace(model, name=f"{model.name}_{len(models)}")
        nodes.append(Node(draft.node, models[model.equations], draft.data))
        for port, other in draft.links:
            edges.append(Hyperedge(f"{draft.node}.{port}", (End(draft.node, port), other)))
    return System(
        plant.name,
        tuple(nodes),
        tuple(edges),
        plant.horizon,
        plant.scenarios,
        maximise=plant.sign < 0,
    )


def _drafts(plant: Plant) -> list[Draft]:
    drafts = []
    for unit in plant.units:
        drafts.append(Draft(plant, unit.name, type(unit).__name__.lower()))
        _EQUATIONS[type(unit)](drafts[-1], unit)
    if plant.constant:
        drafts.append(Draft(plant, Namer(str, plant.unit).claim("constant"), "constant"))
        drafts[-1].pay("constant", drafts[-1].number("amount", plant.constant))
    return drafts
