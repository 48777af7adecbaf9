"""Variables, rows and ports that the equations of several classes have in common."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from energyconv.ir import Domain, Shape
from energyconv.ir.builder import Term, sum_of
from energyconv_smspp.document.schema import RESERVES
from energyconv_smspp.equations.variant import Variant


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
        upper=largest_design(m, prefix),
        domain=Domain.INTEGER if f"{prefix}integer" in m else Domain.CONTINUOUS,
    )
    m.pay(f"{name}_cost", f"{prefix}InvestmentCost", chosen, Shape.SCALAR)
    return chosen


def largest_design(m: Variant, prefix: str) -> Term:
    """A negative maximum is what makes a design a whole number."""
    most = m.scalar(f"{prefix}MaxCapacityDesign")
    return -most if f"{prefix}integer" in m else most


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


def follow_schedule(m: Variant, power: Term, copies: Term | None = None) -> None:
    """Pay for the distance from `ReferenceSchedule`."""
    if "ReferenceSchedule" in m:
        schedule, distance = m.series("ReferenceSchedule"), m.variable("deviation", lower=0)
        schedule = schedule if copies is None else schedule * copies
        m.constrain("above_schedule", distance >= power - schedule)
        m.constrain("below_schedule", distance >= schedule - power)
        m.cost("deviation_cost", m.scaled(distance))


def inject(m: Variant, power: Term, consumption: Term | None = None) -> None:
    if "grid" in m:
        delivered = m.times("OutputEfficiency", power)
        net = delivered if consumption is None else delivered - consumption
        m.port("grid", "power", flow=m.scaled(net))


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


def weighted_inputs(m: Variant) -> Term:
    """Return the sum over k of `A_k` times what comes in at the port `input_k`."""
    inputs = {k: m.incoming(f"input_{k}", "value", "value") for k in m.numbers("A")}
    return sum_of(m.scalar(f"A_{k}") * value for k, value in inputs.items())
