"""Regroup the compiled matrix as series. Each column and row is carried over, or an obstacle."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from energyconv.compile import Block, Problem
from energyconv.ir.flat import INFINITE, Floats, Ints
from energyconv.units.recogniser.findings import Findings
from energyconv.units.recogniser.problem import MismatchError, Row, SeriesProblem, Term, Var
from energyconv.units.recogniser.tables import Interval, unlimited

_EVERY = -1
"""The step of a scalar, and the scenario of a shared variable."""

_SPARSEST = 8
"""How many times its entries a row's tables may take. A sparser one repeats no pattern."""


def from_matrix(compiled: Problem, findings: Findings) -> SeriesProblem:
    converter = _Converter(compiled)
    for block in compiled.columns:
        for node, entries in _by_node(block):
            with findings.attempt():
                converter.add_var(block, node, entries)
    findings.stop_at_obstacles()
    if compiled.quadratic is not None:
        for number in np.unique(converter.number[compiled.quadratic.first]):
            findings.add(converter.vars[number].mismatch("has a quadratic cost"))
    for block in compiled.rows:
        for node, entries in _by_node(block):
            with findings.attempt():
                converter.add_rows(block, node, entries)
    findings.stop_at_obstacles()
    return converter.problem


class _Converter:
    def __init__(self, compiled: Problem) -> None:
        self._compiled = compiled
        self.problem = SeriesProblem(
            compiled.horizon.steps, compiled.scenarios.weights, compiled.constant
        )
        self.vars: list[Var] = []
        self.number = np.zeros(compiled.column_count, dtype=np.int64)
        self._step = np.full(compiled.column_count, _EVERY, dtype=np.int32)
        self._scenario = np.full(compiled.column_count, _EVERY, dtype=np.int32)
        self._bounds = _with_infinities(compiled.lower, compiled.upper)
        self._sides = _with_infinities(compiled.row_lower, compiled.row_upper)

    def add_var(self, block: Block, node: str, entries: slice) -> None:
        steps, scenarios = self.problem.shape
        columns = slice(block.start + entries.start, block.start + entries.stop)
        position = block.step if block.step is not None else block.index
        width = 1 if block.scenario is None else scenarios
        length = (entries.stop - entries.start) // width
        scalar = position is None or length == 1 < steps

        def table(values: Floats) -> Floats:
            return np.broadcast_to(values[columns].reshape(length, width), (length, scenarios))

        bounds, cost = Interval(*map(table, self._bounds)), table(self._compiled.cost)
        cost = cost * self.problem.weights if width < scenarios else cost
        var = Var(node, block.name, block.place, bounds, cost, scalar, scalar and width == 1)
        if not scalar and length != steps:
            raise var.mismatch("is neither one number nor one for each step")
        if not scalar and width < scenarios and not bounds.fixed.all():
            raise var.mismatch("is decided for all scenarios at once")
        var.integer = bool(self._compiled.integer[columns].any())
        if var.integer:
            var.restrict(bounds)
        self.number[columns] = len(self.vars)
        if position is not None and not scalar:
            self._step[columns] = position[entries]
        if block.scenario is not None:
            self._scenario[columns] = block.scenario[entries]
        self.vars.append(var)
        self.problem.vars[var] = None

    def add_rows(self, block: Block, node: str, entries: slice) -> None:
        """Add the rows of one constraint of one component. A counter may stand for the step."""
        step = None if block.step is None else block.step[entries]
        index = None if block.index is None else block.index[entries]
        if index is None or index.min() == index.max():
            self._add(block, node, entries, step)
        elif step is None and self._reads_fixed_steps(block, entries):
            for part in _runs(index, entries.start):
                self._add(block, node, part, None)
        elif step is None and index.min() >= 0 and index.max() < self.problem.steps:
            self._add(block, node, entries, index)
        else:
            reason = f"has the constraint '{block.name}', which does not run over the steps alone"
            raise MismatchError(node, reason, block.place)

    def _reads_fixed_steps(self, block: Block, entries: slice) -> bool:
        starts = self._compiled.starts[block.start :]
        read = self._step[self._compiled.indices[starts[entries.start] : starts[entries.stop]]]
        return len(np.unique(read[read != _EVERY])) <= 1

    def _add(self, block: Block, node: str, entries: slice, step: Ints | None) -> None:
        rows = slice(block.start + entries.start, block.start + entries.stop)
        starts = self._compiled.starts[rows.start : rows.stop + 1]
        owner = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        scenario = None if block.scenario is None else block.scenario[entries]
        sides = unlimited((1 if step is None else self.problem.steps, self.problem.shape[1]))
        for side, values in zip(sides, self._sides, strict=True):
            _put(side, step, scenario, values[rows])
        blank = Row(node, block.name, block.place, {}, sides, total=step is None)
        if (sides.lower == np.inf).any() or (sides.upper == -np.inf).any():
            raise blank.mismatch("cannot hold")
        step, scenario = (None if axis is None else axis[owner] for axis in (step, scenario))
        terms = dict(self._terms(blank, step, scenario, slice(starts[0], starts[-1])))
        joins = any(not var.scalar and var.node != node for var, _ in terms)
        row = replace(blank, terms=terms, joins=joins)
        if not row.total and (lag := _reference_lag(row, self.problem.steps)):
            row.move(-lag)
        self.problem.add(row)

    def _terms(
        self, row: Row, step: Ints | None, scenario: Ints | None, span: slice
    ) -> Iterator[tuple[Term, Floats]]:
        """Sort entries of the matrix, each with its row's step and scenario, into terms."""
        steps, scenarios = self.problem.shape
        columns = self._compiled.indices[span]
        read, own = self._step[columns], self._scenario[columns]
        if ((own != _EVERY) & (own != (_EVERY if scenario is None else scenario))).any():
            raise row.mismatch("ties scenarios together")
        lag = 0 if step is None else np.where(read == _EVERY, 0, (step - read) % steps)
        keys, which = np.unique(self.number[columns] * steps + lag, return_inverse=True)
        if step is not None and len(keys) * steps > _SPARSEST * (len(columns) + _SPARSEST * steps):
            raise row.mismatch("does not read the same terms from step to step")
        length = 1 if step is None and (read == _EVERY).all() else steps
        tables = np.zeros((len(keys) * length, scenarios))
        position = np.maximum(read, 0) if step is None else step
        _put(tables, which * length + position, scenario, self._compiled.values[span])
        for key, table in zip(keys.tolist(), tables.reshape(-1, length, scenarios), strict=True):
            var = self.vars[key // steps]
            yield Term(var, key % steps), table[:1] if row.total and var.scalar else table


def _reference_lag(row: Row, steps: int) -> int:
    """Return the lag that becomes a row's own step: the latest, preferring flows read once."""
    flows = [term for term in row.terms if not term.var.scalar]
    if not any(term.lag for term in flows):
        return 0
    reads = Counter(term.var for term in flows)
    single = [term for term in flows if reads[term.var] == 1]
    if steps == 2 and not single:
        return int(not row.present[1].any())
    return min((term.lag for term in single or flows), key=lambda k: k - steps * (2 * k > steps))


def _by_node(block: Block) -> Iterator[tuple[str, slice]]:
    return ((block.nodes[block.node[run.start]], run) for run in _runs(block.node, 0))


def _runs(numbers: Ints, first: int) -> Iterator[slice]:
    """Yield the stretches of equal numbers, with positions counted from `first`."""
    cuts = [0, *(np.flatnonzero(np.diff(numbers)) + 1).tolist(), len(numbers)]
    return (slice(first + start, first + stop) for start, stop in pairwise(cuts))


def _put(table: Floats, step: Ints | None, scenario: Ints | None, values: Floats) -> None:
    """Set entries. Without a scenario, they are set in all."""
    at = np.zeros(len(values), dtype=np.intp) if step is None else step
    if scenario is None:
        table[at] = values[:, None]
    else:
        table[at, scenario] = values


def _with_infinities(lower: Floats, upper: Floats) -> Interval:
    lower = np.where(lower <= -INFINITE, -np.inf, lower)
    return Interval(lower, np.where(upper >= INFINITE, np.inf, upper))
