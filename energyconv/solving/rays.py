"""Find a direction in which a problem improves without end."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from energyconv.ir import Program
from energyconv.ir.flat import INFINITE, Floats
from energyconv.solving import highs
from energyconv.solving.engine import Settings
from energyconv.solving.programs import matrix_of

_NOISE = 1e-9


def improving_ray(program: Program, settings: Settings) -> Floats | None:
    """Return a direction that no row or bound stops, with falling cost and no curvature.

    The steepest one may move anything that is free to move. If there is time, it is cut down to
    the part with the least absolute sum that still improves.
    """
    cone, timed = _directions(program), Settings(deadline=settings.deadline)
    boxed = replace(cone, lower=np.maximum(cone.lower, -1), upper=np.minimum(cone.upper, 1))
    steepest = highs.run(boxed, timed).primal
    if steepest is None:
        return None
    ray = _without_noise(steepest)
    slope = program.cost @ ray
    if slope >= -_NOISE * np.abs(program.cost * ray).sum():
        return None
    improving = replace(
        cone,
        lower=np.where(ray < 0, -np.inf, 0.0),
        upper=np.where(ray > 0, np.inf, 0.0),
        cost=np.sign(ray),
        row_upper=np.append(cone.row_upper[:-1], slope),
    )
    least = highs.run(improving, timed).primal
    return ray if least is None or not least.any() else _without_noise(least)


def _directions(program: Program) -> Program:
    """Return the program of all endless straight directions. Its last row is their cost."""
    hessian = program.hessian()
    curved = hessian[np.flatnonzero(np.diff(hessian.indptr))]
    cost = sparse.csr_array(program.cost[None, :])
    matrix = sparse.vstack([matrix_of(program), curved, cost], format="csr")
    flat = np.zeros(curved.shape[0])
    return Program(
        lower=-_room(-program.lower),
        upper=_room(program.upper),
        integer=np.zeros_like(program.integer),
        cost=program.cost,
        row_lower=np.concatenate([-_room(-program.row_lower), flat, [-np.inf]]),
        row_upper=np.concatenate([_room(program.row_upper), flat, [np.inf]]),
        starts=matrix.indptr,
        indices=matrix.indices,
        values=matrix.data,
    )


def _without_noise(ray: Floats) -> Floats:
    return np.where(np.abs(ray) > _NOISE * np.abs(ray).max(), ray, 0.0)


def _room(ceiling: Floats) -> Floats:
    return np.where(ceiling >= INFINITE, np.inf, 0.0)
