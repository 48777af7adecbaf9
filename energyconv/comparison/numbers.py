"""When two numbers count as the same."""

from __future__ import annotations

import numpy as np

from energyconv.ir.flat import Bools, Floats, Ints

TOLERANCE = 1e-10
"""The relative difference that is put down to rounding."""
NOISE = 1e-13
"""What a sum that should be 0 may come to, relative to its terms."""
_CONSTANT_FLOOR = 1e-9


def close(one: Floats | float, other: Floats | float, floor: Floats | float = NOISE) -> Bools:
    return np.isclose(one, other, rtol=TOLERANCE, atol=floor)


def same_constant(one: float, other: float, offset: float = 0.0) -> bool:
    """Say whether one constant of an objective is the other plus `offset`."""
    allowed = max(TOLERANCE * max(abs(one), abs(other)), _CONSTANT_FLOOR)
    return abs(one - other - offset) <= allowed


def denoised(sums: Floats, sizes: Floats) -> Floats:
    """Set to 0 the sums that are tiny beside the `sizes` of their terms."""
    return np.where(np.isfinite(sums) & (np.abs(sums) <= NOISE * sizes), 0.0, sums)


def mask_of(numbers: Ints, count: int) -> Bools:
    """Return a mask of `count` places, true at the numbers. -1 marks nothing."""
    mask = np.zeros(count + 1, dtype=bool)
    mask[numbers] = True
    return mask[:-1]
