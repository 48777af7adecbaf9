"""Keep coefficients within the sizes that solvers read."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from energyconv.compile import Problem
from energyconv.diagnostics import Log
from energyconv.ir.flat import Floats, Ints
from energyconv.solving import codes
from energyconv.solving.wording import describe

TINY = 1e-9
"""HiGHS takes a coefficient up to this size as 0, and linopy one a tenth of it."""
HUGE = 1e15
"""HiGHS refuses a coefficient from this size on."""
_WIDEST_RATIO = 1e14
_NEGLIGIBLE = 1e-7


def rescaled(problem: Problem, log: Log) -> tuple[Problem, Floats | float]:
    """Multiply each row that has an extreme coefficient by a power of two, which is exact.

    Returns the factors too. Warns of coefficients that no factor brings into range.
    """
    sizes = np.abs(problem.values)
    if not len(sizes) or (sizes.min() > TINY and sizes.max() < HUGE):
        return problem, 1.0
    filled = np.flatnonzero(np.diff(problem.starts))
    factors = np.ones(problem.row_count)
    factors[filled] = _factors(
        np.minimum.reduceat(sizes, problem.starts[filled]),
        np.maximum.reduceat(sizes, problem.starts[filled]),
    )
    values = problem.values * factors[problem.entry_rows()]
    reach = np.maximum(np.abs(problem.lower), np.abs(problem.upper))[problem.indices]
    lost = (np.abs(values) <= TINY) & (np.abs(values) * reach > _NEGLIGIBLE)
    _warn(problem, np.flatnonzero(lost), "is so small that the solver takes it as 0", log)
    _warn(problem, np.flatnonzero(np.abs(values) >= HUGE), "may spoil the solver's answer", log)
    lower, upper = problem.row_lower * factors, problem.row_upper * factors
    return replace(problem, values=values, row_lower=lower, row_upper=upper), factors


def _factors(smallest: Floats, largest: Floats) -> Floats:
    # A row shrinks only until its smallest entry is 1: any further would loosen it.
    shrink = np.where(largest >= HUGE, np.maximum(np.log2(smallest), 0), 0)
    rescue = np.where(largest / _WIDEST_RATIO < smallest, np.log2(10 * TINY / smallest), 0)
    grow = np.where(smallest <= TINY, np.maximum(rescue, -np.log2(largest)), 0)
    return np.asarray(2.0 ** np.ceil(np.clip(grow, 0, 1000) - shrink))


def _warn(problem: Problem, entries: Ints, fault: str, log: Log) -> None:
    if not len(entries):
        return
    entry = entries[0]
    row = problem.row_label(int(np.searchsorted(problem.starts, entry, side="right")) - 1)
    column = problem.column_label(int(problem.indices[entry]))
    others = f"; {len(entries) - 1:,} more are like it" if len(entries) > 1 else ""
    message = (
        f"the coefficient {problem.values[entry]:g} of {describe(column)} in {describe(row)} "
        f"{fault}{others}"
    )
    log.warn(codes.NUMERICS, message, row.place, "choose units that bring it nearer to 1")
