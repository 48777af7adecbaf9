"""Solve independent scenarios apart, and put their values together again."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from energyconv.compile import Block, Label, Problem, compile_system
from energyconv.diagnostics import Log, Severity
from energyconv.errors import CannotHoldError
from energyconv.ir import System
from energyconv.ir.flat import Bools, Floats, Ints
from energyconv.solving import codes
from energyconv.solving.programs import entries_in, objective_at
from energyconv.solving.solution import Runner, Solution, Status
from energyconv.transforms.scenarios import select_scenarios

_SHARED = -1
_WORST_FIRST: tuple[Status, ...] = ("infeasible", "error", "time_limit", "unbounded", "optimal")
_MOST_NAMED = 10


class _Scenario(NamedTuple):
    """The columns and rows of the whole problem that one scenario has, shared ones included."""

    weight: float
    columns: Ints
    rows: Ints


def solve_scenarios_apart(system: System, run: Runner, log: Log) -> Solution:
    """Return what one solve of the whole would. Raises `CannotHoldError` if scenarios interact."""
    whole = compile_system(system)
    of_column, of_row = _scenario_of_each(whole.columns), _scenario_of_each(whole.rows)
    _refuse_links(whole, of_column, of_row)
    scenarios = [
        _Scenario(weight, _members(of_column, position), _members(of_row, position))
        for position, weight in enumerate(system.scenarios.weights)
    ]
    systems = [select_scenarios(system, (number,), Log()) for number in system.scenarios.ids]
    for scenario, part in zip(scenarios, systems, strict=True):
        _refuse_mixed_data(whole, compile_system(part), scenario, of_column)
    parts = run(systems)
    for number, solved in zip(system.scenarios.ids, parts, strict=True):
        log.extend(
            replace(each, message=f"in scenario {number}, {each.message}")
            if each.severity is Severity.ERROR
            else each
            for each in solved.diagnostics
        )
    return _joined(system, whole, scenarios, parts)


def _scenario_of_each(blocks: Sequence[Block]) -> Ints:
    each = (np.full(len(b), _SHARED) if b.scenario is None else b.scenario for b in blocks)
    return np.concatenate([np.arange(0), *each])


def _members(scenarios: Ints, position: int) -> Ints:
    return np.flatnonzero((scenarios == position) | (scenarios == _SHARED))


def _refuse_links(whole: Problem, of_column: Ints, of_row: Ints) -> None:
    """Refuse decisions that scenarios share, and rows or products that span scenarios."""
    rows, columns = whole.entry_rows(), whole.indices
    across = of_row[rows] != of_column[columns]
    shared = of_column[columns] == _SHARED
    decisions = columns[across & shared & (whole.lower != whole.upper)[columns]]
    log = Log()
    _log_coupling(
        log, _column_labels(whole, decisions), "variable", "is one decision for all scenarios"
    )
    _log_coupling(
        log, _row_labels(whole, rows[across & ~shared]), "constraint", "spans several scenarios"
    )
    if whole.quadratic is not None:
        first, second, _ = whole.quadratic
        products = _column_labels(whole, first[of_column[first] != of_column[second]])
        _log_coupling(log, products, "variable", "is multiplied across scenarios in a cost")
    CannotHoldError.check(log)


def _refuse_mixed_data(whole: Problem, part: Problem, scenario: _Scenario, of_column: Ints) -> None:
    """Refuse where a scenario alone has other numbers, as when an expectation reads data."""
    weight, columns, rows = scenario
    starts, entries = entries_in(whole, rows)
    fault = "depends on the data of several scenarios"
    if len(columns) != part.column_count or not np.array_equal(starts, part.starts):
        raise CannotHoldError.of(codes.COUPLED, f"which terms the model has {fault}")
    weights = np.where(of_column[columns] == _SHARED, 1.0, weight)
    other_columns = (
        _differ(whole.lower[columns], part.lower)
        | _differ(whole.upper[columns], part.upper)
        | (_differ(whole.cost[columns], weights * part.cost) & (part.lower != part.upper))
        | _differ(_curvature(whole)[columns], weights * _curvature(part))
    )
    other_rows = _differ(whole.row_lower[rows], part.row_lower)
    other_rows |= _differ(whole.row_upper[rows], part.row_upper)
    moved = whole.indices[entries] != columns[part.indices]
    other_rows[part.entry_rows()[moved | _differ(whole.values[entries], part.values)]] = True
    log = Log()
    _log_coupling(log, _column_labels(whole, columns[other_columns]), "a cost or bound of", fault)
    _log_coupling(log, _row_labels(whole, rows[other_rows]), "constraint", fault)
    CannotHoldError.check(log)


def _curvature(problem: Problem) -> Floats:
    if problem.quadratic is None:
        return np.zeros(problem.column_count)
    first, _, values = problem.quadratic
    return np.bincount(first, values, problem.column_count).astype(float)


def _differ(one: Floats, other: Floats) -> Bools:
    return ~np.isclose(one, other, rtol=1e-10, atol=0)


def _column_labels(problem: Problem, numbers: Ints) -> Iterable[Label]:
    return map(problem.column_label, _one_for_each_node(problem.columns, numbers))


def _row_labels(problem: Problem, numbers: Ints) -> Iterable[Label]:
    return map(problem.row_label, _one_for_each_node(problem.rows, numbers))


def _one_for_each_node(blocks: Sequence[Block], numbers: Ints) -> list[int]:
    found: list[int] = []
    for block in blocks if len(numbers) else ():
        inside = numbers[(numbers >= block.start) & (numbers < block.span.stop)]
        found += inside[np.unique(block.node[inside - block.start], return_index=True)[1]].tolist()
    return found[:_MOST_NAMED]


def _log_coupling(log: Log, labels: Iterable[Label], kind: str, fault: str) -> None:
    for label in labels:
        message = f"the scenarios are coupled: {kind} '{label.name}' of '{label.node}' {fault}"
        log.error(codes.COUPLED, message, label.place, "solve without --split")


def _joined(
    system: System, whole: Problem, scenarios: Sequence[_Scenario], parts: Sequence[Solution]
) -> Solution:
    status = min((part.status for part in parts), key=_WORST_FIRST.index)
    numbered = zip(system.scenarios.ids, parts, strict=True)
    details = {"scenarios": [{"scenario": number, **part.to_json()} for number, part in numbered]}
    primal, duals = np.zeros(whole.column_count), np.zeros(whole.row_count)
    reduced_costs, priced = np.zeros(whole.column_count), True
    for (weight, columns, rows), part in zip(scenarios, parts, strict=True):
        if part.primal is None:
            return Solution(status, None, system, whole, details=details)
        primal[columns] = part.primal
        if part.duals is None or part.reduced_costs is None:
            priced = False
        else:
            duals[rows] += weight * part.duals
            reduced_costs[columns] += weight * part.reduced_costs
    objective = whole.sign * (objective_at(whole, primal) + whole.constant) + 0.0
    solution = Solution(status, objective, system, whole, primal, details=details)
    return replace(solution, duals=duals, reduced_costs=reduced_costs) if priced else solution
