"""Which variable of a solution file stands for which columns and rows of a system."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from energyconv.compile import Block, Problem
from energyconv.errors import CannotHoldError
from energyconv.ir import Node, System
from energyconv.ir.flat import Floats, Ints
from energyconv.solving.programs import matrix_of
from energyconv_smspp import codes
from energyconv_smspp.document.origin import Origin, origin_of
from energyconv_smspp.document.schema import LINES, NODES, RESERVOIRS

GENERATORS, DESIGN_LINES = "NumberGenerators", "NumberDesignLines"
_RESERVES = (
    ("primary_reserve", "PrimaryReserve", GENERATORS),
    ("secondary_reserve", "SecondaryReserve", GENERATORS),
)
_POWER = (("power", "ActivePower", GENERATORS), *_RESERVES)
_ARC = (*_POWER, ("flow", "VolumetricFlow", GENERATORS))
_VALUES = {
    "thermal_unit": (*_POWER, ("on", "Commitment", GENERATORS)),
    "intermittent_unit": (*_POWER, ("design", "IntermittentDesign", "")),
    "slack_unit": (*_POWER, ("inertia_share", "Commitment", GENERATORS)),
    "battery_unit": (
        *_RESERVES,
        ("discharge", "ActivePower", GENERATORS),
        ("charge", "InOutTake", ""),
        ("level", "StorageLevel", ""),
        ("battery_design", "BatteryDesign", ""),
        ("converter_design", "ConverterDesign", ""),
    ),
    **dict.fromkeys(("turbine", "pump", "spillway"), _ARC),
    "reservoir": (("volume", "VolumetricLevel", RESERVOIRS),),
    "line": (("flow", "FlowValue", LINES), ("design", "DesignValue", DESIGN_LINES)),
    "asset": (("size", "DesignVariables", "NumDesignVariables"),),
}
"""For each kind of element: its variables, their names in the file, and the axis of those."""
NET_OF = {"charge": "discharge", "discharge": "charge"}
"""The file has each of these variables less the other."""
_DUALS = {"bus": ("balance", "ActivePowerDuals", NODES)} | {
    f"{service.lower()}_zone": ("requirement", f"{service}Duals", f"Number{service}Zones")
    for service in ("Primary", "Secondary", "Inertia")
}
_PLAIN = ("ThermalUnitBlock", "SlackUnitBlock")
_HOLDERS = ("UCBlock", "HydroSystemUnitBlock", "InvestmentBlock", "TwoStageStochasticBlock")


class Cell(NamedTuple):
    """Entry `number`, along the dimension `axis`, of a variable of the file.

    It is the variable or the row `name` of `node`. `axis` is empty if there is just one entry.
    """

    variable: str
    axis: str
    number: int
    node: Node
    name: str


@dataclass
class Part:
    """The solution of one block in one scenario. `counts` has the size of each axis."""

    kind: str
    scenario: int
    values: list[Cell] = field(default_factory=list)
    duals: list[Cell] = field(default_factory=list)
    counts: dict[str, int] = field(default_factory=dict)
    parts: dict[str, Part] = field(default_factory=dict)

    @property
    def type(self) -> str:
        return "UnitBlockSolution" if self.kind in _PLAIN else f"{self.kind}Solution"

    def count(self, axis: str, number: int) -> None:
        if axis:
            self.counts[axis] = max(self.counts.get(axis, 0), number + 1)


def is_matrix(system: System) -> bool:
    """Is the model the text of one AbstractBlock, whose solution is just its columns?"""
    return [node.kind for node in system.elements.values()] == ["matrix"]


def layout_of(system: System) -> Part:
    """Return the solution of the top block. The system must have been read from SMS++."""
    top: Part | None = None
    for node in system.elements.values():
        if (origin := origin_of(node)) is None:
            raise _no_layout(f"'{node.name}' stands for no SMS++ block")
        top = top or Part(_lineage(origin)[0][1], 0)
        for part in _parts(top, origin, len(system.scenarios)):
            _add(part, node, origin.number)
    if top is None or not (top.kind in _HOLDERS or top.kind.endswith("UnitBlock")):
        raise _no_layout(f"the model is a {top.kind if top else 'block without variables'}")
    return top


def _no_layout(reason: str) -> CannotHoldError:
    message = f"energyconv knows no SMS++ solution file for this model: {reason}"
    return CannotHoldError.of(codes.UNSUPPORTED, message, hint="use a table of results instead")


def _lineage(origin: Origin) -> list[tuple[str, str]]:
    """A StochasticBlock has no solution of its own."""
    return [each for each in origin.lineage if each[1] != "StochasticBlock"]


def _parts(top: Part, origin: Origin, scenarios: int) -> list[Part]:
    """Return the solutions of an element's block: one for each scenario within a two-stage one."""
    parts = [top]
    for key, kind in _lineage(origin)[1:]:
        parts = [
            parent.parts.setdefault(name, Part(kind, scenario))
            for parent in parts
            for name, scenario in _children(parent, key, scenarios)
        ]
    return parts


