"""When two numbers count as the same, and hashes that agree when they do."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from energyconv.ir.flat import Bools, Floats, Ints

Hashes: TypeAlias = NDArray[np.uint64]

TOLERANCE = 1e-10
"""The relative difference that is put down to rounding."""
NOISE = 1e-13
"""What a sum that should be 0 may come to, relative to its terms."""
ENDLESS = 1e20
"""A bound or a side from this size on is infinite, as it is to solvers."""


def close(one: Floats | float, other: Floats | float, floor: float = NOISE) -> Bools:
    return np.isclose(one, other, rtol=TOLERANCE, atol=floor)


def denoised(sums: Floats, sizes: Floats) -> Floats:
    """Set to 0 the sums that are tiny beside the `sizes` of their terms."""
    return np.where(np.isfinite(sums) & (np.abs(sums) <= NOISE * sizes), 0.0, sums)


def marked(numbers: Ints, count: int) -> Bools:
    """Return a mask of `count` places, true at the numbers. -1 marks nothing."""
    mask = np.zeros(count + 1, dtype=bool)
    mask[numbers] = True
    return mask[:-1]


def rounded(numbers: Floats) -> Hashes:
    """Keep 30 bits of each number. Close numbers nearly always agree; a miss costs no soundness."""
    bits = np.where(np.abs(numbers) <= NOISE, 0.0, numbers).view(np.uint64)
    return (bits + np.uint64(0x1A827B)) >> np.uint64(22)


def mixed(*parts: Hashes | Ints | Bools) -> Hashes:
    """Hash arrays entry by entry."""
    state = np.full(len(parts[0]), 0x243F6A8885A308D3, dtype=np.uint64)
    for part in parts:
        state += part.astype(np.uint64, copy=False)
        for _ in range(2):
            state *= np.uint64(0x9E3779B97F4A7C15)
            state ^= state >> np.uint64(31)
    return state


def summed(hashes: Hashes, owners: Ints, count: int) -> Hashes:
    """Hash the multiset that each owner has."""
    sums = np.zeros(count, dtype=np.uint64)
    np.add.at(sums, owners, hashes)
    return sums
