"""Regroup the compiled matrix as series. What fits no series is split up, or else omitted."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from energyconv.compile import Block, Problem
from energyconv.ir.flat import INFINITE, Floats, Ints, Quadratic
from energyconv.units.recogniser.problem import MismatchError, Row, SeriesProblem, Term, Var
from energyconv.units.recogniser.tables import ZERO, Interval, unlimited

_EVERY = -1
"""The step of a scalar, and the scenario of a shared variable."""

_SPARSEST = 8
"""How many times its entries a row's tables may take. A sparser one repeats no pattern."""

_MOST_SCALARS = 1000
"""The longest vector that is split into scalars. A longer one is cut into flows."""

_MOST_CELLS = 50_000_000
"""The most numbers that the tables of one constraint may take when it is split into totals."""


def from_matrix(compiled: Problem, kinds: Mapping[str, str]) -> SeriesProblem:
    converter = _Converter(compiled, kinds)
    for block in compiled.columns:
        for node, entries in _by_node(block):
            converter.add_vars(block, node, entries)
    if compiled.quadratic is not None:
        converter.add_squares(compiled.quadratic)
    for block in compiled.rows:
        for node, entries in _by_node(block):
            converter.add_rows(block, node, np.arange(entries.start, entries.stop))
    return converter.problem


class _IrregularError(Exception):
    """A constraint does not read the same terms from step to step."""


