"""The model of one unit, gathered together with its data and connections."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from energyconv.ir import Edge, End, Shape, Value
from energyconv.ir.builder import ModelBuilder, Term, t
from energyconv.ir.data import compact
from energyconv.units.plant import Plant, Quantity, Ramps, Series, SoftLimit


class UnitBuilder(ModelBuilder):
    """A builder whose parameters are declared with their values."""

    def __init__(self, plant: Plant, node: str, kind: str) -> None:
        super().__init__(kind)
        self.plant, self.node, self.kind = plant, node, kind
        self.data: dict[str, Value] = {}
        self.links: list[tuple[str, End]] = []
        self.quantities: dict[Quantity, Term] = {}
        self._read: dict[tuple[str, Quantity], Term] = {}

    @cached_property
    def hours(self) -> Term:
        return self.series("hours", self.plant.hours)

    def number(self, name: str, value: float) -> Term:
        self.data[name] = float(value)
        return self.parameter(name)

    def series(self, name: str, value: Series) -> Term:
        self.data[name] = compact(self.plant.table(value))
        return self.parameter(name, Shape.STEP, by_scenario=True)

    def single(self, name: str, value: Series, *, shared: bool = False) -> Term:
        """Return a parameter with one number for the horizon, in each scenario or in all."""
        values = self.plant.table(value)[0]
        if shared or (values == values[0]).all():
            return self.number(name, values[0])
        self.data[name] = values[None, :]
        return self.parameter(name, by_scenario=True)

    def read(self, unit: str, quantity: Quantity) -> Term:
        """Return a quantity of another unit."""
        if (unit, quantity) not in self._read:
            port = f"{quantity}_{len(self._read)}"
            self._read[unit, quantity] = self.incoming(port, quantity)
            self.join(port, unit, f"its_{quantity}")
        return self._read[unit, quantity]

    def offer(self, quantity: Quantity) -> None:
        self.port(f"its_{quantity}", quantity, **{str(quantity): self.quantities[quantity]})

    def sized(self, size: str | None) -> Term | None:
        return None if size is None else self.read(size, "value")

    def pay(self, name: str, amount: Term, where: Term | None = None) -> None:
        """Add a cost, negated if the source maximises."""
        self.cost(name, amount if self.plant.sign > 0 else -amount, where=where)

    def join(self, port: str, node: str, other: str) -> None:
        self.links.append((port, End(node, other)))

    def inject(self, bus: str, power: Term, port: str = "grid") -> None:
        self.port(port, "power", power=power)
        self.join(port, bus, "grid")

    def limited(self, name: str, lower: Series, upper: Series, size: Term | None = None) -> Term:
        """Return a new variable between two limits, each times a size if there is one."""
        if size is None:
            low, high = self.series(f"min_{name}", lower), self.series(f"max_{name}", upper)
            return self.variable(name, lower=low, upper=high)
        variable = self.variable(name, lower=None if np.any(lower) else 0)
        if np.any(lower):
            self.at_most(f"min_{name}", -variable, -lower, size)
        self.at_most(f"max_{name}", variable, upper, size)
        return variable

    def at_most(self, name: str, amount: Term, limit: Series, size: Term | None = None) -> None:
        """Add `amount <= limit * size` at the steps where the limit is finite."""
        finite = np.isfinite(self.plant.table(limit))
        if finite.any():
            value = self.series(name, np.where(finite, self.plant.table(limit), 0.0))
            where = None if finite.all() else self.series(f"has_{name}", finite.astype(float))
            relation = amount <= (value if size is None else value * size)
            self.constrain(f"{name}_limit", relation, where=where)

    def between(self, name: str, amount: Term, minimum: float, maximum: float) -> None:
        if np.isfinite(minimum):
            self.constrain(f"least_{name}", amount >= self.number(f"min_{name}", minimum))
        if np.isfinite(maximum):
            self.constrain(f"most_{name}", amount <= self.number(f"max_{name}", maximum))

    def before(self, name: str, amount: Term, initial: float | None, cyclic: bool) -> Term:
        """Return an amount one step earlier. With nothing before step 0, rows there drop out."""
        if cyclic:
            return amount[t - 1]
        if initial is None:
            return amount[t - 1, Edge.DROP]
        return amount.previous(self.number(f"initial_{name}", initial))

    def ramp(self, amount: Term, ramps: Ramps | None) -> None:
        if ramps is not None:
            rise = amount - self.before("rate", amount, ramps.initial, ramps.cyclic)
            self.at_most("ramp_up", rise, ramps.up, self.sized(ramps.size))
            self.at_most("ramp_down", -rise, ramps.down, self.sized(ramps.size))

    def soften(self, limits: Iterable[SoftLimit]) -> None:
        for k, each in enumerate(limits):
            sign, breach = (1 if each.upper else -1), self.variable(f"breach_{k}", lower=0)
            amount = sign * self.quantities[each.quantity] - breach
            self.at_most(f"soft_{k}", amount, sign * each.limit)
            self.pay(f"breaches_{k}", self.series(f"penalty_{k}", each.penalty) * breach)

    def charge(self, name: str, price: Series, amount: Term) -> None:
        """Add a cost at each step, if there is any price."""
        if np.any(price):
            self.pay(f"{name}_paid", self.series(name, price) * amount)
