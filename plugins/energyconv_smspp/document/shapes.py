"""Bring a stored array to the axes of its field, as leniently as SMS++ does."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray


def fitted(
    values: NDArray[Any], sizes: Sequence[int], time: int | None, lengths: Sequence[int]
) -> NDArray[Any] | None:
    """Return the values with one axis for each of `sizes`, or `None` if they do not fit.

    The axis number `time` may have any of `lengths`, or be absent. Axes of size 1 may be absent
    or in another place, and a single value stands for all.
    """
    for length in lengths if time is not None else (1,):
        shape = [length if axis == time else size for axis, size in enumerate(sizes)]
        if _long(values.shape) == _long(shape) or values.size == 0 == np.prod(shape):
            return values.reshape(shape)
    if values.size != 1:
        return None
    shape = [1 if axis == time else size for axis, size in enumerate(sizes)]
    return np.broadcast_to(values.reshape(()), shape)


def _long(shape: Sequence[int]) -> list[int]:
    return [size for size in shape if size != 1]
