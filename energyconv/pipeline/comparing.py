"""Read two models and compare them."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from energyconv.comparison.differences import compare, with_optima
from energyconv.comparison.optima import GAP
from energyconv.comparison.result import Comparison
from energyconv.diagnostics import Log
from energyconv.io.files import Files
from energyconv.ir import System
from energyconv.pipeline import solving
from energyconv.pipeline.detection import input_format
from energyconv.pipeline.loading import keeping, load_system
from energyconv.pipeline.options import PathLike, accepted, one_path, options_among, typed
from energyconv.plugin import Format
from energyconv.registry import find_format


def diff(
    a: PathLike | System,
    b: PathLike | System,
    *,
    format_a: str | None = None,
    format_b: str | None = None,
    solve: bool = False,
    **options: Any,
) -> Comparison:
    """Compare two models, as `energyconv diff` does.

    `options` apply to both, and a format's own options to the models of that format.
    """
    solve, log = typed("solve", solve, bool), Log()
    with accepted(options, "read") as given, keeping(log):
        files = Files(given.get("root"))
        formats = _format(a, format_a, files), _format(b, format_b, files)
        one = load_system(a, format_a, options_among(formats[0], formats, given))
        other = load_system(b, format_b, options_among(formats[1], formats, given))
        log.extend((*one.warnings, *other.warnings))
        result = compare(one, other, log)
        if solve:
            result = with_optima(result, solving.solve(one, gap=GAP), solving.solve(other, gap=GAP))
    return replace(result, diagnostics=tuple(log))


def _format(source: PathLike | System, name: str | None, files: Files) -> Format | None:
    if isinstance(source, System):
        return None
    return find_format(name) if name else input_format(one_path(source), files)
