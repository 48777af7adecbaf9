"""Find the balances and the storage levels of a solved problem, from its structure alone."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from energyconv.compile import Block, Problem
from energyconv.ir.flat import Floats, Ints

_MOST_PARTS = 11


class Balance(NamedTuple):
    """An equality at each step that involves another node. The parts add up to zero."""

    node: str
    name: str
    parts: list[tuple[str, Floats]]
    price: Floats | None


class Findings:
    def __init__(self, problem: Problem, primal: Floats, duals: Floats | None) -> None:
        self._problem, self._primal, self._duals = problem, primal, duals
        self._owners: list[tuple[str, str]] = []
        self._owner = np.zeros(problem.column_count, dtype=np.intp)
        self._position = np.zeros(problem.column_count, dtype=np.intp)
        for block in problem.columns:
            if (position := block.index if block.step is None else block.step) is not None:
                self._position[block.span] = position
            self._owner[block.span] = len(self._owners) + block.node
            self._owners += [(node, block.name) for node in block.nodes]
        self.balances: list[Balance] = []
        self.levels: dict[tuple[str, str], None] = {}
        for block in problem.rows:
            for node, rows in self._equalities(block):
                self._examine(block, node, rows)

    def _equalities(self, block: Block) -> Iterator[tuple[str, slice]]:
        if block.step is None or block.index is not None:
            return
        cuts = block.start + np.searchsorted(block.node, np.arange(len(block.nodes) + 1))
        for node, first, last in zip(block.nodes, cuts, cuts[1:], strict=False):
            rows = slice(int(first), int(last))
            if (
                last > first
                and (self._problem.row_lower[rows] == self._problem.row_upper[rows]).all()
            ):
                yield node, rows

    def _examine(self, block: Block, node: str, rows: slice) -> None:
        starts = self._problem.starts[rows.start : rows.stop + 1]
        entries = slice(starts[0], starts[-1])
        columns = self._problem.indices[entries]
        row = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        owner = self._owner[columns]
        # A level is carried over: its own equality holds it at two steps.
        moved = np.diff(self._position[columns]) != 0
        repeated = (owner[1:] == owner[:-1]) & (row[1:] == row[:-1]) & moved
        twice = owner[1:][repeated & ~self._problem.integer[columns[1:]]]
        carried = [self._owners[each] for each in np.unique(twice)]
        own = [pair for pair in carried if pair[0] == node]
        if own:
            self.levels |= dict.fromkeys(own)
        elif any(self._owners[each][0] != node for each in np.unique(owner)):
            amounts = self._problem.values[entries] * self._primal[columns]
            self.balances.append(self._balance(block, node, rows, row, owner, amounts))

    def _balance(
        self, block: Block, node: str, rows: slice, row: Ints, owner: Ints, amounts: Floats
    ) -> Balance:
        assert block.step is not None
        local = slice(rows.start - block.start, rows.stop - block.start)
        step, steps = block.step[local], self._problem.horizon.steps
        weight = np.ones(len(step))
        if block.scenario is not None:
            weight = np.array(self._problem.scenarios.weights)[block.scenario[local]]
        present, which = np.unique(owner, return_inverse=True)
        table = np.bincount(which * steps + step[row], amounts * weight[row], len(present) * steps)
        parts: dict[str, Floats] = {}
        for each, values in zip(present, table.reshape(-1, steps), strict=True):
            other, variable = self._owners[each]
            label = variable if other == node else other
            parts[label] = np.add(parts.get(label, 0.0), values, dtype=float)
        ranked = sorted(parts.items(), key=lambda part: -float(np.abs(part[1]).sum()))
        if len(ranked) > _MOST_PARTS:
            rest = np.sum([values for _, values in ranked[_MOST_PARTS - 1 :]], axis=0)
            ranked[_MOST_PARTS - 1 :] = [("all others", rest)]
        fixed = np.bincount(step, -self._problem.row_lower[rows] * weight, steps).astype(float)
        ranked = [part for part in (*ranked, ("given by data", fixed)) if part[1].any()]
        # A dual already carries its scenario's weight, so the sum is the expected price.
        price = None
        if self._duals is not None and not np.isnan(self._duals[rows]).any():
            price = np.bincount(step, self._duals[rows], steps).astype(float)
        return Balance(node, block.name, ranked, price)
