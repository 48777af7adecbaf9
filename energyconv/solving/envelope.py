"""The linear problem that bounds a convex quadratic one from below.

Each square w y^2 becomes a column z >= 0 above its tangents, z >= w (2 a y - a^2). At y, the
tangent at a falls short of the square by w (y - a)^2.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from energyconv.compile.squares import Squares
from energyconv.ir import Program
from energyconv.ir.flat import Floats
from energyconv.solving.programs import matrix_of

_FIRST_TANGENTS = 5
_FIRST_REACH, _LAST_REACH = 1e2, 1e8
_WIDENING = 100
_NEGLIGIBLE, _ROUNDING = 1e-8, 1e-12
"""The absolute and the relative shortfall that are not worth another tangent."""


class Envelope:
    """The program's own columns and rows, and after them the columns z and the tangents."""

    def __init__(self, program: Program, squares: Squares) -> None:
        self._base, self._squares = program, squares
        self._count = len(squares.weights)
        empty = sparse.csr_array((program.row_count, self._count))
        self._rows = [sparse.hstack([matrix_of(program), empty], format="csr")]
        self._sides = [program.row_lower]
        self._points: list[Floats] = [np.zeros(self._count)]
        self._reach = _FIRST_REACH
        rising, falling = squares.forms.maximum(0), squares.forms.minimum(0)
        low = rising @ program.lower + falling @ program.upper
        high = rising @ program.upper + falling @ program.lower
        low = np.where(np.abs(low) < _LAST_REACH, low, np.minimum(high, 0) - _FIRST_REACH)
        high = np.where(np.abs(high) < _LAST_REACH, high, np.maximum(low, 0) + _FIRST_REACH)
        for points in np.linspace(low, high, _FIRST_TANGENTS):
            self._add(points)

    def program(self) -> Program:
        base, count = self._base, self._count
        matrix, lower = sparse.vstack(self._rows, format="csr"), np.concatenate(self._sides)
        return Program(
            lower=np.append(base.lower, np.zeros(count)),
            upper=np.append(base.upper, np.full(count, np.inf)),
            integer=np.append(base.integer, np.zeros(count, dtype=bool)),
            cost=np.append(base.cost, np.ones(count)),
            row_lower=lower,
            row_upper=np.append(base.row_upper, np.full(len(lower) - base.row_count, np.inf)),
            starts=matrix.indptr,
            indices=matrix.indices,
            values=matrix.data,
        )

    def add_tangents_at(self, x: Floats) -> bool:
        """Add tangents at a point, to the squares that lack one near it. Say whether any did."""
        return self._add(self._squares.forms @ x)

    def widen(self) -> bool:
        """Add steeper tangents, for an envelope that runs away where the squares would not."""
        self._reach *= _WIDENING
        for side in (-1, 1):
            self._add(np.full(self._count, side * self._reach))
        return self._reach <= _LAST_REACH

    def _add(self, points: Floats) -> bool:
        weights, forms = self._squares
        shortfall = weights * np.min((np.array(self._points) - points) ** 2, axis=0)
        heights = weights * points**2
        wanted = shortfall > _NEGLIGIBLE + _ROUNDING * heights
        if len(chosen := np.flatnonzero(wanted)):
            slopes = sparse.diags_array(-2 * (weights * points)[chosen]) @ forms[chosen]
            own = sparse.eye_array(self._count, format="csr")[chosen]
            self._rows.append(sparse.hstack([slopes, own], format="csr"))
            self._sides.append(-heights[chosen])
            self._points.append(np.where(wanted, points, 0.0))
        return bool(len(chosen))
