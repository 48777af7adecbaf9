"""Find the plant of a system."""

from __future__ import annotations

from energyconv.ir import System
from energyconv.plugin import load
from energyconv.registry import formats
from energyconv.units.plant import Recognition


def plant_of(system: System) -> Recognition:
    """Ask the source format if its document is intact; failing that, study the equations.

    If both fail the obstacles are the format's, which are in the user's own terms.
    """
    declared = _declared(system)
    if declared is not None and declared.plant is not None:
        return declared
    from energyconv.units.recogniser import recognise

    found = recognise(system)
    return declared if declared is not None and found.plant is None else found


def _declared(system: System) -> Recognition | None:
    for format in formats():
        if format.to_units is not None and system.document(format.name) is not None:
            recognition: Recognition = load(format.to_units)(system)
            return recognition
    return None
