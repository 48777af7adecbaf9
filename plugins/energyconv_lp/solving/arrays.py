"""Between numpy and Arrow without a copy.

pyarrow's own conversions import pandas, which takes as long as reading a million lines.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from energyconv.ir.flat import Ints


def numbers_of(array: Any) -> NDArray[Any]:
    """Return an Arrow array of numbers that has no nulls."""
    return np.from_dlpack(array)


def taken(array: Any, places: Ints) -> Any:
    places = np.ascontiguousarray(places)
    buffers = [None, pa.py_buffer(places)]
    return array.take(
        pa.Array.from_buffers(pa.from_numpy_dtype(places.dtype), len(places), buffers)
    )


def pieces(data: bytes | memoryview, ends: Ints) -> Any:
    """Return the texts into which `ends` cuts the data."""
    offsets = np.concatenate([[0], ends], dtype=np.int64)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.large_string(), len(ends), buffers)


def texts(words: Iterable[bytes]) -> Any:
    listed = list(words)
    return pieces(b"".join(listed), np.cumsum(list(map(len, listed)), dtype=np.int64))
