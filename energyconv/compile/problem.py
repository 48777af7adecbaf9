"""The compiled problem: one sparse matrix whose rows and columns lead back to the source."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

from energyconv.diagnostics import Place
from energyconv.ir import Horizon, Program, Scenarios
from energyconv.ir.flat import Ints


@dataclass(frozen=True)
class Label:
    """One row or column. `step` and `scenario` are numbered as in the source."""

    node: str
    name: str
    step: int | None
    index: int | None
    scenario: int | None
    place: Place | None


@dataclass(frozen=True, eq=False)
class Block:
    """Consecutive columns or rows that one declaration gives for the elements of one model.

    Entry k belongs to `nodes[node[k]]`; entries are ordered by node, then step, index and
    scenario. `step` and `scenario` are positions from 0. `index` is the position in a vector, or
    the counter of a range. Each is `None` where the block has no such axis, and `scenario` also
    where the system has one scenario. A flat problem has `names`, one for each entry.
    """

    name: str
    nodes: Sequence[str]
    start: int
    node: Ints
    step: Ints | None = None
    index: Ints | None = None
    scenario: Ints | None = None
    names: Sequence[str] | None = None
    place: Place | None = None

    def __len__(self) -> int:
        return len(self.node)

    @property
    def span(self) -> slice:
        return slice(self.start, self.start + len(self))


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem(Program):
    """A minimisation. The source's optimum is `sign` times this one's.

    Within a row the columns ascend, none comes twice and no value is 0. A row reads as the
    constraint's left side minus its right, with the constants moved to `row_lower`, `row_upper`.
    """

    name: str
    columns: tuple[Block, ...]
    rows: tuple[Block, ...]
    horizon: Horizon
    scenarios: Scenarios
    sign: int = 1

    def column_label(self, column: int) -> Label:
        return self._label(self.columns, column)

    def row_label(self, row: int) -> Label:
        return self._label(self.rows, row)

    def _label(self, blocks: Sequence[Block], number: int) -> Label:
        block = blocks[bisect_right(blocks, number, key=lambda each: each.start) - 1]
        k = number - block.start
        return Label(
            block.nodes[block.node[k]],
            block.name if block.names is None else block.names[k],
            None if block.step is None else self.horizon.first + int(block.step[k]),
            None if block.index is None else int(block.index[k]),
            None if block.scenario is None else self.scenarios.ids[block.scenario[k]],
            block.place,
        )
