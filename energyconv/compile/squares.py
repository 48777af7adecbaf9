"""Write a convex quadratic objective as a sum of squares."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from energyconv.ir import Program
from energyconv.ir.flat import Floats

_SHIFTS = (1e-13, 1e-9)
"""Shares by which the diagonal grows, so that a singular matrix has pivots despite rounding."""


class Squares(NamedTuple):
    """The sum over k of `weights[k] * (forms[k] . x) ** 2`."""

    weights: Floats
    forms: sparse.csr_array


class NotConvexError(Exception):
    def __init__(self, column: int) -> None:
        self.column = column


def squares_of(program: Program) -> Squares:
    """Factor the Hessian as L D L'. Raises `NotConvexError` with a column that takes part."""
    hessian = program.hessian()
    used = np.flatnonzero(np.diff(hessian.indptr))
    part = hessian[used][:, used]
    diagonal = part.diagonal()
    if (diagonal <= 0).any():
        raise NotConvexError(int(used[np.argmax(diagonal <= 0)]))
    select = sparse.eye_array(program.column_count, format="csr")[used]
    if part.nnz == len(used):
        return Squares(diagonal / 2, select)

    from scipy.sparse.linalg import splu

    culprit = int(np.argmax(np.diff(part.indptr)))
    for shift in _SHIFTS:
        shifted = sparse.csc_array(part + sparse.diags_array(shift * diagonal))
        try:
            factors = splu(shifted, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        except RuntimeError:
            continue
        pivots, order = factors.U.diagonal(), np.argsort(factors.perm_c)
        if (pivots > 0).all() and np.array_equal(factors.perm_r, factors.perm_c):
            real = np.flatnonzero(pivots > 100 * shift * diagonal[order])
            return Squares(pivots[real] / 2, sparse.csr_array(factors.L.T @ select[order])[real])
        culprit = int(order[np.argmin(pivots)])
    raise NotConvexError(int(used[culprit]))
