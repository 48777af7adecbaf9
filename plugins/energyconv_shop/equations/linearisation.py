"""The whole linear model of a case: the equations of every object, put together."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from energyconv.diagnostics import Log
from energyconv.errors import InvalidInputError, collecting
from energyconv.ir import Attachment, Horizon, Scenarios, System, Value, attached
from energyconv.ir.system import Excerpt
from energyconv_shop.document.case import SETTINGS
from energyconv_shop.equations import (
    electrical,
    groups,
    markets,
    network,
    plants,
    tunnels,
    waterways,
)
from energyconv_shop.equations.balances import Balances
from energyconv_shop.equations.bids import add_bid_group
from energyconv_shop.equations.builders import GraphBuilder
from energyconv_shop.equations.caveats import attachments_of, caveats_of, frozen_of
from energyconv_shop.equations.commitment import add_commit_group
from energyconv_shop.equations.cuts import add_cut_group
from energyconv_shop.equations.interlocks import add_interlock
from energyconv_shop.equations.points import OperatingPoint
from energyconv_shop.equations.reserves import Reserves
from energyconv_shop.equations.reservoirs import add_reservoir
from energyconv_shop.equations.study import UNITS, Item
from energyconv_shop.equations.turbines import add_unit
from energyconv_shop.equations.watercourse import Watercourse


class Linearisation:
    """A study linearised at one point. It stays with its system, to interpret the solution."""

    def __init__(self, course: Watercourse, point: OperatingPoint, log: Log) -> None:
        self.course, self.study, self.point = course, course.study, point
        self.lakes, self.stations, self.values = course.lakes, course.stations, course.values
        self.study.caveats = Log()
        self.study.caveats.extend(course.caveats)
        graph = self._graph = GraphBuilder(self.study, point)
        self._stated: dict[str, dict[str, Value]] = {}
        self.balances, self.reserves = Balances(graph), Reserves(graph)
        self._add(
            {"reservoir": lambda item: add_reservoir(graph, self.lakes[item], self.values)}, log
        )
        self._add(self._adders(), log)
        network.add_ac_grids(graph)
        for system in course.systems:
            with collecting(log):
                tunnels.Pressures(graph, system, self.stations).add()
        self._add(self._adders_of_groups(), log)
        self.switches = graph.switches()

    def _add(self, adders: dict[str, Callable[[Item], None]], log: Log) -> None:
        InvalidInputError.check(log)
        for item in self.study.of_kind(*adders):
            with collecting(log):
                adders[item.kind](item)
        InvalidInputError.check(log)

    def system(self, name: str, steps: Excerpt | None, scenarios: Excerpt | None) -> System:
        study, case = self.study, self.study.case
        nodes = self._graph.nodes()
        caveats = tuple(caveats_of(study, self.point))
        attachments = {study.names[key]: attachments_of(item) for key, item in study.items.items()}
        items = {study.names[key]: item for key, item in study.items.items()}
        nodes = tuple(
            replace(
                node,
                attachments=attachments.pop(node.name),
                frozen=frozen_of(items[node.name], node),
            )
            if node.name in items
            else node
            for node in nodes
        )
        horizon, first = Horizon(), steps.positions[0] if steps else 0
        kept = scenarios.positions if scenarios else range(study.shape[1])
        if case.time is not None:
            times = study.grid.edges[:-1].astype("datetime64[s]")
            horizon = Horizon(len(times), first, times, study.grid.hours[:, 0], steps)
        system = System(
            name,
            nodes,
            self._graph.hyperedges(),
            horizon,
            Scenarios(tuple(position + 1 for position in kept), study.tree.weights, scenarios),
            attachments=self._attachments([each for rest in attachments.values() for each in rest]),
            caveats=caveats,
            obstacles=tuple(study.obstacles),
            frozen=("horizon",) * bool(self.point.values),
            place=case.place,
        )
        self._stated = {key: dict(each.data) for key, each in system.elements.items()}
        return system.with_document("shop", case)

    def has_same_numbers(self, system: System) -> bool:
        """Say whether a system still has the data made from the case, whatever its rows are."""
        return all(
            (now := system.elements.get(name)) is not None
            and all(key in now.data and _equal(value, now.data[key]) for key, value in data.items())
            for name, data in self._stated.items()
        )

    def _attachments(self, without_node: list[Attachment]) -> tuple[Attachment, ...]:
        case = self.study.case
        parts = {
            "commands": tuple(command.text for command in case.commands),
            "global settings": [
                n for each in case.of_kind(SETTINGS).values() for n in each.attributes
            ],
            "unknown sections": tuple(case.extras),
        }
        own = [Attachment("shop", kind, value) for kind, value in parts.items() if value]
        return (*own, *without_node, Attachment("shop", "linearisation", self, silent=True))

    def _adders(self) -> dict[str, Callable[[Item], None]]:
        graph, values, balances = self._graph, self.values, self.balances
        return {
            "cut_group": lambda item: add_cut_group(graph, item, values.cuts[item]),
            "plant": lambda item: plants.add_plant(graph, item, values),
            **dict.fromkeys(UNITS, self._add_unit),
            "production_group": lambda item: plants.add_production_group(graph, item),
            "commit_group": lambda item: add_commit_group(graph, item),
            "reserve_group": self.reserves.add_group,
            "gate": lambda item: waterways.add_gate(graph, item, values),
            "river": lambda item: waterways.add_river(
                graph, item, self.course.weirs.get(item), values
            ),
            "creek_intake": lambda item: waterways.add_creek_intake(graph, item),
            "tunnel": lambda item: tunnels.add_tunnel(graph, item),
            **dict.fromkeys(
                ("junction", "junction_gate"), lambda item: tunnels.add_junction(graph, item)
            ),
            "market": lambda item: markets.add_market(graph, item, balances),
            "contract": lambda item: markets.add_contract(graph, item, balances),
            "thermal": lambda item: electrical.add_thermal(graph, item, balances),
            "wind": lambda item: electrical.add_renewable(graph, item, balances),
            "solar": lambda item: electrical.add_renewable(graph, item, balances),
            "battery": lambda item: electrical.add_battery(graph, item, balances),
            "busbar": lambda item: network.add_busbar(graph, item),
            "dc_line": lambda item: network.add_dc_line(graph, item),
        }

    def _adders_of_groups(self) -> dict[str, Callable[[Item], None]]:
        """Return what needs the variables of other objects."""
        graph = self._graph
        return {
            "plant": lambda item: self.reserves.add_plant_limits(self.stations[item]),
            "interlock_constraint": lambda item: add_interlock(graph, item, self.course),
            "discharge_group": lambda item: groups.add_discharge_group(graph, item),
            "volume_constraint": lambda item: groups.add_volume_constraint(graph, item),
            "bid_group": lambda item: add_bid_group(graph, item),
        }

    def _add_unit(self, unit: Item) -> None:
        if plant := unit.one_linked("plant"):
            station = self.stations[plant]
            add_unit(self._graph, unit, station, self.balances, self.reserves)
        else:
            unit.lacks("plant")


def linearisation_of(system: System) -> Linearisation | None:
    """Return what a system was built from, if it still has those steps, scenarios and nodes."""
    found: Linearisation | None = attached(system, "shop", "linearisation")
    if found is None or found.study.shape != (system.horizon.steps, len(system.scenarios)):
        return None
    items = found.study.of_kind("reservoir", *UNITS)
    return found if all(found.study.names[item.key] in system.elements for item in items) else None


def _equal(one: Value, other: Value) -> bool:
    return one is other or np.array_equal(one, other)
