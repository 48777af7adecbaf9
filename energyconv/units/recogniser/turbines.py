"""The curve from a waterway's flow to its power."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.plant import Junction, concave_envelope
from energyconv.units.recogniser import kinds
from energyconv.units.recogniser.builder import PlantBuilder
from energyconv.units.recogniser.clusters import limits_by_state, may_be_state
from energyconv.units.recogniser.curves import line_in
from energyconv.units.recogniser.network import End
from energyconv.units.recogniser.problem import Row, Term, Var
from energyconv.units.recogniser.tables import ZERO, Interval, at_most, close, product


class Curve(NamedTuple):
    """`power` enters a bus at `end`. The curve stands for `rows` and for the variables `parts`.

    `on` is the state, if there is one: for each unit on, the curve starts at `base`.
    """

    power: Var
    end: End
    pieces: list[tuple[Floats, Floats]]
    rows: list[Row]
    parts: list[Var]
    wasteful: bool = False
    on: Var | None = None
    base: tuple[Floats, Floats] = (np.zeros((1, 1)), np.zeros((1, 1)))

    @property
    def width(self) -> Floats:
        return sum((width for width, _ in self.pieces), self.base[0])

    @property
    def is_empty(self) -> bool:
        """Whether the machine is out of service at every step."""
        return not (self.width.any() or self.base[1].any() or self.wasteful)

    def consumption(self) -> Floats | None:
        """Return the power that each m3/s takes, if that is the same all along the curve."""
        parts = [*self.pieces, (self.base[0], self.base[1] / self.base[0])]
        uses = np.array(np.broadcast_arrays(*(np.where(w > 0, -s, -inf) for w, s in parts)))
        most = uses.max(axis=0)
        most = np.where(np.isinf(most), most.max(), most)
        alike = (np.isinf(uses) | close(uses, most)) & ((self.base[0] > 0) | (self.base[1] == 0))
        return most if alike.all() and (most > 0).all() and not self.wasteful else None

    def is_concave(self) -> bool:
        """Say whether the curve gives power, with slopes that fall."""
        lowest = np.full((1, 1), inf)
        for width, slope in self.pieces:
            if not at_most(slope, lowest)[np.broadcast_to(width > 0, slope.shape)].all():
                return False
            lowest = np.where(width > 0, slope, lowest)
        first = [product(width, slope) for width, slope in self.pieces[:1]]
        return all((each >= 0).all() for each in (self.base[1], *first))


def find_curve(builder: PlantBuilder, flow: Var, rate: Floats) -> Curve | None:
    """Return the curve of a flow, each unit of which is `rate` m3/s."""
    for row in flow.rows:
        if (
            _is_own_equation(builder, row)
            and row.equality
            and (found := _from_parts(builder, flow, rate, row))
        ):
            return found
    return _from_lines(builder, flow, rate) or _idle(builder, flow)


def _is_own_equation(builder: PlantBuilder, row: Row) -> bool:
    homogeneous = all((np.isinf(side) | (side == 0)).all() for side in row.sides)
    own = row not in builder.network.balances and len({var.node for var in row.vars}) == 1
    return own and row.reads_one_step and homogeneous and bool(row.present.all())


def _bus_end(builder: PlantBuilder, power: Var) -> End | None:
    """Return the one end, or the one at a stated bus, of a flow that may be a turbine's power."""
    ends = builder.network.ends(power)
    if len(ends) > 1 and all(_is_bus(builder, end.row) for end in ends):
        ends = [end for end in ends if builder.problem.kinds[end.row.node] in kinds.BUSES]
    if len(ends) != 1 or power.scalar or power.integer or power.size or builder.is_taken(power):
        return None
    [end] = ends
    return end if _is_bus(builder, end.row) and not end.lag and end.factor.all() else None


def _is_bus(builder: PlantBuilder, row: Row) -> bool:
    return row not in builder.network.levels and not isinstance(builder.named.get(row), Junction)


def _from_parts(builder: PlantBuilder, flow: Var, rate: Floats, intake: Row) -> Curve | None:
    """Read `flow = sum of parts` and `power = sum of slopes times parts`."""
    parts = [var for var in intake.vars if var is not flow]
    if not intake.terms[Term(flow)].all() or not all(map(builder.is_inner, parts)):
        return None
    for row in dict.fromkeys(row for var in parts for row in var.rows if row is not intake):
        others = [var for var in row.vars if var not in parts]
        if _is_own_equation(builder, row) and len(others) == 1 and others[0] is not flow:
            end = _bus_end(builder, others[0])
            if end and (found := _read_parts(builder, flow, rate, intake, others[0], end, row)):
                return found
    return None


