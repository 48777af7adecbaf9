"""Hold the values of a block to a rule. A breach names its place, its values and a remedy."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from energyconv.codes import PORTABILITY
from energyconv.diagnostics import Code
from energyconv_smspp import codes
from energyconv_smspp.document import schema
from energyconv_smspp.document.block import Block
from energyconv_smspp.document.usage import is_used

_ITEMS = {
    schema.TIME: "step",
    schema.ARCS: "arc",
    schema.RESERVOIRS: "reservoir",
    schema.LINES: "line",
    schema.BRANCHES: "branch",
}


def require(
    block: Block,
    holds: Any,
    message: str,
    remedy: str,
    names: str = "",
    code: Code = codes.BAD_VALUE,
) -> None:
    """Log an error unless a condition holds throughout. It is a warning for an unused variable.

    `names` are the variables to show. An array of conditions has the axes of the first one's table.
    """
    if np.asarray(holds).all():
        return
    shown = names.split()
    if shown:
        message += _where(block, np.asarray(holds), shown)
    if all(is_used(block, name) for name in shown if name in block):
        block.log.extend(block.fault(message, code, remedy).diagnostics)
    else:
        block.warn(PORTABILITY, f"{message}; nothing uses it, but SMS++ may refuse it", remedy)


def require_order(block: Block, low: str, high: str) -> None:
    if low in block or high in block:
        holds = block.table(low) <= block.table(high)
        remedy = f"lower {low} or raise {high}"
        require(block, holds, f"{low} is above {high}", remedy, f"{low} {high}")


def require_not_negative(block: Block, names: str, code: Code = codes.BAD_VALUE) -> None:
    for name in names.split():
        if (values := block.given(name)) is not None:
            require(block, values >= 0, f"{name} is negative", "make it 0 or more", name, code)


def require_at_most_one(block: Block, name: str, code: Code = codes.BAD_VALUE) -> None:
    if (values := block.given(name)) is not None:
        require(block, values <= 1, f"{name} is above 1", "give a share from 0 to 1", name, code)


def _where(block: Block, holds: Any, names: Sequence[str]) -> str:
    """Describe the first breach."""
    index = np.unravel_index(np.argmin(holds), holds.shape)
    words = [*(_ITEMS.get(axis, "entry") for axis in block.fields[names[0]].axes), "scenario"]
    spots = [f"{w} {k}" for w, k, size in zip(words, index, holds.shape, strict=False) if size > 1]
    values = [f"{name} = {_entry(block.table(name), index):.12g}" for name in names]
    return f"{' at ' if spots else ''}{', '.join(spots)}: {', '.join(values)}"


def _entry(table: Any, index: Sequence[Any]) -> float:
    """Return the entry of a table that is broadcast to the index, or else its first."""
    padded = [*[0] * table.ndim, *index][-table.ndim :]
    return float(
        table[tuple(min(k, size - 1) for k, size in zip(padded, table.shape, strict=True))]
    )
