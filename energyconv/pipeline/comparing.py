"""Read two models and compare them."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from energyconv.comparison.differences import compare, with_optima
from energyconv.comparison.optima import GAP
from energyconv.comparison.result import Comparison
from energyconv.diagnostics import Log
from energyconv.ir import System
from energyconv.pipeline import solving
from energyconv.pipeline.loading import keeping, load_system
from energyconv.pipeline.options import PathLike, accepted


def diff(
    a: PathLike | System,
    b: PathLike | System,
    *,
    format_a: str | None = None,
    format_b: str | None = None,
    solve: bool = False,
    **options: Any,
) -> Comparison:
    """Compare two models, as `energyconv diff` does. `options` apply to both."""
    log = Log()
    with accepted(options, "read") as given, keeping(log):
        one, other = load_system(a, format_a, given), load_system(b, format_b, given)
        log.extend((*one.warnings, *other.warnings))
        result = compare(one, other, log)
        if solve:
            result = with_optima(result, solving.solve(one, gap=GAP), solving.solve(other, gap=GAP))
    return replace(result, diagnostics=tuple(log))
