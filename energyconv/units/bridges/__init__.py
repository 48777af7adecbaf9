"""Bridges: small, exact rewritings of a plant, chosen by what a target declares that it holds.

A trait that the target lacks is restated in other units, or else as columns and rows. Those are
then built from a few general constructions. What has none is changed or left out, as a loss.
"""

from __future__ import annotations

from collections.abc import Mapping, Set
from dataclasses import dataclass

from energyconv.units.bridges.bench import Bench
from energyconv.units.bridges.catalogue import Trait, bridges_for
from energyconv.units.plant import Omission, Plant, Row

__all__ = ["Lowered", "Trait", "lower"]


@dataclass(frozen=True)
class Lowered:
    """A plant with the optimum of another, unless there are `losses`.

    `auxiliary` says what each part does that stands for no component.
    """

    plant: Plant
    auxiliary: Mapping[str, str]
    losses: tuple[Omission, ...]


def lower(plant: Plant, holds: Set[Trait]) -> Lowered:
    """Remove every trait but those of `holds`. The same plant always gives the same result."""
    bench = Bench(plant)
    for bridge in bridges_for(holds):
        bridge.apply(bench)
    bench.drop_idle_ground()
    purposes = bench.auxiliary | {row.name: bench.describe(row) for row in bench.of(Row)}
    auxiliary = {name: text for name, text in purposes.items() if name in bench.parts}
    return Lowered(bench.plant(), auxiliary, tuple(bench.losses))
