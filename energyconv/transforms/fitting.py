"""Make the value of a setting fit the model."""

from __future__ import annotations

import numpy as np

from energyconv.errors import InvalidInputError
from energyconv.ir import Value
from energyconv.ir.flat import Floats
from energyconv.ir.system import Excerpt
from energyconv.reading import Factor
from energyconv.transforms import codes


def cut_to(table: Floats, count: int, excerpt: Excerpt | None, what: str, unit: str) -> Floats:
    """Return a table of one row or `count`. It may come with one for each of the whole source."""
    if len(table) in (1, count):
        return table
    if excerpt is not None and len(table) == excerpt.whole:
        return table[excerpt.positions, :]
    allowed = f"{count} kept of {excerpt.whole}" if excerpt else str(count)
    lines = "rows" if unit == "step" else "columns"
    message = f"{what}: there are {len(table)} {lines}, and the model's {unit}s are {allowed}"
    raise InvalidInputError.of(codes.BAD_SETTING, message)


@np.errstate(over="ignore")
def scaled(value: Value, factor: Factor) -> Value:
    """Multiply a value. Infinity times 0 is 0, as in the equations."""
    product = np.multiply(value if factor.number else np.zeros_like(value), factor.number)
    return product if product.ndim else float(product)
