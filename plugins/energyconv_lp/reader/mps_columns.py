"""The COLUMNS section of MPS: the matrix, the costs and the markers of integers and sets."""

from __future__ import annotations

import numpy as np

from energyconv.ir.flat import Bools, Ints
from energyconv_lp.reader.draft import Draft, Stated
from energyconv_lp.reader.mps_lines import Line
from energyconv_lp.reader.mps_records import Records, carried_on
from energyconv_lp.reader.mps_rows import Rows
from energyconv_lp.reader.mps_sets import WIDTHS
from energyconv_lp.reader.numbering import UNKNOWN, first_mentions

_MARKER = "'MARKER'"


class Columns:
    """A run is the consecutive lines of one column."""

    def __init__(self, draft: Draft, rows: Rows) -> None:
        self._draft, self._rows = draft, rows
        self.marked: dict[int, int] = {}
        """The line of each column that stands between integer markers."""
        self._integers, self._set = False, UNKNOWN
        self._column, self._run = UNKNOWN, 0
        self._last_run_of_row = Stated()

    def read(self, records: Records) -> None:
        markers, integers, sets = self._markers(records)
        records.expect([3, 5], "a column, and one or two pairs of a row and a value")
        columns, opens = self._columns(records)
        if not len(columns):
            return
        stretches = np.searchsorted(markers, records.starts)
        for line in np.flatnonzero(opens & (sets >= 0)[stretches]).tolist():
            weights = self._draft.sets[sets[stretches[line]]].weights
            weights.setdefault(int(columns[line]), len(weights) + 1)
        marked = opens & integers[stretches]
        lines = records.words.line_numbers(records.starts[marked])
        self.marked.update(zip(columns[marked].tolist(), lines.tolist(), strict=True))
        runs = self._run + np.cumsum(opens)
        self._column, self._run = columns[-1], runs[-1]
        self._add_entries(records, columns, runs)

    def _markers(self, records: Records) -> tuple[Ints, Bools, Ints]:
        """Take the markers out, and return their positions.

        Return too, for each stretch around them, whether it is integer and the set that it is in.
        """
        words, starts, sizes = records.words, records.starts, records.sizes
        is_marker = np.zeros(len(starts), dtype=bool)
        if _MARKER in words.text:
            found = words.packed(np.arange(len(words.lengths))) == _MARKER.encode()
            seen = np.append(0, np.cumsum(found))
            anywhere = seen[starts + sizes] > seen[starts]
            is_marker = np.where(sizes == 3, found[starts + 1], anywhere)
        records.keep(~is_marker)
        markers = (starts + sizes - 1)[is_marker]
        integers, sets, wrong = [self._integers], [self._set], []
        for at in markers.tolist():
            mark = words[at].strip("'").upper()
            if mark in ("INTORG", "INTEND"):
                self._integers = mark == "INTORG"
            elif mark in ("SOSORG", "SOSEND"):
                self._set = self._open_set(words.line_at(at)) if mark == "SOSORG" else UNKNOWN
            else:
                wrong.append(at)
            integers.append(self._integers)
            sets.append(self._set)
        records.fail(np.array(wrong), lambda k: f"a marker is 'INTORG' or 'INTEND', not {words[k]}")
        return markers, np.array(integers), np.array(sets)

    def _open_set(self, marker: Line) -> int:
        """Read `[S1|S2] name 'MARKER' 'SOSORG'`, and return the number of the set."""
        first, *_ = before = marker.words[:-2] or [""]
        self._draft.open_set(before[-1], WIDTHS.get(first.upper(), 1), marker.place)
        return len(self._draft.sets) - 1

    def _columns(self, records: Records) -> tuple[Ints, Bools]:
        """Return the column of each line, and whether the line opens a run."""
        named, known = records.words.lengths[records.starts] > 0, len(self._draft.columns)
        numbers = self._draft.columns.add(records.words, records.starts[named])
        columns = carried_on(self._column, numbers, named)
        nameless = columns == UNKNOWN
        records.fail(records.starts[nameless], "the first line of COLUMNS names no column")
        records.keep(~nameless)
        columns = columns[~nameless]
        opens = np.diff(columns, prepend=self._column) != 0
        records.warn(
            "apart",
            records.starts[opens & ~first_mentions(columns, known)],
            lambda k: (
                f"the lines of '{records.words[k]}' are not together; all count, "
                "but some solvers refuse"
            ),
        )
        return columns, opens

    def _add_entries(self, records: Records, columns: Ints, runs: Ints) -> None:
        draft, objective = self._draft, self._rows.objective
        lines, at, rows, values = records.pairs(self._rows.numbers, "row")
        columns, runs = columns[lines], runs[lines]
        twice = self._last_run_of_row.replace(rows, runs.astype(float)) == runs
        records.warn(
            "entry twice",
            at[twice],
            lambda k: (
                f"'{draft.columns.names[columns[twice][0]]}' is in row '{records.words[k]}' twice; "
                "the values are added, but HiGHS and Gurobi keep one"
            ),
        )
        costs = rows == objective
        draft.add_costs(columns[costs], values[costs])
        draft.entries.extend((rows - (rows > objective))[~costs], columns[~costs], values[~costs])
