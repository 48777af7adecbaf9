"""Put a value into a block in the form and the type that SMS++ reads."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from energyconv import limits
from energyconv_smspp.document import schema
from energyconv_smspp.document.block import Block
from energyconv_smspp.document.schema import BRANCHES, LINES, TIME

_INSTANTS = "NumberInstants"


def store(block: Block, name: str, values: NDArray[Any]) -> None:
    """Store values that have the axes of their field. A time axis of size 1 means constant."""
    field, group = block.fields[name], block.group
    axes = list(field.axes)
    if TIME in axes:
        time = axes.index(TIME)
        if name in schema.FULL_MATRICES:
            limits.enforce("array-values", len(values) * block.steps, name, block.place)
            values = np.broadcast_to(values, (len(values), block.steps))
        elif values.shape[time] == 1 and len(axes) < 3:
            values = values.squeeze(time)
            del axes[time]
        elif axes[0] in (LINES, BRANCHES):
            axes[time] = _INSTANTS
            group.dimensions[_INSTANTS] = values.shape[time]
    if BRANCHES in axes and block.size(BRANCHES) == block.size(LINES):
        axes[0] = LINES
    group.put(name, values, axes, field.type)