class _Converter:
    def __init__(self, compiled: Problem, kinds: Mapping[str, str]) -> None:
        self._compiled = compiled
        self.problem = SeriesProblem(
            compiled.horizon.steps, compiled.scenarios.weights, compiled.constant, kinds
        )
        self._vars: list[Var] = []
        self._number = np.zeros(compiled.column_count, dtype=np.int64)
        self._step = np.full(compiled.column_count, _EVERY, dtype=np.int32)
        self._scenario = np.full(compiled.column_count, _EVERY, dtype=np.int32)
        self._bounds = _with_infinities(compiled.lower, compiled.upper)
        self._sides = _with_infinities(compiled.row_lower, compiled.row_upper)

    def add_vars(self, block: Block, node: str, entries: slice) -> None:
        """Add one variable of one component: as a flow, as a scalar, or in pieces."""
        steps, scenarios = self.problem.shape
        width = 1 if block.scenario is None else scenarios
        length = (entries.stop - entries.start) // width
        is_vector = block.step is not None or block.index is not None
        for piece in _pieces(length, steps):
            name = block.name if piece.stop == length and len(piece) >= min(length, steps) else ""
            first = block.start + entries.start + piece.start * width
            columns = np.arange(first, first + len(piece) * width).reshape(-1, width)
            scalar = not is_vector or len(piece) == 1 < steps
            self._add_var(block, node, name or f"{block.name}_{piece.start}", columns, scalar)

    def _add_var(self, block: Block, node: str, name: str, columns: Ints, scalar: bool) -> None:
        steps, scenarios = self.problem.shape
        length, width = columns.shape

        def table(values: Floats) -> Floats:
            found = values[columns]
            if not scalar and length < steps:
                found = np.pad(found, ((0, steps - length), (0, 0)))
            return np.broadcast_to(found, (len(found), scenarios))

        bounds, cost = Interval(*map(table, self._bounds)), table(self._compiled.cost)
        cost = cost * self.problem.weights if width < scenarios else cost
        var = Var(node, name, block.place, bounds, cost, scalar, scalar and width == 1)
        if not scalar and width < scenarios and not bounds.fixed.all():
            self.problem.omit(node, f"the tie between the scenarios' '{name}'")
        var.integer = bool(self._compiled.integer[columns].any())
        if var.integer:
            var.restrict(bounds)
        self._number[columns] = len(self._vars)
        if not scalar:
            self._step[columns] = np.arange(length)[:, None]
        if block.scenario is not None:
            self._scenario[columns] = np.arange(width)
        self._vars.append(var)
        self.problem.vars[var] = None

    def add_squares(self, quadratic: Quadratic) -> None:
        """Keep the squares of flows. Variables in any other product lose all their products."""
        first, second, values = quadratic
        odd = (first != second) | (self._step[first] == _EVERY)
        odd |= (self._scenario[first] == _EVERY) & (self.problem.shape[1] > 1)
        lost = set(self._number[np.append(first[odd], second[odd])].tolist())
        for number in np.unique(self._number[np.append(first, second)]).tolist():
            var, own = self._vars[number], self._number[first] == number
            if number in lost:
                self.problem.omit_square(var)
            else:
                var.square, var.kept = np.zeros(self.problem.shape), True
                var.square[self._step[first[own]], self._scenario[first[own]]] = values[own]

    def add_rows(self, block: Block, node: str, entries: Ints) -> None:
        """Add one constraint of one component. A counter may stand for the step."""
        rows, starts = block.start + entries, self._compiled.starts
        empty = starts[rows] == starts[rows + 1]
        sides = Interval(self._sides.lower[rows], self._sides.upper[rows])
        if (
            (sides.lower == np.inf) | (sides.upper == -np.inf) | (empty & ~sides.contains(ZERO))
        ).any():
            raise MismatchError(
                node, f"has the constraint '{block.name}', which cannot hold", block.place
            )
        spanned = entries[~empty]
        if not len(spanned):
            return
        blank = Row(node, block.name, block.place, {}, ZERO)
        columns = self._compiled.indices[starts[rows[0]] : starts[rows[-1] + 1]]
        scenario = _EVERY if block.scenario is None else block.scenario[entries]
        own = self._scenario[columns]
        scenario = np.repeat(np.broadcast_to(scenario, len(rows)), starts[rows + 1] - starts[rows])
        if ((own != _EVERY) & (own != scenario)).any():
            self.problem.omit(node, f"the constraint '{block.name}' across scenarios")
        elif block.step is not None and block.index is not None:
            for value, part in _groups(block.index, spanned):
                name = block.name if len(part) == len(spanned) else f"{block.name}_{value}"
                self._add_over(block, replace(blank, name=name), part, block.step)
        else:
            self._add_over(block, blank, spanned, block.index if block.step is None else block.step)

    def _add_over(self, block: Block, blank: Row, entries: Ints, axis: Ints | None) -> None:
        """Add rows along an axis: as one series if they repeat a pattern, and else one by one."""
        if axis is None or (block.step is None and np.ptp(axis[entries]) == 0):
            self._add(block, blank, entries, None)
            return
        step = axis[entries]
        columns = self._compiled.indices[self._span(block.start + entries)[1]]
        read = self._step[columns][self._step[columns] != _EVERY]
        at_one_step = np.ptp(read) == 0 and np.ptp(step) > 0 if len(read) else block.step is None
        try:
            if at_one_step or step.min() < 0 or step.max() >= self.problem.steps:
                raise _IrregularError
            self._add(block, blank, entries, step)
        except _IrregularError:
            count, terms = len(np.unique(step)), len(np.unique(self._number[columns]))
            if count * terms * np.prod(self.problem.shape) > _MOST_CELLS:
                what = f"the constraint '{blank.name}', which differs from step to step"
                self.problem.omit(blank.node, what)
                return
            for _, part in _groups(axis, entries):
                self._add(block, blank, part, None)

    def _span(self, rows: Ints) -> tuple[Ints, Ints]:
        """Return for each entry of some rows which of them has it, and its place in the matrix."""
        starts = self._compiled.starts[rows]
        lengths = self._compiled.starts[rows + 1] - starts
        owner = np.repeat(np.arange(len(rows)), lengths)
        return owner, np.arange(len(owner)) + (starts - np.cumsum(lengths) + lengths)[owner]

    def _add(self, block: Block, blank: Row, entries: Ints, step: Ints | None) -> None:
        rows = block.start + entries
        owner, span = self._span(rows)
        scenario = None if block.scenario is None else block.scenario[entries]
        sides = unlimited((1 if step is None else self.problem.steps, self.problem.shape[1]))
        for side, values in zip(sides, self._sides, strict=True):
            _put(side, step, scenario, values[rows])
        step, scenario = (None if axis is None else axis[owner] for axis in (step, scenario))
        terms = dict(self._terms(step, scenario, span))
        joins = any(not var.scalar and var.node != blank.node for var, _ in terms)
        row = replace(
            blank, terms=terms, sides=sides, total=step is None, joins=joins, constants={}
        )
        if not row.total and (lag := _reference_lag(row, self.problem.steps)):
            row.move(-lag)
        self.problem.add(row)

    def _terms(
        self, step: Ints | None, scenario: Ints | None, span: Ints
    ) -> Iterator[tuple[Term, Floats]]:
        """Sort entries of the matrix, each with its row's step and scenario, into terms."""
        steps, scenarios = self.problem.shape
        columns = self._compiled.indices[span]
        read = self._step[columns]
        lag = 0 if step is None else np.where(read == _EVERY, 0, (step - read) % steps)
        keys, which = np.unique(self._number[columns] * steps + lag, return_inverse=True)
        if step is not None and len(keys) * steps > _SPARSEST * (len(columns) + _SPARSEST * steps):
            raise _IrregularError
        length = 1 if step is None and (read == _EVERY).all() else steps
        tables = np.zeros((len(keys) * length, scenarios))
        position = np.maximum(read, 0) if step is None else step
        _put(tables, which * length + position, scenario, self._compiled.values[span])
        for key, table in zip(keys.tolist(), tables.reshape(-1, length, scenarios), strict=True):
            var = self._vars[key // steps]
            yield Term(var, key % steps), table[:1] if step is None and var.scalar else table


def _pieces(length: int, steps: int) -> list[range]:
    """Cut a vector into scalars or flows. One entry too many is taken for an initial value."""
    if length == steps + 1:
        return [range(1), range(1, length)]
    size = steps if length == steps or length > _MOST_SCALARS else 1
    return [range(first, min(first + size, length)) for first in range(0, length, size)]


def _groups(axis: Ints, entries: Ints) -> Iterator[tuple[int, Ints]]:
    """Yield each value that an axis has at some entries, with the entries that have it."""
    ordered = entries[np.argsort(axis[entries], kind="stable")]
    for run in _runs(axis[ordered]):
        yield int(axis[ordered[run.start]]), ordered[run]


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
    return ((block.nodes[block.node[run.start]], run) for run in _runs(block.node))


def _runs(numbers: Ints) -> Iterator[slice]:
    """Yield the stretches of equal numbers."""
    cuts = [0, *(np.flatnonzero(np.diff(numbers)) + 1).tolist(), len(numbers)]
    return (slice(start, stop) for start, stop in pairwise(cuts))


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
