"""Read an SMS++ solution file. It has no names, so its groups are matched by their numbers."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from energyconv.ir import Node, Shape
from energyconv.ir.flat import Floats
from energyconv.solving.answer import Answer
from energyconv_smspp.document.netcdf import parse
from energyconv_smspp.document.schema import LINES, TIME
from energyconv_smspp.document.tree import FILE_TYPE, SOLUTION_FILE, Group
from energyconv_smspp.solving.layout import NET_OF, Cell, Part, Positions, is_matrix, layout_of

_NETWORK = re.compile(r"(?:Sub)?NetworkBlock(?:_([0-9]{1,9}))?")
_COUNTED = (TIME, "NumberUnits", "NumberHydroUnits", "NumberScenarios", "NumberNodes")
_UNWRITTEN = 1e36
_NOISE = 1e-6


def read(path: Path, answer: Answer) -> None:
    top = answer.once(_top_solution)
    if is_matrix(answer.system):
        values = _numbers(answer, top, "StaticValues")
        if values is None or values.shape != answer.primal.shape:
            count = 0 if values is None else values.size
            raise answer.foreign(f"it has {count} StaticValues for {len(answer.primal)} columns")
        answer.primal[:] = values
    else:
        _Reader(answer).read(layout_of(answer.system), top)


def _top_solution(answer: Answer) -> Group:
    root = parse(answer.files.read_bytes(answer.path), str(answer.path))
    if np.ravel(root.attributes.get(FILE_TYPE, ())).tolist() != [SOLUTION_FILE]:
        hint = "SMS++ writes one with the option -O"
        raise answer.fault(
            f"this is no solution file: {FILE_TYPE} is not {SOLUTION_FILE}", hint=hint
        )
    if "Solution_0" not in root.groups:
        raise answer.fault("the file has no group Solution_0, so the solver found no solution")
    return root.groups["Solution_0"]


def _numbers(answer: Answer, group: Group, name: str) -> Floats | None:
    if name not in group.arrays:
        return None
    values = group.arrays[name].values
    if values.dtype.kind not in "fiu" or not (np.abs(values) < _UNWRITTEN).all():
        raise answer.fault(f"{name} in {_path(group)} has a value that is missing or no number")
    return values.astype(float)


def _path(group: Group) -> str:
    return (group.place and group.place.group) or "/"


def _networks(group: Group) -> Iterator[Group]:
    """Yield the networks within a solution, in the order of their steps."""
    found = ((_NETWORK.fullmatch(key), each) for key, each in group.groups.items())
    numbered = {int(match[1] or 0): each for match, each in found if match}
    for number in sorted(numbered):
        yield numbered[number]
        yield from _networks(numbered[number])


class _Reader:
    def __init__(self, answer: Answer) -> None:
        self._answer, self._steps = answer, answer.problem.horizon.steps
        self._positions = Positions(answer.problem)

    def read(self, part: Part, group: Group) -> None:
        self._require_match(part, group)
        # A line whose ends change over time is several elements, whose flows are worked out.
        owners = Counter((cell.variable, cell.number) for cell in part.values)
        tables: dict[str, Floats | None] = {}
        for cell in (each for each in part.values if owners[each.variable, each.number] == 1):
            if cell.variable not in tables:
                tables[cell.variable] = self._table(part, group, cell)
            if (table := tables[cell.variable]) is not None:
                self._give(cell, part.scenario, table[cell.number])
        for battery in (cell.node for cell in part.values if cell.name == "level"):
            self._add_round_trips(battery, part.scenario)
        self._give_duals(part, group)
        for key, each in part.parts.items():
            if key in group.groups:
                self.read(each, group.groups[key])
            elif any(axis in group.dimensions for axis in part.counts if axis != TIME):
                raise self._answer.fault(f"the file is cut short: {_path(group)} has no {key}")

    def _require_match(self, part: Part, group: Group) -> None:
        kind, where = group.text("type"), _path(group)
        is_plain = part.kind.endswith("UnitBlock") and kind in ("UnitBlockSolution", "")
        if kind not in (part.type, f"{part.kind}Solution") and not is_plain:
            raise self._answer.foreign(f"{where} is a {kind or 'group'}, for a {part.kind}")
        counts = {"NumberUnits": 0} | part.counts | {TIME: self._steps}
        for axis in (each for each in _COUNTED if each in counts):
            if (size := group.dimensions.get(axis, counts[axis])) != counts[axis]:
                raise self._answer.foreign(f"{axis} is {size} in {where}, not {counts[axis]}")

    def _table(self, part: Part, group: Group, cell: Cell) -> Floats | None:
        """Return a variable by entry and step, or `None` if the file leaves it out."""
        holders = list(_networks(group)) if cell.node.kind == "line" else [group]
        found = (_numbers(self._answer, each, cell.variable) for each in holders)
        pieces = [each.ravel() for each in found if each is not None]
        if not pieces:
            return None
        is_scalar = cell.node.model.variable[cell.name].shape is Shape.SCALAR
        shape = part.counts.get(cell.axis, 1), 1 if is_scalar else self._steps
        if (values := np.concatenate(pieces)).size != math.prod(shape):
            sizes = f"{values.size} values, not {shape[0]} x {shape[1]}"
            raise self._answer.foreign(f"{cell.variable} in {_path(group)} has {sizes}")
        return values.reshape(shape[::-1]).T if cell.axis == LINES else values.reshape(shape)

    def _give(self, cell: Cell, scenario: int, values: Floats) -> None:
        def give(name: str, amount: Floats) -> None:
            self._answer.give(self._positions.columns(cell.node, name, scenario), amount)

        own = cell.node.model.variable
        if other := NET_OF.get(cell.name):
            give(other, np.maximum(-values, 0))
            values = np.maximum(values, 0)
        if cell.name == "on" and "committed" in own:
            give("committed", values)
        give(cell.name, values * self._copies(cell.node) if "copies" in own else values)

    def _give_duals(self, part: Part, group: Group) -> None:
        for variable, axis in {(cell.variable, cell.axis) for cell in part.duals}:
            if (table := _numbers(self._answer, group, variable)) is None:
                continue
            if table.ndim != 2 or len(table) != self._steps or table.shape[1] < part.counts[axis]:
                raise self._answer.foreign(f"{variable} has the shape {list(table.shape)}")
            self._answer.some_duals = True
            for cell in (each for each in part.duals if each.variable == variable):
                rows = self._positions.rows(cell.node, cell.name, part.scenario)
                self._answer.duals[rows] = 0 - table[:, cell.number]

    def _copies(self, unit: Node) -> Floats:
        """The file has the values of one copy. The InvestmentBlock above has given their number."""
        ((asset, _),) = self._answer.system.partners[unit.name, "asset"]
        columns = self._positions.columns(self._answer.system.elements[asset], "size", 0)
        return self._answer.primal[columns]

    def _add_round_trips(self, battery: Node, scenario: int) -> None:
        """The file has only net power. A level that falls short shows flow in both directions."""
        primal, positions = self._answer.primal, self._positions
        rows = positions.rows(battery, "balance", scenario)
        both = [positions.columns(battery, name, scenario) for name in ("charge", "discharge")]
        gap = self._answer.problem.row_lower[rows] - positions.activity(rows, primal)
        unit = np.zeros_like(primal)
        unit[both] = 1
        loss = positions.activity(rows, unit)
        with np.errstate(all="ignore"):
            primal[both] += np.where((gap * loss > 0) & (np.abs(gap) > _NOISE), gap / loss, 0)
