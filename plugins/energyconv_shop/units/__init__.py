"""Describe a SHOP case as format-neutral plant.

Units are made from the parameters of the nodes. A parameter that no unit takes stands for an
equation that plant has no place for, and becomes an obstacle.
"""

from __future__ import annotations

from energyconv.diagnostics import listing
from energyconv.ir import System
from energyconv.units.plant import NoUnitError, Obstacle, Omission, Plant, Recognition, Unit
from energyconv_shop.equations.linearisation import linearisation_of
from energyconv_shop.units.electrical import ELECTRICAL
from energyconv_shop.units.hydro import HYDRO, must_leave_bounds
from energyconv_shop.units.parameters import CaseData, NodeData

_BALANCE_SLACKS = ("water_excess", "power_excess")


def to_units(system: System) -> Recognition:
    linearisation = linearisation_of(system)
    assert linearisation is not None
    case = CaseData(system, linearisation)
    found: list[Unit] = []
    obstacles = []
    for data in case.nodes.values():
        try:
            found += _units(data)
        except NoUnitError as error:
            obstacles.append(Obstacle(data.name, str(error), data.node.place))
    if obstacles:
        return Recognition(None, tuple(obstacles))
    plant = Plant(
        name=system.name,
        units=tuple(found),
        horizon=system.horizon,
        scenarios=system.scenarios,
        constant=case.constant,
    )
    soft = tuple(node.name for node in system.nodes if "water_deficit_cost" in node.data)
    if dependent := [name for name in must_leave_bounds(plant) if name in soft]:
        reason = "cannot keep its volume within bounds without SHOP's reservoir penalty"
        return Recognition(None, tuple(Obstacle(name, reason) for name in dependent))
    message = f"SHOP's emergency slack on the water balance of {listing(soft)} is left out"
    return Recognition(
        plant, left_out=(Omission("emergency slacks", soft, message),) if soft else ()
    )


def _units(data: NodeData) -> list[Unit]:
    convert = (ELECTRICAL | HYDRO).get(data.kind)
    if convert is None:
        if not data.node.model.variables and not data.node.model.constraints:
            return []
        raise NoUnitError(f"is of the type {data.kind}, for which there is no unit")
    found = list(convert(data))
    if data.unused:
        raise NoUnitError(f"has {listing(data.unused, 4)}, which no unit can hold")
    for name in data.node.model.variable:
        if name.endswith(("_shortfall", "_excess")) and name not in _BALANCE_SLACKS:
            raise NoUnitError(
                f"has the soft limit '{name.rpartition('_')[0]}', which no unit can hold"
            )
    return found
