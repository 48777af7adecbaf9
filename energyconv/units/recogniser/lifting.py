"""From the compiled matrix to a sheet. Every column and row is carried over, or is an obstacle."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

import numpy as np

from energyconv.compile import Block, Problem
from energyconv.ir.flat import Floats, Ints
from energyconv.units.recogniser.findings import Findings
from energyconv.units.recogniser.sheet import Row, Sheet, Term, Var
from energyconv.units.recogniser.tables import INFINITE, Interval, everything

_EVERY = -1
"""The step of a scalar, and the scenario of a shared variable."""


def lift(problem: Problem, findings: Findings) -> Sheet:
    lifter = _Lifter(problem)
    for block in problem.columns:
        for node, entries in _by_node(block):
            with findings.attempt():
                lifter.add_var(block, node, entries)
    findings.stop_at_obstacles()
    if problem.quadratic is not None:
        for number in np.unique(lifter.number[problem.quadratic.first]):
            findings.add(lifter.vars[number].mismatch("has a quadratic cost"))
    for block in problem.rows:
        for node, entries in _by_node(block):
            with findings.attempt():
                lifter.add_rows(block, node, entries)
    findings.stop_at_obstacles()
    return lifter.sheet


class _Lifter:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.sheet = Sheet(problem.horizon.steps, problem.scenarios.weights, problem.constant)
        self.vars: list[Var] = []
        self.number = np.zeros(problem.column_count, dtype=np.int64)
        self._step = np.full(problem.column_count, _EVERY, dtype=np.int32)
        self._scenario = np.full(problem.column_count, _EVERY, dtype=np.int32)
        self._bounds = _infinite(problem.lower, problem.upper)
        self._sides = _infinite(problem.row_lower, problem.row_upper)

    def add_var(self, block: Block, node: str, entries: slice) -> None:
        steps, scenarios = self.sheet.shape
        columns = slice(block.start + entries.start, block.start + entries.stop)
        position = block.step if block.step is not None else block.index
        width = 1 if block.scenario is None else scenarios
        length = (entries.stop - entries.start) // width
        scalar = position is None or length == 1 < steps

        def table(values: Floats) -> Floats:
            return np.broadcast_to(values[columns].reshape(length, width), (length, scenarios))

        bounds, cost = Interval(*map(table, self._bounds)), table(self._problem.cost)
        cost = cost * self.sheet.weights if width < scenarios else cost
        var = Var(node, block.name, block.place, bounds, cost, scalar, scalar and width == 1)
        if not scalar and length != steps:
            raise var.mismatch("is neither one number nor one for each step")
        if not scalar and width < scenarios and not bounds.fixed.all():
            raise var.mismatch("is decided for all scenarios at once")
        var.integer = bool(self._problem.integer[columns].any())
        if var.integer:
            var.restrict(bounds)
        self.number[columns] = len(self.vars)
        if position is not None and not scalar:
            self._step[columns] = position[entries]
        if block.scenario is not None:
            self._scenario[columns] = block.scenario[entries]
        self.vars.append(var)
        self.sheet.vars[var] = None

    def add_rows(self, block: Block, node: str, entries: slice) -> None:
        """Add the rows of one constraint of one component."""
        row = Row(node, block.name, block.place, {}, everything((1, 1)))
        step = self._steps_of(block, entries, row)
        row.total = step is None
        first, last = block.start + entries.start, block.start + entries.stop
        starts = self._problem.starts[first : last + 1]
        owner = np.repeat(np.arange(last - first), np.diff(starts))
        columns = self._problem.indices[starts[0] : starts[-1]]
        values = self._problem.values[starts[0] : starts[-1]]
        scenario = None if block.scenario is None else block.scenario[entries]
        read = self._scenario[columns]
        if ((read != _EVERY) & (read != (_EVERY if scenario is None else scenario[owner]))).any():
            raise row.mismatch("ties scenarios together")
        row.sides = everything((1 if step is None else self.sheet.steps, self.sheet.shape[1]))
        for side, given in zip(row.sides, self._sides, strict=True):
            _put(side, step, scenario, given[first:last])
        scenario = None if scenario is None else scenario[owner]
        self._fill(row, None if step is None else step[owner], scenario, columns, values)
        row.joins = any(not var.scalar and var.node != node for var in row.vars)
        if not row.total and (lag := _anchor(row, self.sheet.steps)):
            row.move(-lag)
        self.sheet.add(row)

    def _steps_of(self, block: Block, entries: slice, row: Row) -> Ints | None:
        """Return the step of each row. A counter that runs over steps will do for one."""
        if block.index is None:
            return None if block.step is None else block.step[entries]
        index = block.index[entries]
        if index.min() == index.max():
            return None if block.step is None else block.step[entries]
        if block.step is not None or index.min() < 0 or index.max() >= self.sheet.steps:
            raise row.mismatch("runs over something other than the steps")
        return index

    def _fill(
        self, row: Row, step: Ints | None, scenario: Ints | None, columns: Ints, values: Floats
    ) -> None:
        """Sort the entries of some rows, each with its row's step and scenario, into terms."""
        steps, scenarios = self.sheet.shape
        read = self._step[columns]
        lag = 0 if step is None else np.where(read == _EVERY, 0, (step - read) % steps)
        keys, which = np.unique(self.number[columns] * steps + lag, return_inverse=True)
        if len(keys) * steps > 8 * len(columns) + 64 * steps and step is not None:
            raise row.mismatch("does not read the same terms from step to step")
        tables = np.zeros((len(keys) * steps, scenarios))
        position = np.maximum(read, 0) if step is None else step
        _put(tables, which * steps + position, scenario, values)
        for key, table in zip(keys.tolist(), tables.reshape(-1, steps, scenarios), strict=True):
            var = self.vars[key // steps]
            row.terms[Term(var, key % steps)] = table[:1] if row.total and var.scalar else table


def _anchor(row: Row, steps: int) -> int:
    """Return the lag to file a row under: that of most flows that it reads once, or its latest."""
    flows = [term for term in row.terms if not term.var.scalar]
    if not any(term.lag for term in flows):
        return 0
    reads = Counter(term.var for term in flows)
    single = Counter(term.lag for term in flows if reads[term.var] == 1)
    if single:
        return single.most_common(1)[0][0]
    if steps == 2:
        return int(not row.present[1].any())
    return min((term.lag for term in flows), key=lambda lag: lag - steps * (2 * lag > steps))


def _by_node(block: Block) -> Iterator[tuple[str, slice]]:
    starts = [0, *(np.flatnonzero(np.diff(block.node)) + 1).tolist()]
    for start, stop in zip(starts, [*starts[1:], len(block)], strict=True):
        yield block.nodes[block.node[start]], slice(start, stop)


def _put(table: Floats, step: Ints | None, scenario: Ints | None, values: Floats) -> None:
    """Set entries. Without a scenario, they are set in all."""
    at = np.zeros(len(values), dtype=np.intp) if step is None else step
    if scenario is None:
        table[at] = values[:, None]
    else:
        table[at, scenario] = values


def _infinite(lower: Floats, upper: Floats) -> Interval:
    lower = np.where(lower <= -INFINITE, -np.inf, lower)
    return Interval(lower, np.where(upper >= INFINITE, np.inf, upper))
