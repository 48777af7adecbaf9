"""Describe a SHOP case as format-neutral plant.

Units are made from the parameters of the nodes. A parameter that no unit takes stands for an
equation that plant has no place for, and becomes an obstacle.
"""

from __future__ import annotations

from energyconv.diagnostics import listing
from energyconv.ir import System
from energyconv.units.plant import Obstacle, Omission, Plant, Recognition, Unit
from energyconv_shop.equations.linearisation import assembly_of
from energyconv_shop.units.electrical import ELECTRICAL
from energyconv_shop.units.hydro import HYDRO, must_overflow
from energyconv_shop.units.parameters import Parameters, Survey, UnfitError

_BALANCE_SLACKS = ("water_excess", "power_excess")


def to_units(system: System) -> Recognition:
    assembly = assembly_of(system)
    assert assembly is not None
    survey = Survey(system, assembly)
    found: list[Unit] = []
    obstacles = []
    for given in survey.parameters.values():
        try:
            found += _units(given)
        except UnfitError as error:
            obstacles.append(Obstacle(given.name, str(error), given.node.place))
    if obstacles:
        return Recognition(None, tuple(obstacles))
    plant = Plant(
        name=system.name,
        units=tuple(found),
        horizon=system.horizon,
        scenarios=system.scenarios,
        constant=survey.constant,
    )
    soft = tuple(node.name for node in system.nodes if "water_deficit_cost" in node.data)
    if needy := [name for name in must_overflow(plant) if name in soft]:
        reason = "cannot keep its volume within bounds without SHOP's reservoir penalty"
        return Recognition(None, tuple(Obstacle(name, reason) for name in needy))
    message = f"SHOP's emergency slack on the water balance of {listing(soft)} is left out"
    return Recognition(
        plant, left_out=(Omission("emergency slacks", soft, message),) if soft else ()
    )


def _units(given: Parameters) -> list[Unit]:
    convert = (ELECTRICAL | HYDRO).get(given.kind)
    if convert is None:
        if not given.node.model.variables and not given.node.model.constraints:
            return []
        raise UnfitError(f"is of the type {given.kind}, for which there is no unit")
    found = list(convert(given))
    if given.left:
        raise UnfitError(f"has {listing(given.left, 4)}, which no unit can hold")
    for name in given.node.model.variable:
        if name.endswith("_shortfall") or (
            name.endswith("_excess") and name not in _BALANCE_SLACKS
        ):
            raise UnfitError(
                f"has the soft limit '{name.rpartition('_')[0]}', which no unit can hold"
            )
    return found
