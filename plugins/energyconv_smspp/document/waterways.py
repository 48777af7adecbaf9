"""The reservoirs and the arcs of a HydroUnitBlock."""

from __future__ import annotations

from itertools import accumulate, pairwise

import numpy as np

from energyconv.ir.flat import Ints
from energyconv_smspp.document.block import Block
from energyconv_smspp.document.schema import ARCS, RESERVOIRS
from energyconv_smspp.document.usage import is_used


def arc_pieces(block: Block) -> list[range]:
    """Return the entries of `LinearTerm` and `ConstantTerm` that belong to each arc."""
    ends = accumulate(block.stored("NumberPieces").tolist(), initial=0)
    return [range(first, stop) for first, stop in pairwise(ends)]


def arc_ends(block: Block) -> tuple[Ints, Ints]:
    """Return the reservoir that each arc leaves and enters; their count means out of the system."""
    count = block.size(RESERVOIRS)
    if count > 1:
        block.need("StartArc", "EndArc")
    starts = block.indices("StartArc", count, RESERVOIRS)
    ends = block.indices("EndArc", count + 1, f"{RESERVOIRS} + 1")
    return starts, ends if "EndArc" in block else ends + count


def arc_delays(block: Block) -> tuple[Ints, Ints]:
    """Return `UphillFlow` and `DownhillFlow`, which count only if the arcs' ends are given."""
    if not is_used(block, "UphillFlow"):
        return (np.zeros(block.size(ARCS), int),) * 2
    return block.stored("UphillFlow"), block.stored("DownhillFlow")