def _children(parent: Part, key: str, scenarios: int) -> Iterator[tuple[str, int]]:
    number = key.rpartition("_")[2]
    match parent.kind:
        case "InvestmentBlock":
            yield "InnerSolution", parent.scenario
        case "TwoStageStochasticBlock":
            parent.counts["NumberScenarios"] = scenarios
            yield from ((f"ScenarioSolution_{s}", s) for s in range(scenarios))
        case "UCBlock":
            parent.count("NumberUnits", int(number))
            yield key, parent.scenario
        case "HydroSystemUnitBlock":
            parent.count("NumberHydroUnits", int(number))
            yield f"HydroSystemUnitSolution_{number}", parent.scenario
        case _:
            raise _no_layout(f"it has a {parent.kind} with blocks inside")


def _add(part: Part, node: Node, number: int) -> None:
    for name, variable, axis in _VALUES.get(node.kind, ()):
        if name in node.model.variable:
            # Designs are listed for the lines that have one, in the order of the lines.
            entry = part.counts.get(axis, 0) if axis == DESIGN_LINES else number
            part.values.append(Cell(variable, axis, entry, node, name))
            part.count(axis, entry)
    if node.kind in _DUALS:
        row, variable, axis = _DUALS[node.kind]
        part.duals.append(Cell(variable, axis, number, node, row))
        part.count(axis, number)


class Positions:
    """Finds the columns and the rows of an element in one scenario."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._matrix = problem, matrix_of(problem)

    def columns(self, node: Node, name: str, scenario: int) -> Ints:
        return self._find(self._columns, node, name, scenario)

    def rows(self, node: Node, name: str, scenario: int) -> Ints:
        return self._find(self._rows, node, name, scenario)

    def activity(self, rows: Ints, primal: Floats) -> Floats:
        """Return the left side of some rows."""
        return np.asarray(self._matrix[rows] @ primal)

    @cached_property
    def _columns(self) -> dict[tuple[str, str], tuple[Block, int]]:
        return _index(self._problem.columns)

    @cached_property
    def _rows(self) -> dict[tuple[str, str], tuple[Block, int]]:
        return _index(self._problem.rows)

    def _find(
        self, index: dict[tuple[str, str], tuple[Block, int]], node: Node, name: str, scenario: int
    ) -> Ints:
        block, number = index[node.name, name]
        first, last = np.searchsorted(block.node, [number, number + 1])
        own = np.arange(first, last)
        return block.start + (
            own if block.scenario is None else own[block.scenario[own] == scenario]
        )


def _index(blocks: Sequence[Block]) -> dict[tuple[str, str], tuple[Block, int]]:
    return {(node, each.name): (each, k) for each in blocks for k, node in enumerate(each.nodes)}
