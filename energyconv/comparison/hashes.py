"""Hashes of arrays. They only propose what is equal, so a collision or a miss proves nothing."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from energyconv.comparison.numbers import NOISE
from energyconv.ir.flat import Bools, Floats, Ints

Hashes: TypeAlias = NDArray[np.uint64]

_DROPPED_BITS = np.uint64(22)
_ROUNDING_OFFSET = np.uint64(0x1A827B)
"""Moves the points at which a hash changes away from round numbers."""
_SEED, _MULTIPLIER = 0x243F6A8885A308D3, np.uint64(0x9E3779B97F4A7C15)


def number_hashes(numbers: Floats) -> Hashes:
    """Keep 30 bits of each mantissa, so that close numbers nearly always agree."""
    bits = np.where(np.abs(numbers) <= NOISE, 0.0, numbers).view(np.uint64)
    return (bits + _ROUNDING_OFFSET) >> _DROPPED_BITS


def hashed(*parts: Hashes | Ints | Bools) -> Hashes:
    """Hash arrays entry by entry."""
    state = np.full(len(parts[0]), _SEED, dtype=np.uint64)
    for part in parts:
        state += part.astype(np.uint64, copy=False)
        for _ in range(2):
            state *= _MULTIPLIER
            state ^= state >> np.uint64(31)
    return state


def multiset_hashes(hashes: Hashes, owners: Ints, count: int) -> Hashes:
    """Hash the multiset that each owner has."""
    sums = np.zeros(count, dtype=np.uint64)
    np.add.at(sums, owners, hashes)
    return sums
