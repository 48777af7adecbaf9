"""Where two models differ, whatever their formats."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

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
from energyconv.solving.solution import Solution


def compare(one: System, other: System, log: Log) -> Comparison:
    if any(each.obstacles or not each.elements for each in (one, other)):
        message = "a model has no problem to compile, so declarations are compared as written"
        log.warn(codes.WEAK_CHECK, message)
        return Comparison((*data_differences(one, other), *model_differences(one, other)))
    return _compare(one, other)


def _compare(one: System, other: System) -> Comparison:
    symbolic = not any(model.flat for each in (one, other) for model in each.instances)
    if symbolic:
        one, other = _copied_like(one, other), _copied_like(other, one)
    same_format = one.format == other.format
    pair = Alignment(compile_system(one), compile_system(other))
    found = _problem_differences(pair, same_format)
    # Between formats, a name need not mean the same, so it only explains another difference.
    wanted = symbolic and (found or same_format)
    declared = list(_declared(one, other, bool(found) and same_format)) if wanted else []
    if not found and pair.by_name:
        # Whatever other nodes there are only help to state the same problem.
        declared = [each for each in declared if each.kind == "parameter"]
    senses = "A maximises and B minimises" if one.maximise else "A minimises and B maximises"
    notes = {
        f"{senses}, so B's costs are compared negated": one.maximise != other.maximise,
        "the compiled problems are the same": declared and not found,
        "variables without a namesake were paired by their structure": not (found or pair.by_name),
        "the variables differ, but the optimum may not": found
        and not (pair.by_name or same_format),
    }
    return Comparison((*declared, *found), tuple(note for note, holds in notes.items() if holds))


def _problem_differences(pair: Alignment, same_format: bool) -> list[Difference]:
    found = [*column_differences(pair), *row_differences(pair)]
    # Names mislead if they pair only some variables; and a writer may leave out an implied row.
    rows_only = not same_format and all(each.kind == "constraint" for each in found)
    if found and (rows_only or not pair.by_name):
        proof = prove_same(pair.a.problem, pair.b.problem)
        return [] if proof and proof.holds() else found
    return found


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


def with_optima(result: Comparison, one: Solution, other: Solution) -> Comparison:
    a, b = optimum_of(one), optimum_of(other)
    found = result.differences
    if not _agree(a, b, -1 if one.system.maximise != other.system.maximise else 1):
        found += (Difference("optimum", None, None, f"{a} in A, {b} in B"),)
    return replace(result, differences=found, optima=(a, b))


def _agree(a: Optimum, b: Optimum, sign: int) -> bool:
    if a.objective is None or b.objective is None:
        return a.status == b.status
    return abs(a.objective - sign * b.objective) <= slack(a.objective, b.objective)
