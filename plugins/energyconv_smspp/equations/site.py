"""How a unit meets its UCBlock: its bus, its zones and its share of each pollutant."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from energyconv.ir import End
from energyconv.ir.builder import Term, sum_of
from energyconv.ir.flat import Floats, Ints
from energyconv_smspp import codes
from energyconv_smspp.document import schema
from energyconv_smspp.document.block import Block, unless
from energyconv_smspp.document.tree import Group
from energyconv_smspp.equations.part import Data, Part, obstacle
from energyconv_smspp.equations.variant import Equations, Variant

RESERVES = ("Primary", "Secondary")


@dataclass(frozen=True)
class Setup:
    """What the blocks around a block ask of it.

    `config` is its BlockConfig. `assets` has ("unit", i) and ("line", l) for what an
    InvestmentBlock sizes. `fed` has the reservoirs, by hydro unit, whose first balance a
    BendersBFunction sets. `continued` has the hydro systems whose water goes on to a next stage.
    """

    config: Group | None = None
    assets: frozenset[tuple[str, int]] = frozenset()
    fed: Mapping[Group, set[int]] = field(default_factory=dict)
    continued: frozenset[Group] = frozenset()


class Site:
    """Numbers the generators and storages as they come, and lists their ports in `part.sockets`.

    The keys are ("bus", n), (service, zone), ("pollutant", q, zone), ("asset", "unit", i) and
    ("unit", group). Without a `grid`, the unit stands alone and has no ports.
    """

    def __init__(self, part: Part, setup: Setup, grid: Block | None = None) -> None:
        self.part, self.setup, self._grid = part, setup, grid
        self.number = 0
        self._generators = self._storages = self._first_generator = 0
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

    def asked(self, service: str, values: Any) -> Any:
        """Return the data of a reserve or of inertia, or `None` if the grid has no such zones."""
        return values if service in self._zones else None

    def add(
        self,
        name: str,
        equations: Equations,
        data: Data,
        block: Block,
        *,
        generator: bool = True,
        storage: bool = False,
    ) -> str:
        """Add the node of a generator, of a storage, or of a battery, which is both."""
        shared: dict[str, Any] = {"grid": self._grid is not None, "asset": self.is_asset}
        number = self._generators if generator else self._first_generator
        if generator:
            shared |= self._rates("PollutantRho", number)
            self._generators += 1
        if storage:
            shared |= self._rates("PollutantStorageRho", self._storages)
            self._storages += 1
        name = self.part.node(name, equations, {**data, **shared}, block)
        self.part.sockets["unit", block.group].append(End(name, ""))
        for port in self.part.drafts[name].model.port:
            self._plug(name, port, number)
        return name

    def _rates(self, name: str, member: int) -> dict[str, Floats | None]:
        if self._grid is None or name not in self._grid:
            return {}
        rates = self._grid.stored(name)[:, :, member]
        return {f"{name}_{q}": unless(rates[:, q], 0) for q in range(rates.shape[1])}

    def _plug(self, node: str, port: str, generator: int) -> None:
        sockets, grid = self.part.sockets, self._grid
        if port == "asset":
            sockets["asset", "unit", self.number].append(End(node, port))
        if grid is None:
            return
        bus = int(self._buses[generator])
        if port == "grid":
            sockets["bus", bus].append(End(node, port, "grid"))
        elif (service := port.capitalize()) in self._zones:
            sockets[service, int(self._zones[service][bus])].append(End(node, port, "units"))
        elif port.startswith("pollutant_"):
            q = int(port.removeprefix("pollutant_"))
            zone = int(grid.stored("PollutantZones")[q, bus])
            sockets["pollutant", q, zone].append(End(node, port, "units"))


def inject(m: Variant, power: Term) -> None:
    if "grid" in m:
        m.port("grid", "power", flow=m.scaled(power))


def provide(m: Variant, service: str, amount: Term) -> None:
    m.port(service.lower(), "service", amount=m.scaled(amount))


def emit(m: Variant, power: Term | None, level: Term | None = None) -> None:
    sources = {"PollutantRho": power, "PollutantStorageRho": level}
    for q in m.numbers(*sources):
        terms = [
            m.series(f"{rate}_{q}") * amount
            for rate, amount in sources.items()
            if amount is not None and f"{rate}_{q}" in m
        ]
        if terms:
            m.port(f"pollutant_{q}", "service", amount=m.scaled(sum_of(terms)))


def shares_of_power(m: Variant, power: Term) -> list[Term]:
    """Declare the reserves of a unit that may hold a share `Rho` of its power in each."""
    reserves = []
    for service in RESERVES:
        if f"{service}Rho" in m:
            name = service.lower()
            reserves.append(m.variable(f"{name}_reserve", lower=0))
            m.constrain(f"{name}_share", reserves[-1] <= m.series(f"{service}Rho") * power)
            m.pay(f"{name}_cost", f"{service}SpinningReserveCost", reserves[-1])
            provide(m, service, reserves[-1])
    return reserves


def less(power: Term, reserves: Sequence[Term]) -> Term:
    return sum_of([power, *(-each for each in reserves)])


def plus(power: Term, reserves: Sequence[Term]) -> Term:
    return sum_of([power, *reserves])


def design_data(block: Block, prefix: str = "") -> dict[str, Any]:
    """Return the data of a unit's design variable; none without an investment cost."""
    if not (cost := block.number(f"{prefix}InvestmentCost")):
        return {}
    low, high = (block.number(f"{prefix}{end}CapacityDesign") for end in ("Min", "Max"))
    block.require(low <= abs(high), f"{prefix}MinCapacityDesign is above its maximum")
    return {
        f"{prefix}InvestmentCost": cost,
        f"{prefix}MinCapacityDesign": low,
        f"{prefix}MaxCapacityDesign": abs(high),
        f"{prefix}integer": high < 0,
    }


def given(block: Block, names: str) -> dict[str, Any]:
    """Return those of the named variables that differ from their defaults."""
    return {name: block.given(name) for name in names.split()}


def require_not_negative(block: Block, names: str) -> None:
    for name in names.split():
        if (values := block.given(name)) is not None:
            holds = values >= 0
            block.require(holds if holds.ndim == 2 else holds.all(), f"{name} is negative")


def has_infinity(*arrays: Any) -> bool:
    return any(each is not None and np.isinf(each).any() for each in arrays)


def schedule(block: Block) -> Floats | None:
    """Return the `ReferenceSchedule`, which counts even if it is 0 throughout."""
    return block.table("ReferenceSchedule") if "ReferenceSchedule" in block else None


def require_one_size(block: Block, site: Site, designed: bool) -> None:
    if designed and site.is_asset:
        message = (
            f"'{block.label}' is an asset and has a design variable: their product is bilinear"
        )
        raise obstacle(block, message, codes.NOT_LINEAR)
