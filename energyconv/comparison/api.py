"""`diff`: where two models differ, whatever their formats."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from energyconv.comparison import codes
from energyconv.comparison.data import (
    data_differences,
    model_differences,
    paired,
    parameter_differences,
)
from energyconv.comparison.optima import Optimum, optimum_of, slack
from energyconv.comparison.proof import prove_same
from energyconv.comparison.result import Comparison, Difference, contrast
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
    a, b = compile_system(one), compile_system(other)
    notes = []
    if a.sign != b.sign:
        senses = "A maximises and B minimises" if one.maximise else "A minimises and B maximises"
        notes.append(f"{senses}, so B's costs are compared with their signs changed")
    proof = prove_same(a, b)
    if proof is None:
        return Comparison(tuple(_differences(one, other)), tuple(notes))
    # Between formats, a parameter's name does not say that it means the same.
    found = list(parameter_differences(one, other)) if one.format == other.format else []
    if not proof.holds():
        constants = contrast(a.sign * proof.constant, a.sign * proof.other_constant)
        found.append(Difference("objective", None, "constant", constants))
    elif found:
        notes.append("the compiled problems are the same up to names and order")
    return Comparison(tuple(found), tuple(notes))


def _differences(one: System, other: System) -> Iterator[Difference]:
    from energyconv.comparison.problems import ProblemComparison

    if not any(model.flat for each in (one, other) for model in each.instances):
        one, other = _copied_like(one, other), _copied_like(other, one)
        yield from _declared(one, other)
    yield from ProblemComparison(compile_system(one), compile_system(other)).differences()


def _declared(one: System, other: System) -> Iterator[Difference]:
    for each in data_differences(one, other):
        # Formats differ in whether a balance is a node, which only its rows can tell.
        element = one.elements.get(each.node or "") or other.elements.get(each.node or "")
        if (
            each.kind != "node"
            or one.format == other.format
            or (element and element.model.variables)
        ):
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
