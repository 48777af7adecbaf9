"""Check every variable of a block against its class, before any equation uses it."""

from __future__ import annotations

import numpy as np

from energyconv.codes import PORTABILITY
from energyconv.diagnostics import Log
from energyconv.errors import InvalidInputError, collecting
from energyconv_smspp.document import schema
from energyconv_smspp.document.block import Block
from energyconv_smspp.equations.part import obstacle


def check_fields(block: Block) -> None:
    """Raise for all the variables that are malformed, or for one that has no equations here."""
    faults = Log()
    for name in block.fields:
        if name in block:
            with collecting(faults):
                block.stored(name)
                _warn_of_old_forms(block, name)
    InvalidInputError.check(faults)
    for name, array in block.group.arrays.items():
        reactive = "Reactive" in name and array.values.dtype.kind in "fiu" and np.any(array.values)
        if reactive or name in schema.UNMODELLED.get(block.kind, ()):
            raise obstacle(block, f"energyconv has no equations for {name} in a {block.kind}")


def _warn_of_old_forms(block: Block, name: str) -> None:
    old = block.spelling(name)
    if old != name and block.given(name) is not None:
        message = f"{old} is read as {name}; SMS++ now ignores the old name"
        block.log.warn(PORTABILITY, message, block.place)
    if name in schema.FULL_MATRICES and block.group.arrays[old].values.ndim == 0:
        block.log.warn(PORTABILITY, f"SMS++ refuses a scalar {name}", block.place)
