"""DC power flow: rows that make a line's flow proportional to a difference of angles."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

import numpy as np

from energyconv.ir.graphs import connected_sets
from energyconv.units.recogniser.network import Network
from energyconv.units.recogniser.problem import MismatchError, Row, SeriesProblem, Var
from energyconv.units.recogniser.tables import Interval, constant

_EQUALITIES_OF_A_LINE = 3
"""Two balances and the law."""


class FlowLaw(NamedTuple):
    """`flow = slope * (high - low)` with a positive slope. `None` is an angle of 0."""

    row: Row
    flow: Var
    slope: float
    high: Var | None
    low: Var | None

    @property
    def angles(self) -> list[Var]:
        return [angle for angle in (self.high, self.low) if angle is not None]


class _GridLine(NamedTuple):
    """A line whose flow, times `factor`, leaves `start` and reaches `end`."""

    law: FlowLaw
    start: Row
    end: Row
    factor: float


def find_laws(problem: SeriesProblem) -> dict[Row, FlowLaw]:
    """Return the rows that look like a line's law, and whose angles occur in no other kind.

    A bus with nothing but lines looks the same, until its "angles" prove to be flows of laws.
    """
    laws = {row: law for row in problem.rows if _is_proportion(row) and (law := _law(row))}
    flows = {law.flow for law in laws.values()}
    laws = {row: law for row, law in laws.items() if flows.isdisjoint(law.angles)}
    doubtful = list(laws)
    for row in doubtful:
        if row in laws and not all(x.rows.keys() <= laws.keys() for x in laws[row].angles):
            doubtful += [other for angle in laws.pop(row).angles for other in angle.rows]
    return laws


def take_susceptances(
    problem: SeriesProblem, network: Network, laws: dict[Row, FlowLaw]
) -> dict[Var, float]:
    """Use up the laws and angles of each grid that fits, and return its lines' susceptances."""
    grid_lines: list[_GridLine] = []
    for law in laws.values():
        if law.row in problem.rows and all(x in problem.vars for x in (law.flow, *law.angles)):
            with suppress(MismatchError):
                grid_lines.append(_grid_line(network, law))
    found: dict[Var, float] = {}
    for island in _islands(grid_lines):
        with suppress(MismatchError):
            _check_limits(island, _angles(island))
            for line in {
                each.law.row: each for lines in island.values() for each in lines
            }.values():
                found[line.law.flow] = line.law.slope * abs(line.factor)
                problem.remove(line.law.row)
                for angle in line.law.angles:
                    problem.vars.pop(angle, None)
                    problem.absorbed.add(angle.node)
    return found


def _is_proportion(row: Row) -> bool:
    if not 2 <= len(row.terms) <= 3 or not row.reads_one_step or not row.joins:
        return False
    return not any(side.any() for side in row.sides) and all(map(constant, row.terms.values()))


def _law(row: Row) -> FlowLaw | None:
    """Read a row as a law. The flow is the row's own variable, or else its most limited one."""
    factors = {term.var: float(value[0, 0]) for term, value in row.terms.items()}

    def rank(var: Var) -> tuple[bool, float]:
        return var.node != row.node, _largest_value(var) * abs(factors[var]) or np.inf

    flow = min(factors, key=rank)
    if sum(each.equality and not each.total for each in flow.rows) != _EQUALITIES_OF_A_LINE:
        return None
    pivot = factors.pop(flow)
    slopes = {angle: -factor / pivot for angle, factor in factors.items()}
    if not all(map(_may_be_angle, slopes)):
        return None
    if len(slopes) == 2 and sum(slopes.values()) != 0:
        return None
    sides = {slope > 0: angle for angle, slope in slopes.items()}
    return FlowLaw(row, flow, max(map(abs, slopes.values())), sides.get(True), sides.get(False))


def _may_be_angle(var: Var) -> bool:
    if var.scalar or var.integer or var.size or var.kept or var.cost.any():
        return False
    return bool((np.sign(var.bounds.lower) == -np.sign(var.bounds.upper)).all())


def _largest_value(var: Var) -> float:
    return max(float(abs(side).max()) for side in var.reach())


def _grid_line(network: Network, law: FlowLaw) -> _GridLine:
    ends = sorted(network.ends(law.flow), key=lambda end: end.factor.sum())
    factors = [constant(end.factor) for end in ends if not end.lag]
    if (
        law.flow.integer
        or len(ends) != 2
        or len(factors) != 2
        or not factors[1]
        or factors[0] != -factors[1]
    ):
        raise law.row.mismatch("sets the flow of something other than a line without losses")
    return _GridLine(law, ends[0].row, ends[1].row, factors[1])


def _islands(grid_lines: list[_GridLine]) -> Iterator[dict[Row, list[_GridLine]]]:
    """Yield the connected grids, as the lines at each bus."""
    at: dict[Row, list[_GridLine]] = {}
    for line in grid_lines:
        at.setdefault(line.start, []).append(line)
        at.setdefault(line.end, []).append(line)
    for buses in connected_sets(at, lambda bus: (x for s in at[bus] for x in (s.start, s.end))):
        yield {bus: at[bus] for bus in buses}


def _angles(island: dict[Row, list[_GridLine]]) -> dict[Row, Var | None]:
    """Return the angle of each bus. All angles may have the opposite of their usual sign."""
    laws = {line.law.row for lines in island.values() for line in lines}
    for reverse in (False, True):
        found = {
            bus: {(s.law.high, s.law.low)[(s.end is bus) != reverse] for s in lines}
            for bus, lines in island.items()
        }
        angles = {bus: next(iter(options)) for bus, options in found.items()}
        if (
            all(len(options) == 1 for options in found.values())
            and len(set(angles.values())) == len(angles)
            and all(angle.rows.keys() <= laws for angle in angles.values() if angle)
        ):
            return angles
    raise next(iter(island.values()))[0].law.row.mismatch("does not read one angle for each bus")


def _check_limits(island: dict[Row, list[_GridLine]], angles: dict[Row, Var | None]) -> None:
    """Check that the limits of the lines keep every angle within its own, if one is 0."""
    pinned = (bus for bus, x in angles.items() if x is None or x.bounds.fixed.all())
    limited = (bus for bus, x in angles.items() if x is not None and not x.free)
    for bus, distance in _distances(island, next(pinned, None) or next(limited, None)):
        reach = Interval(np.array(-distance), np.array(distance))
        if (angle := angles[bus]) is not None and not angle.bounds.contains(reach).all():
            raise angle.mismatch("is an angle with limits that may bind")


def _distances(island: dict[Row, list[_GridLine]], root: Row | None) -> Iterator[tuple[Row, float]]:
    """Yield for each bus the most by which its angle can differ from the root's."""
    order, done = count(), set()
    heap = [] if root is None else [(0.0, next(order), root)]
    while heap:
        distance, _, bus = heappop(heap)
        if bus not in done:
            done.add(bus)
            yield bus, distance
            for line in island[bus]:
                width = _largest_value(line.law.flow) / line.law.slope
                other = line.end if line.start is bus else line.start
                heappush(heap, (distance + width, next(order), other))
