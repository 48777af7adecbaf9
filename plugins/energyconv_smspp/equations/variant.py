"""Models that have only the rows and variables which an element needs.

An element's *features* are the names of its data and flags. Elements with the same equations and
features share one `Model`, and so compile together.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from math import inf
from typing import NamedTuple, TypeAlias

from energyconv.ir import Domain, Model, Shape
from energyconv.ir.builder import ModelBuilder, Term

Equations: TypeAlias = Callable[["Variant"], None]


class Variant(ModelBuilder):
    """A builder that knows the features, and declares each parameter at its first use."""

    def __init__(self, name: str, features: frozenset[str]) -> None:
        super().__init__(name)
        self._features = features
        self._declared: dict[str, Term] = {}

    def __contains__(self, feature: str) -> bool:
        return feature in self._features

    def series(self, name: str, shape: Shape = Shape.STEP) -> Term:
        if name not in self._declared:
            self._declared[name] = self.parameter(name, shape)
        return self._declared[name]

    def scalar(self, name: str) -> Term:
        return self.series(name, Shape.SCALAR)

    def optional(self, name: str, shape: Shape = Shape.STEP) -> Term | None:
        return self.series(name, shape) if name in self else None

    def numbers(self, *stems: str) -> list[int]:
        """Return each k for which there is a feature `stem_k`."""
        parts = (feature.rpartition("_") for feature in self._features)
        return sorted({int(number) for stem, _, number in parts if stem in stems})

    def times(self, name: str, term: Term, shape: Shape = Shape.STEP) -> Term:
        """Multiply by a parameter that is 1 if it is absent."""
        return self.series(name, shape) * term if name in self else term

    def scaled(self, term: Term) -> Term:
        return self.times("Scale", term, Shape.SCALAR)

    def pay(self, name: str, price: str, amount: Term, shape: Shape = Shape.STEP) -> None:
        """Add a cost, unless the element has no such price."""
        if price in self:
            self.cost(name, self.scaled(self.series(price, shape) * amount))

    def limit(self, name: str, relation: Term, bound: Term) -> None:
        """Add a row in which `bound` multiplies a variable, and so must not be infinite."""
        finite = (bound > -inf) & (bound < inf) if "unlimited" in self else None
        self.constrain(name, relation, where=finite)


@lru_cache(maxsize=4096)
def model_of(equations: Equations, features: frozenset[str]) -> Model:
    variant = Variant(equations.__name__, features)
    equations(variant)
    return variant.build()


class Size(NamedTuple):
    """What multiplies an element's limits: data such as `Kappa`, and perhaps one decision."""

    factor: Term | None = None
    decision: Term | None = None

    def of(self, limit: Term) -> Term:
        limit = limit if self.factor is None else self.factor * limit
        return limit if self.decision is None else limit * self.decision


def size_of(m: Variant, design: Term | None) -> Size:
    """An asset of an InvestmentBlock has its size in the place of `Kappa`."""
    if "asset" in m:
        return Size(None, m.incoming("asset", "value", "value"))
    return Size(m.optional("Kappa", Shape.SCALAR), design)


def design(m: Variant, name: str = "design", prefix: str = "") -> Term | None:
    """Declare the design variable of an element that has an investment cost."""
    if f"{prefix}InvestmentCost" not in m:
        return None
    chosen = m.variable(
        name,
        Shape.SCALAR,
        lower=m.scalar(f"{prefix}MinCapacityDesign"),
        upper=m.scalar(f"{prefix}MaxCapacityDesign"),
        domain=Domain.INTEGER if f"{prefix}integer" in m else Domain.CONTINUOUS,
    )
    m.pay(f"{name}_cost", f"{prefix}InvestmentCost", chosen, Shape.SCALAR)
    return chosen


def bounded(m: Variant, name: str, lower: Term | None, upper: Term, size: Size) -> Term:
    """Declare a variable from `lower` (`None` is 0) to `upper`, both times the size."""
    if size.decision is None:
        return m.variable(name, lower=0 if lower is None else size.of(lower), upper=size.of(upper))
    variable = m.variable(name, lower=0 if lower is None else None)
    if lower is not None:
        m.limit(f"min_{name}", variable >= size.of(lower), lower)
    m.limit(f"max_{name}", variable <= size.of(upper), upper)
    return variable


def ramps(m: Variant, quantity: Term, initial: str) -> None:
    if "DeltaRampUp" in m or "DeltaRampDown" in m:
        before = quantity.previous(m.scalar(initial))
    if "DeltaRampUp" in m:
        m.constrain("ramp_up", quantity - before <= m.series("DeltaRampUp"))
    if "DeltaRampDown" in m:
        m.constrain("ramp_down", before - quantity <= m.series("DeltaRampDown"))


def follow_schedule(m: Variant, power: Term) -> None:
    """Pay for the distance from `ReferenceSchedule`."""
    if "ReferenceSchedule" in m:
        schedule, distance = m.series("ReferenceSchedule"), m.variable("deviation", lower=0)
        m.constrain("above_schedule", distance >= power - schedule)
        m.constrain("below_schedule", distance >= schedule - power)
        m.cost("deviation_cost", m.scaled(distance))
