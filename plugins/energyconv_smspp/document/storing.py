"""Put a value into a block in the form and the type that SMS++ reads."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from energyconv import limits
from energyconv_smspp.document import schema
from energyconv_smspp.document.block import Block
from energyconv_smspp.document.schema import BRANCHES, INSTANTS, LINES, TIME


def store(block: Block, name: str, values: NDArray[Any]) -> None:
    """Store values that have the axes of their field. A time axis of size 1 means constant."""
    field, group = block.fields[name], block.group
    axes = list(field.axes)
    if TIME in axes:
        time = axes.index(TIME)
        # SMS++ takes a vector that is as long as the horizon for one series that all items share.
        if name in schema.FULL_MATRICES or (time == 1 and len(values) == block.steps):
            limits.enforce("array-values", len(values) * block.steps, name, block.place)
            values = np.broadcast_to(values, (len(values), block.steps))
        if values.shape[time] == 1 and len(axes) < 3 and name not in schema.FULL_MATRICES:
            values = values.squeeze(time)
            del axes[time]
        elif axes[0] in (LINES, BRANCHES):
            axes[time] = INSTANTS
            group.dimensions[INSTANTS] = values.shape[time]
    if BRANCHES in axes and block.size(BRANCHES) == block.size(LINES):
        axes[0] = LINES
    group.put(name, values, axes, field.type_for(values))
