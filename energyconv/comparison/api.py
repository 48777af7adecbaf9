"""`diff`: where two models differ, whatever their formats."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from energyconv.comparison import codes
from energyconv.comparison.alignment import Alignment
from energyconv.comparison.columns import column_differences
from energyconv.comparison.data import (
    data_differences,
    model_differences,
    paired,
)
from energyconv.comparison.optima import Optimum, optimum_of, slack
from energyconv.comparison.proof import prove_same
from energyconv.comparison.result import Comparison, Difference
from energyconv.comparison.rows import row_differences
from energyconv.compile import compile_system
from energyconv.diagnostics import Log
from energyconv.ir import System
from energyconv.passes.scenarios import scenarios_to_copies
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
        if any(each.obstacles or not each.elements for each in (one, other)):
            message = "a model has no problem to compile, so declarations are compared as written"
            log.warn(codes.WEAK_CHECK, message)
            found = (*data_differences(one, other), *model_differences(one, other))
            result = Comparison(found)
        else:
            result = _compare(one, other)
        if solve:
            result = _with_optima(result, one, other)
    return replace(result, diagnostics=tuple(log))


def _compare(one: System, other: System) -> Comparison:
    symbolic = not any(model.flat for each in (one, other) for model in each.instances)
    if symbolic:
        one, other = _copied_like(one, other), _copied_like(other, one)
    a, b = compile_system(one), compile_system(other)
    notes = []
    if a.sign != b.sign:
        senses = "A maximises and B minimises" if one.maximise else "A minimises and B maximises"
        notes.append(f"{senses}, so B's costs are compared with their signs changed")
    pair = Alignment(a, b)
    found = [*column_differences(pair), *row_differences(pair)]
    if found and not pair.by_name and (proof := prove_same(a, b)) and proof.holds():
        found = []
    if not found and not pair.by_name:
        notes.append("some variables have other names, and were paired by their structure")
    if found and not pair.by_name and one.format != other.format:
        notes.append("the models have different variables, and may still have the same optimum")
    # Between formats, a name need not mean the same, so it only explains another difference.
    same_format = one.format == other.format
    declared = list(_declared(one, other, bool(found) and same_format)) if symbolic else []
    if not found and same_format and declared:
        notes.append("the compiled problems are the same")
    return Comparison((*declared, *found) if found or same_format else (), tuple(notes))


def _declared(one: System, other: System, every_node: bool) -> Iterator[Difference]:
    for each in data_differences(one, other):
        # A balance is a node in one format and not in another, which only its rows can settle.
        element = one.elements.get(each.node or "") or other.elements.get(each.node or "")
        if each.kind != "node" or every_node or (element and element.model.variables):
            yield each


def _copied_like(system: System, other: System) -> System:
    """Make a copy for each scenario if that is how the other system names its nodes."""
    if len(system.scenarios) == 1 or len(other.scenarios) > 1:
        return system
    copies = scenarios_to_copies(system)
    before, after = (len(paired(each.elements, other.elements)) for each in (system, copies))
    return copies if after > before else system


def _with_optima(result: Comparison, one: System, other: System) -> Comparison:
    a, b = optimum_of(one), optimum_of(other)
    found = result.differences
    if not _agree(a, b, -1 if one.maximise != other.maximise else 1):
        found += (Difference("optimum", None, None, f"{a} in A, {b} in B"),)
    return replace(result, differences=found, optima=(a, b))


def _agree(a: Optimum, b: Optimum, sign: int) -> bool:
    if a.objective is None or b.objective is None:
        return a.status == b.status
    return abs(a.objective - sign * b.objective) <= slack(a.objective, b.objective)
