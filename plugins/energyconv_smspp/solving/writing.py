"""Write a solution as SMS++ writes one."""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np

import energyconv
from energyconv.errors import CannotHoldError
from energyconv.io.staging import Staging
from energyconv.ir import Shape
from energyconv.ir.data import as_table
from energyconv.ir.flat import Floats
from energyconv.solving.solution import Solution
from energyconv_smspp import codes
from energyconv_smspp.document.schema import LINES, NETWORKS, NODES, RESERVOIRS, TIME
from energyconv_smspp.document.tree import FILE_TYPE, SOLUTION_FILE, Group
from energyconv_smspp.solving.layout import (
    DESIGN_LINES,
    GENERATORS,
    NET_OF,
    Cell,
    Part,
    Positions,
    is_matrix,
    layout_of,
)
from energyconv_smspp.writer.netcdf import save

_LOCAL = (GENERATORS, RESERVOIRS, LINES, DESIGN_LINES)
"""The axes that a group has only together with a variable."""
_OF_NETWORKS = ("FlowValue", "DesignValue")
_OF_HYDRO_SYSTEMS = ("ActivePower", "PrimaryReserve", "SecondaryReserve")


def write(solution: Solution, output: Staging) -> None:
    if solution.system.format != "smspp":
        solution = _of_conversion(solution)
    if is_matrix(solution.system):
        assert solution.primal is not None
        top = Group({"type": "ColVariableSolution"})
        top.put("StaticValues", solution.primal, ["StaticValues"])
        top.put("StaticValuesStart", [0], ["StaticValuesStart"], "u4")
    else:
        top = _Writer(solution).group(layout_of(solution.system))
    save(Group({FILE_TYPE: np.int32(SOLUTION_FILE)}, groups={"Solution_0": top}), output.file())


def _of_conversion(solution: Solution) -> Solution:
    """A solution file has no names, so it must be one of the very blocks that `convert` writes."""
    with tempfile.TemporaryDirectory() as folder:
        if solution.status == "optimal":
            energyconv.write(solution.system, Path(folder, "model.nc4"))
            solution = energyconv.solve(Path(folder, "model.nc4"))
    if solution.status != "optimal":
        message = "a model of another format gets an SMS++ solution file only for a proven optimum"
        raise CannotHoldError.of(codes.UNSUPPORTED, message, hint="convert it, and solve that file")
    return solution


