"""The sections of MPS that describe rows: ROWS, RHS and RANGES."""

from __future__ import annotations

import sys
from array import array

import numpy as np

from energyconv.diagnostics import Place
from energyconv.ir.flat import Floats
from energyconv_lp.reader.draft import Draft, FaultError, Stated, append_all
from energyconv_lp.reader.mps_records import Pairs, Records, Sets
from energyconv_lp.reader.numbering import UNKNOWN, Numbering, first_mentions

_KINDS = ("N", "G", "L", "E")
_FREE, _AT_LEAST, _AT_MOST, _EQUAL = range(len(_KINDS))
_RANKED_OBJECTIVE_WORDS = 6
_NO_ROW = sys.maxsize


class Rows:
    """Rows are numbered as they are declared. Until `finish`, the objective is one of them."""

    def __init__(self, draft: Draft, sets: Sets) -> None:
        self._draft, self._sets = draft, sets
        self.numbers = Numbering()
        self.objective_name: str | None = None
        self.objective = _NO_ROW
        self._kinds = array("b")
        self._sides, self._widths = Stated(), Stated()

    def declare(self, records: Records) -> None:
        ranked = (records.kinds(_KINDS) == _FREE) & (records.sizes == _RANKED_OBJECTIVE_WORDS)
        if ranked.any():
            records.obstacle("several ranked objectives", records.starts[ranked][0])
            records.sizes = np.where(ranked, 2, records.sizes)
        records.expect([2], "a kind and a name")
        words, starts, kinds = records.words, records.starts, records.kinds(_KINDS)
        rows = self.numbers.add(words, starts + 1)
        new = first_mentions(rows, known=len(self._kinds))
        records.fail(starts[~new] + 1, lambda k: f"there is already a row called '{words[k]}'")
        records.fail(
            starts[new & (kinds == UNKNOWN)],
            lambda k: f"the kind of a row is N, G, L or E, not '{words[k]}'",
        )
        append_all(self._kinds, kinds[new])
        free = new & (kinds == _FREE)
        for name, row in zip(words.strings(starts[free] + 1), rows[free].tolist(), strict=True):
            if self.objective_name in (None, name):
                self.objective_name, self.objective = name, row

    def read_sides(self, records: Records) -> None:
        pairs = self._values(records, self._sides)
        constants = pairs.only((pairs.keys == self.objective) & (pairs.values != 0))
        if len(constants.at):
            value = float(constants.values[0])
            self._draft.constant = -value
            message = f"the objective gets the constant {-value:g}, and in GLPK {value:g}"
            records.warn("constant", constants.at, message)

    def read_ranges(self, records: Records) -> None:
        pairs = self._values(records, self._widths)
        kinds = np.asarray(self._kinds)[pairs.keys]
        records.warn("free range", pairs.at[kinds == _FREE], "a range on an N row is ignored")
        if self._draft.narrow:
            message = "SMS++ swaps the ends of a range on an E row, so that it cannot hold"
            records.warn("swapped", pairs.at[(kinds == _EQUAL) & (pairs.values != 0)], message)

    def finish(self) -> None:
        draft = self._draft
        if self.objective_name is not None and self.objective == _NO_ROW:
            fault = FaultError(f"OBJNAME names '{self.objective_name}', which is not an N row", 0)
            draft.fail(fault, Place(draft.file))
        constraints = np.arange(len(self._kinds)) != self.objective
        lower, upper = self._limits()
        append_all(draft.row_lower, lower[constraints])
        append_all(draft.row_upper, upper[constraints])
        names = self.numbers.names
        draft.row_names = [*names[: self.objective], *names[self.objective + 1 :]]

    def _values(self, records: Records, stated: Stated) -> Pairs:
        records.expect([2, 3, 4, 5], "a set, and one or two pairs of a row and a value")
        records.keep(self._sets.in_first(records, records.starts, records.sizes % 2 == 1))
        pairs = records.pairs(self.numbers, "row", finite=lambda rows: rows == self.objective)
        values = records.limits(pairs.values, pairs.at + 1, exempt=pairs.keys == self.objective)
        agrees = stated.keep_first(pairs.keys, values) == values
        records.fail(
            pairs.at[~agrees],
            lambda k: f"row '{records.words[k]}' has two values in {records.section}",
        )
        return pairs._replace(values=values).only(agrees)

    def _limits(self) -> tuple[Floats, Floats]:
        kinds = np.asarray(self._kinds)
        sides, widths = self._sides.filled(len(kinds), 0), self._widths.filled(len(kinds), np.nan)
        lower = np.where(np.isin(kinds, (_AT_LEAST, _EQUAL)), sides, -np.inf)
        upper = np.where(np.isin(kinds, (_AT_MOST, _EQUAL)), sides, np.inf)
        ranged = ~np.isnan(widths) & (kinds != _FREE) & np.isfinite(sides)
        kinds, sides, widths = kinds[ranged], sides[ranged], widths[ranged]
        steps = np.select(
            [kinds == _AT_LEAST, kinds == _AT_MOST], [np.abs(widths), -np.abs(widths)], widths
        )
        with np.errstate(over="ignore"):
            low, high = np.sort([sides, sides + steps], axis=0)
        swapped = (kinds == _EQUAL) & self._draft.narrow
        lower[ranged], upper[ranged] = np.where(swapped, [high, low], [low, high])
        return lower, upper