def _read_parts(
    builder: PlantBuilder, flow: Var, rate: Floats, intake: Row, power: Var, end: End, output: Row
) -> Curve | None:
    scale = output.terms[Term(power)] / end.factor
    lower, upper = output.sides.over(scale)
    wasteful = bool(np.isinf(lower).all())
    if not scale.all() or upper.any() or (lower.any() and not wasteful):
        return None

    def point(var: Var) -> tuple[Floats, Floats]:
        water, made = (row.terms.get(Term(var), 0.0) for row in (intake, output))
        return -water * rate / intake.terms[Term(flow)], -made / scale

    parts = [var for var in intake.vars if var is not flow]
    on = _state_of(parts, {intake, output})
    if on is not None and not may_be_state(builder, on):
        return None
    curve = Curve(power, end, [], [intake, output], [x for x in parts if x is not on], wasteful, on)
    if not all(_add_piece(curve, var, *point(var)) for var in curve.parts):
        return None
    if on is None:
        return curve
    curve = curve._replace(base=point(on))
    return curve if (curve.base[0] >= 0).all() and np.isfinite(curve.width).all() else None


def _add_piece(curve: Curve, var: Var, water: Floats, made: Floats) -> bool:
    """Add a part, each unit of which is `water` and `made`, if it is nothing but a piece."""
    limits, rows = var.bounds, list[Row]()
    if curve.on is not None:
        limits, rows = limits_by_state(var, curve.on)
        reach = Interval(limits.lower, limits.times(curve.on.bounds.upper).upper)
        if not var.bounds.contains(reach).all():
            return False
    curve.pieces.append((product(limits.upper, water), np.where(water > 0, made / water, 0.0)))
    curve.rows.extend(rows)
    other_uses = var.integer or var.cost.any() or var.rows.keys() - {*curve.rows}
    dry_power = (water == 0) & (made != 0) & (limits.upper > 0)
    return not (other_uses or limits.lower.any() or ((water < 0) | dry_power).any())


def _state_of(parts: list[Var], rows: set[Row]) -> Var | None:
    """Return the one bounded variable, of the parts and their limits, that is more than a part."""
    limits = (row for var in parts for row in var.rows if row not in rows and len(row.terms) == 2)
    for var in (*parts, *(var for row in limits for var in row.vars)):
        special = var.integer or var.cost.any() or var.bounds.lower.any() or var.rows.keys() - rows
        if special and np.isfinite(var.bounds.upper).all():
            return var
    return None


def _idle(builder: PlantBuilder, flow: Var) -> Curve | None:
    """Return the empty curve of a machine that passes no water and makes no power."""
    if not flow.kept or not ZERO.contains(flow.bounds).all():
        return None
    for power in builder.problem.vars:
        if (
            power.node == flow.node
            and power is not flow
            and ZERO.contains(power.bounds).all()
            and (end := _bus_end(builder, power))
        ):
            return Curve(power, end, [], [], [])
    return None


def _from_lines(builder: PlantBuilder, flow: Var, rate: Floats) -> Curve | None:
    """Read rows `power <= slope * flow + intercept`."""
    rows = [row for row in flow.rows if row.reads_one_step and not row.equality]
    others = {var for row in rows for var in row.vars} - {flow}
    if len(others) != 1 or any(len(row.terms) != 2 for row in rows):
        return None
    [power] = others
    if (end := _bus_end(builder, power)) is None:
        return None
    lines = [
        line_in(row, row.terms[Term(power)] / end.factor, row.terms[Term(flow)] / rate)
        for row in rows
    ]
    found = [line for line in lines if line is not None]
    if len(found) < len(rows) or min(intercept for intercept, _ in found) != 0:
        return None
    segments = concave_envelope(found, float(flow.reach().times(rate).upper.max()))
    pieces = [(np.full((1, 1), width), np.full((1, 1), slope)) for width, slope in segments]
    return Curve(power, end, pieces, rows, [], wasteful=True)