class _Writer:
    def __init__(self, solution: Solution) -> None:
        assert solution.problem is not None and solution.primal is not None
        self._solution, self._primal = solution, solution.primal
        self._positions, self._steps = Positions(solution.problem), solution.problem.horizon.steps

    def group(self, part: Part) -> Group:
        counts = {axis: size for axis, size in part.counts.items() if axis not in _LOCAL}
        group = Group({"type": part.type}, counts)
        if part.kind == "UCBlock" or part.kind.endswith("UnitBlock"):
            group.dimensions[TIME] = self._steps
        group.groups = {key: self.group(each) for key, each in part.parts.items()}
        tables = self._tables(part)
        for name, (axis, table) in tables.items():
            if name not in _OF_NETWORKS:
                self._put(group, name, axis, table)
        if part.kind == "HydroSystemUnitBlock":
            self._add_totals(group)
        if part.kind == "UCBlock":
            group.dimensions.setdefault("NumberUnits", 0)
            self._add_duals(group, part)
            self._add_network(group, part, {name: table for name, (_, table) in tables.items()})
        return group

    def _tables(self, part: Part) -> dict[str, tuple[str, Floats]]:
        """Return each variable's axis, and its values by entry and perhaps by step."""
        tables: dict[str, tuple[str, Floats]] = {}
        for cell in part.values:
            values = self._values(cell, part.scenario)
            if cell.variable not in tables:
                shape = part.counts.get(cell.axis, 1), *values.shape
                tables[cell.variable] = cell.axis, np.zeros(shape)
            tables[cell.variable][1][cell.number] += values
        return tables

    def _values(self, cell: Cell, scenario: int) -> Floats:
        def of(name: str) -> Floats:
            return self._primal[self._positions.columns(cell.node, name, scenario)]

        values, own = of(cell.name), cell.node.model.variable
        if other := NET_OF.get(cell.name):
            values = values - of(other)
        if cell.name == "on" and "committed" in own:
            values = of("committed")
        elif "copies" in own:
            values = values / (of("copies").item() or 1)
        return values.reshape(()) if own[cell.name].shape is Shape.SCALAR else values

    def _put(self, group: Group, name: str, axis: str, table: Floats) -> None:
        """A unit's variables have no axis for a single generator or reservoir."""
        axes = [TIME] if table.ndim == 2 else []
        if len(table) == 1 and axis in ("", GENERATORS, RESERVOIRS):
            group.put(name, table[0], axes)
        else:
            group.dimensions[axis] = len(table)
            group.put(name, table, [axis, *axes])

    def _add_totals(self, group: Group) -> None:
        """A hydro system is itself a unit, with the generators of all its members."""
        members = list(group.groups.values())
        for name in _OF_HYDRO_SYSTEMS:
            if any(name in each.arrays for each in members):
                rows = [
                    each.arrays[name].values.reshape(-1, self._steps)
                    if name in each.arrays
                    else np.zeros((each.dimensions.get(GENERATORS, 1), self._steps))
                    for each in members
                ]
                self._put(group, name, GENERATORS, np.vstack(rows))

    def _add_duals(self, group: Group, part: Part) -> None:
        """SMS++ gives a dual the opposite sign of the price."""
        if (duals := self._solution.duals) is None:
            for axis in {cell.axis for cell in part.duals}:
                del group.dimensions[axis]
            return
        for cell in part.duals:
            if cell.variable not in group.arrays:
                empty = np.zeros((self._steps, part.counts[cell.axis]))
                group.put(cell.variable, empty, [TIME, cell.axis])
            rows = self._positions.rows(cell.node, cell.name, part.scenario)
            group.arrays[cell.variable].values[:, cell.number] -= duals[rows]

    def _add_network(self, group: Group, part: Part, tables: dict[str, Floats]) -> None:
        """Write all steps into one group, which SMS++ calls the compressed form."""
        if "FlowValue" not in tables:
            return
        sizes = {NETWORKS: self._steps, NODES: part.counts[NODES], LINES: part.counts[LINES]}
        kind = "DCNetworkBlockSolution"
        network = Group({"type": kind, "NBSType": kind}, sizes)
        network.put("NodeInjection", self._injections(part), [NETWORKS, NODES])
        network.put("FlowValue", tables["FlowValue"].T, [NETWORKS, LINES])
        if "DesignValue" in tables:
            network.attributes["type"] = "DesignNetworkBlockSolution"
            self._put(network, "DesignValue", DESIGN_LINES, tables["DesignValue"])
        group.dimensions[NETWORKS] = 1 if "DesignValue" in tables else self._steps
        group.groups["NetworkBlock_0" if "DesignValue" in tables else "NetworkBlock"] = network

    def _injections(self, part: Part) -> Floats:
        """What the units of a node inject is its demand, less what the lines bring."""
        flows, positions = np.zeros_like(self._primal), self._positions
        for cell in (each for each in part.values if each.variable == "FlowValue"):
            columns = positions.columns(cell.node, cell.name, part.scenario)
            flows[columns] = self._primal[columns]
        injections = np.zeros((self._steps, part.counts[NODES]))
        for bus in (each for each in part.duals if each.axis == NODES):
            demand = as_table(bus.node.data["ActivePowerDemand"])
            brought = positions.activity(positions.rows(bus.node, bus.name, part.scenario), flows)
            injections[:, bus.number] = demand[:, part.scenario % demand.shape[1]] - brought
        return injections
