"""The schedule around which a round linearises the physics."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from energyconv.ir.flat import Floats
from energyconv_shop.equations.study import Item

Slot: TypeAlias = tuple[Item, str]
"""An object and one of its quantities, most often a variable of its node."""


class Quantities(NamedTuple):
    """SHOP's names for the flow and the power of a type of unit."""

    flow: str
    power: str


QUANTITIES = {
    "generator": Quantities("discharge", "production"),
    "pump": Quantities("upflow", "consumption"),
}


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    """Arrays are by (step, scenario). An empty point stands for the start levels.

    - `values`: volumes at the end of each step, flows and pressures.
    - `margins`: what one more unit of a variable in a step is worth through the heads.
    - `held`: the yes-or-no decisions of an incremental round, NaN where one is still open.
    - `exact`: the overflows and tunnel mouths that need such decisions to obey their level.
    - `droops`: the droops that were rounded and fixed, NaN where one is free.
    - `inertia`: the cost of each m3/s by which a tunnel's flow leaves the point for an hour.
    - `is_draft`: an incremental round follows, so curves with binaries need only a few points.
    """

    values: Mapping[Slot, Floats] = field(default_factory=dict)
    margins: Mapping[Slot, Floats] = field(default_factory=dict)
    held: Mapping[Slot, Floats] | None = None
    exact: frozenset[Slot] = frozenset()
    droops: Mapping[Item, Floats] = field(default_factory=dict)
    inertia: float = 0.0
    is_draft: bool = False

    def flow(self, unit: Item) -> Floats:
        return self.values[unit, QUANTITIES[unit.kind].flow]

    def towards(self, other: OperatingPoint, share: float) -> dict[Slot, Floats]:
        """Return the values that lie a share of the way to another point."""
        return {
            slot: share * value + (1 - share) * self.values.get(slot, value)
            for slot, value in other.values.items()
        }
