"""Where two models differ, whatever their formats."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

from energyconv.comparison import codes
from energyconv.comparison.alignment import Alignment
from energyconv.comparison.columns import column_differences
from energyconv.comparison.data import data_differences, model_differences
from energyconv.comparison.documents import same_documents
from energyconv.comparison.optima import PROVEN_STATUSES, Optimum, optimum_of, tolerance_for
from energyconv.comparison.proof import prove_same
from energyconv.comparison.result import Comparison, Difference, Kind, contrast
from energyconv.comparison.rows import row_differences
from energyconv.compile import compile_system
from energyconv.diagnostics import Diagnostic, Log
from energyconv.errors import CannotHoldError, InvalidInputError
from energyconv.ir import System
from energyconv.passes.pairing import paired
from energyconv.passes.scenarios import scenarios_to_copies
from energyconv.solving.solution import Solution
from energyconv.solving.summary import costs_of, sizes_of


def compare(one: System, other: System, log: Log) -> Comparison:
    """Raise `CannotHoldError` if the two could differ only in what there are no equations for."""
    obstacles = (*one.obstacles, *other.obstacles)
    if not obstacles and one.elements and other.elements:
        result = _compare(one, other)
        # The sources may still differ in what their equations leave out.
        log.extend((*one.caveats, *other.caveats) if result.same else ())
        return result
    found = partial_differences(one, other)
    if obstacles and not found and not same_documents(one, other):
        message = "no difference was found, but there may be one in what cannot be compared"
        raise CannotHoldError([*obstacles, Diagnostic.error(codes.WEAK_CHECK, message)])
    message = "a model has no problem to compile, so declarations are compared as written"
    log.warn(codes.WEAK_CHECK, message)
    return Comparison(found)


def partial_differences(one: System, other: System) -> tuple[Difference, ...]:
    """Compare systems that have no whole problem: what compiles, or else their declarations."""
    declared = tuple(data_differences(one, other)) if _are_symbolic(one, other) else ()
    if one.elements and other.elements:
        with suppress(InvalidInputError):
            compiled = _compare(replace(one, obstacles=()), replace(other, obstacles=()))
            return tuple(dict.fromkeys((*declared, *compiled.differences)))
    return (*declared, *model_differences(one, other))


def _are_symbolic(*systems: System) -> bool:
    return not any(model.flat for each in systems for model in each.instances)


def _compare(one: System, other: System) -> Comparison:
    symbolic = _are_symbolic(one, other)
    if symbolic:
        one, other = _copied_like(one, other), _copied_like(other, one)
    same_format = one.format == other.format
    pair = Alignment(compile_system(one), compile_system(other))
    found = _problem_differences(pair, same_format)
    declared: list[Difference] = []
    # Between formats, a name need not mean the same, so it only explains another difference.
    if symbolic and (found or same_format):
        declared = list(_declared(one, other, every_node=bool(found) and same_format))
    if not found and pair.by_name:
        # Whatever other nodes there are only help to state the same problem.
        declared = [each for each in declared if each.kind == "parameter"]
    notes = []
    if one.maximise != other.maximise:
        senses = "A maximises and B minimises" if one.maximise else "A minimises and B maximises"
        notes.append(f"{senses}, so B's costs are compared negated")
    if declared and not found:
        notes.append("the compiled problems are the same")
    if not pair.by_name and not found:
        notes.append("variables without a namesake were paired by their structure")
    if not pair.by_name and found and not same_format:
        notes.append("the variables differ, but the optimum may not")
    return Comparison((*declared, *found), tuple(notes))


def _problem_differences(pair: Alignment, same_format: bool) -> list[Difference]:
    found = [*column_differences(pair), *row_differences(pair)]
    # Names mislead if they pair only some variables; and a writer may leave out an implied row.
    rows_only = not same_format and all(each.kind == "constraint" for each in found)
    if found and (rows_only or not pair.by_name):
        return [] if prove_same(pair.a.problem, pair.b.problem) else found
    return found


def _declared(one: System, other: System, *, every_node: bool) -> Iterator[Difference]:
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
    # One problem may have several optimal solutions, so these only explain another difference.
    if found and None not in (a.objective, b.objective) and _are_symbolic(one.system, other.system):
        sign = -1 if one.system.maximise != other.system.maximise else 1
        found += (
            *_figure_differences("size", sizes_of(one), sizes_of(other), 1),
            *_figure_differences("node cost", costs_of(one), costs_of(other), sign),
        )
    return replace(result, differences=found, optima=(a, b))


def _figure_differences(
    kind: Kind, mine: Mapping[str, float], theirs: Mapping[str, float], sign: int
) -> Iterator[Difference]:
    """Compare the figures that have a namesake. A node without a cost has one of 0."""
    pairs = paired(mine, theirs)
    figures = {name: (mine[name], sign * theirs[its]) for name, its in pairs.items()}
    if kind == "node cost":
        figures |= {name: (mine[name], 0.0) for name in mine if name not in pairs}
        alone = theirs.keys() - pairs.values()
        figures |= {name: (0.0, sign * theirs[name]) for name in theirs if name in alone}
    for name, (a, b) in figures.items():
        if abs(a - b) > tolerance_for(a, b):
            node, _, own = name.rpartition(".") if kind == "size" else (name, "", None)
            yield Difference(kind, node, own, contrast(a, b))


def _agree(a: Optimum, b: Optimum, sign: int) -> bool:
    if a.objective is None or b.objective is None:
        return a.status == b.status and a.status in PROVEN_STATUSES
    return abs(a.objective - sign * b.objective) <= tolerance_for(a.objective, b.objective)
