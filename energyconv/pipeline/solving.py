"""Read a model and solve it."""

from __future__ import annotations

from typing import Any

import highspy
import numpy as np

from energyconv.compile import compile_system
from energyconv.ir import System
from energyconv.pipeline.fidelity import require_problem
from energyconv.pipeline.loading import load_system
from energyconv.pipeline.options import PathLike, accepted
from energyconv.solving.solution import Solution


def solve(
    source: PathLike | System, *, format: str | None = None, gap: float = 1e-9, **options: Any
) -> Solution:
    with accepted(options, "read") as given:
        system = load_system(source, format, given)
        require_problem(system)
        p = compile_system(system)
    h = highspy.Highs()
    h.silent()
    h.setOptionValue("mip_rel_gap", gap)
    h.passModel(
        p.column_count,
        p.row_count,
        len(p.values),
        2,
        1,
        p.constant,
        p.cost,
        p.lower,
        p.upper,
        p.row_lower,
        p.row_upper,
        p.starts,
        p.indices,
        p.values,
        p.integer.astype(np.int32),
    )
    h.run()
    status: Any = h.modelStatusToString(h.getModelStatus()).lower()
    found = h.getSolution()
    return Solution(
        status,
        p.sign * h.getObjectiveValue(),
        system,
        p,
        np.array(found.col_value),
        np.array(found.row_dual),
        np.array(found.col_dual),
        diagnostics=system.warnings,
    )
