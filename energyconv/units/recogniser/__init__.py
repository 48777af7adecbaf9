"""Find units in a system from its linear structure alone."""

from __future__ import annotations

from energyconv.ir import System
from energyconv.units.plant import Obstacle, Recognition


def recognise(system: System) -> Recognition:
    reason = "is given by equations, which are not yet matched to units"
    return Recognition(None, tuple(Obstacle(name, reason) for name in system.elements))
