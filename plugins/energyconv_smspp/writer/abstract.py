"""Write any system as an AbstractBlock, with the text of the LP or MPS writer in the registry."""

from __future__ import annotations

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from energyconv.codes import CANNOT_HOLD
from energyconv.errors import CannotHoldError
from energyconv.io.staging import Staging
from energyconv.ir import System
from energyconv.ir.analysis import has_squares
from energyconv.plugin import load
from energyconv.registry import find_format
from energyconv.writing import WriteContext
from energyconv_smspp.document.tree import Array, Group

_LONGEST_STRING = 2**31 - 1


def abstract_block(system: System, context: WriteContext) -> Group:
    """The text is MPS, or LP for quadratic costs, which the MPS of SMS++ cannot hold."""
    name = "lp" if any(map(has_squares, system.instances)) else "mps"
    writer = find_format(name).writer
    assert writer is not None
    with tempfile.TemporaryDirectory() as folder:
        output = Staging(Path(folder, f"Model.{name}"), Path(folder))
        load(writer)(system, replace(context, output=output, options={"narrow": True}))
        CannotHoldError.check(context.log)
        if output.written.stat().st_size > _LONGEST_STRING:
            message = "the text of the AbstractBlock is past 2 GiB, too long for one netCDF string"
            raise CannotHoldError.of(CANNOT_HOLD, message, hint="write it as .mps instead")
        text = output.written.read_text(encoding="utf-8")
    model = Array((), np.array(text, dtype=object), {"ModelType": name[0].upper()})
    return Group({"type": "AbstractBlock"}, arrays={"Model": model})
