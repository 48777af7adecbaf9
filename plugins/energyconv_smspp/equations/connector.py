"""How a unit meets its UCBlock: its bus, its zones and its share of each pollutant."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from energyconv.ir import End
from energyconv.ir.flat import Floats, Ints
from energyconv_smspp import codes
from energyconv_smspp.document import schema
from energyconv_smspp.document.block import Block
from energyconv_smspp.document.counts import nested_units
from energyconv_smspp.equations.assembly import Assembly, Data, Setup, inputs_of, obstacle
from energyconv_smspp.equations.variant import Equations, Fixed

_NO_INPUTS = ("ChangeIntervals", "OutputCarrier")


class Connector:
    """Numbers the generators and storages as they come, and lists their ports as open.

    The keys are ("bus", n), (service, zone), ("pollutant", q, zone), ("asset", "unit", i) and
    ("unit", group). Without a `grid`, the unit stands alone and has no ports.
    """

    def __init__(self, assembly: Assembly, setup: Setup, grid: Block | None = None) -> None:
        self.assembly, self.setup, self._grid = assembly, setup, grid
        self.number = 0
        self._generators = self._storages = self._first_generator = 0
        self._emitters: dict[str, Any] = {}
        self._zones: dict[str, Ints] = {}
        if grid is not None:
            if grid.size(schema.NODES) > 1 and grid.size(schema.GENERATORS):
                grid.need("GeneratorNode")
            self._buses = grid.indices("GeneratorNode", grid.size(schema.NODES), schema.NODES)
            for service in schema.SERVICES:
                if grid.size(f"Number{service}Zones"):
                    self._zones[service] = grid.stored(f"{service}Zones")

    def begin_unit(self, number: int) -> None:
        self.number, self._first_generator = number, self._generators

    @property
    def is_asset(self) -> bool:
        return ("unit", self.number) in self.setup.assets

    @property
    def largest_size(self) -> float:
        return self.setup.assets["unit", self.number]

    def if_required(self, service: str, values: Any) -> Any:
        """Return the data of a reserve or of inertia, or `None` if the grid has no such zones."""
        return values if service in self._zones else None

    def require_one_size(self, block: Block, designed: bool) -> None:
        if designed and self.is_asset:
            fault = "is an asset and has a design variable: their product is bilinear"
            raise obstacle(block, f"'{block.label}' {fault}", codes.NOT_LINEAR)

    def add(
        self,
        name: str,
        equations: Equations,
        data: Data,
        block: Block,
        *,
        generator: bool = True,
        storage: bool = False,
        inputs: Iterable[str] | None = None,
    ) -> str:
        """Add the node of a generator, of a storage, or of a battery, which is both.

        `inputs` are the variables that are about it, if it is not the whole unit.
        """
        if inputs is None:
            inputs = (x for x in block.group.arrays if x in block.fields and x not in _NO_INPUTS)
        number = self._generators if generator else self._first_generator
        on_grid = self._grid is not None and bool(self._buses[number] >= 0)
        shared: dict[str, Any] = {"grid": on_grid, "asset": self.is_asset}
        if generator:
            shared["OutputEfficiency"] = self._efficiency(block, data.get("number", 0))
            shared |= self._rates("PollutantRho", number)
            self._generators += 1
        if storage:
            shared |= self._rates("PollutantStorageRho", self._storages)
            self._storages += 1
        name = self.assembly.node(
            name, equations, {**data, **shared}, block, inputs_of(block, inputs)
        )
        self.assembly.open_ports["unit", block.group].append(End(name, ""))
        for port in self.assembly.elements[name].model.port:
            self._plug(name, port, number)
        return name

    def _efficiency(self, block: Block, arc: int) -> Floats | Fixed | None:
        """Return what a unit of the next generator's power gives to the grid's one carrier."""
        factors: list[Floats] = []
        for unit in nested_units(block):
            if schema.OUTPUTS in unit.group.dimensions:
                _require_carrier(unit)
                own = arc if unit is block else self._generators - self._first_generator
                factors.append(unit.stored("OutputEfficiency")[:, own].sum(axis=1))
        if len(factors) == 1 == block.size(schema.OUTPUTS) == block.size(schema.OUTPUT_GENERATORS):
            return factors[0]
        return Fixed(math.prod(factors)) if factors else None

    def _rates(self, name: str, member: int) -> dict[str, Floats]:
        if self._grid is None or name not in self._grid:
            return {}
        rates = self._grid.stored(name)
        if name not in self._emitters:
            self._emitters[name] = rates.any(axis=0)
        pollutants = np.flatnonzero(self._emitters[name][:, member])
        return {f"{name}_{q}": rates[:, q, member] for q in pollutants}

    def _plug(self, node: str, port: str, generator: int) -> None:
        open_ports, grid = self.assembly.open_ports, self._grid
        if port == "asset":
            open_ports["asset", "unit", self.number].append(End(node, port))
        if grid is None or (bus := int(self._buses[generator])) < 0:
            return
        if port == "grid":
            open_ports["bus", bus].append(End(node, port, "grid"))
        elif (service := port.capitalize()) in self._zones:
            open_ports[service, int(self._zones[service][bus])].append(End(node, port, "units"))
        elif port.startswith("pollutant_"):
            q = int(port.removeprefix("pollutant_"))
            zone = int(grid.stored("PollutantZones")[q, bus])
            open_ports["pollutant", q, zone].append(End(node, port, "units"))


def _require_carrier(unit: Block) -> None:
    unit.need("OutputCarrier", "OutputEfficiency")
    grid = unit.grid
    if grid is not None and grid.group.dimensions.get("NumberCarriers", 1) == 1:
        known = {"electricity", *grid.texts("CarrierName")}
        for name in sorted(set(unit.texts("OutputCarrier")) - known):
            message = f"OutputCarrier has '{name}', and the UCBlock has no such carrier"
            raise unit.fault(message, hint="its one carrier is 'electricity'")
