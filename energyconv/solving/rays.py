"""Find a direction in which a problem improves without end."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from energyconv.ir import Program
from energyconv.ir.flat import Floats
from energyconv.solving import highs
from energyconv.solving.engine import Settings
from energyconv.solving.programs import INFINITE, hessian_of, matrix_of

_NOISE = 1e-9


def improving_ray(program: Program, settings: Settings) -> Floats | None:
    """Return a direction that no row or bound stops, with falling cost and no curvature.

    Of all such directions it has the least absolute sum, so it moves few variables.
    """
    if not program.cost.any():
        return None
    hessian = hessian_of(program)
    curved = hessian[np.flatnonzero(np.diff(hessian.indptr))]
    cost = sparse.csr_array(program.cost[None, :] / np.abs(program.cost).max())
    rows = sparse.vstack([matrix_of(program), curved, cost])
    matrix = sparse.hstack([rows, -rows], format="csr")
    flat, width = np.zeros(curved.shape[0]), 2 * program.column_count
    rises_and_falls = Program(
        lower=np.zeros(width),
        upper=np.concatenate([_room(program.upper), _room(-program.lower)]),
        integer=np.zeros(width, dtype=bool),
        cost=np.ones(width),
        row_lower=np.concatenate([-_room(-program.row_lower), flat, [-np.inf]]),
        row_upper=np.concatenate([_room(program.row_upper), flat, [-1.0]]),
        starts=matrix.indptr,
        indices=matrix.indices,
        values=matrix.data,
    )
    found = highs.run(rises_and_falls, Settings(deadline=settings.deadline))
    if found.primal is None:
        return None
    ray = np.subtract(*np.split(found.primal, 2))
    return np.where(np.abs(ray) > _NOISE * np.abs(ray).max(), ray, 0.0)


def _room(ceiling: Floats) -> Floats:
    return np.where(ceiling >= INFINITE, np.inf, 0.0)
