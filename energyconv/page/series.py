"""The numbers behind a page's plots, packed small."""

from __future__ import annotations

import base64

import numpy as np

from energyconv.ir.flat import Floats

_BUDGET = 3_000_000
"""The most values on a page, beyond which each series is thinned to means over several steps."""


class SeriesStore:
    """Collects series, each distinct one once."""

    def __init__(self, weights: tuple[float, ...]) -> None:
        self._weights = np.array(weights)
        self._numbers: dict[bytes, int] = {}

    def put(self, values: float | Floats) -> str | int:
        """Return a constant as text, or the number of a series. Scenarios are averaged."""
        array = np.asarray(values, dtype=float)
        with np.errstate(all="ignore"):
            if array.ndim == 2:
                array = array @ self._weights if array.shape[1] > 1 else array[:, 0]
            if array.size and (array == array.flat[0]).all():
                return f"{array.flat[0] + 0.0:.10g}"
            return self._numbers.setdefault(array.astype("<f4").tobytes(), len(self._numbers))

    def packed(self) -> dict[str, object]:
        stride = max(1, -(-sum(map(len, self._numbers)) // (4 * _BUDGET)))
        series = [_thinned(data, stride) for data in self._numbers]
        return {"stride": stride, "series": [base64.b64encode(data).decode() for data in series]}


@np.errstate(all="ignore")
def _thinned(data: bytes, stride: int) -> bytes:
    if stride == 1 or not data:
        return data
    values = np.frombuffer(data, dtype="<f4")
    starts = np.arange(0, len(values), stride)
    means = np.add.reduceat(values, starts, dtype=float) / np.diff(starts, append=len(values))
    return bytes(means.astype("<f4").tobytes())
