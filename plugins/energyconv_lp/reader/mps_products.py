"""The quadratic sections of MPS, which give Q in x'Qx / 2."""

from __future__ import annotations

from collections import defaultdict

from energyconv.diagnostics import Place
from energyconv_lp.reader.draft import Draft
from energyconv_lp.reader.mps_records import Records
from energyconv_lp.reader.numbering import UNKNOWN


class Products:
    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._entries: dict[tuple[int, int], float] = defaultdict(float)

    def read(self, records: Records) -> None:
        """Only QMATRIX lists both triangles. Elsewhere an entry stands for its mirror image too."""
        columns, entries = self._draft.columns, self._entries
        records.expect([3, 5], "a column, and one or two pairs of a column and a value")
        firsts = records.look_up(records.starts, columns, "column")
        records.keep(firsts != UNKNOWN)
        pairs = records.pairs(columns, "column")
        ones, repeated = firsts[firsts != UNKNOWN][pairs.lines], []
        products = zip(ones.tolist(), pairs.keys.tolist(), pairs.values.tolist(), strict=True)
        for k, (one, other, value) in enumerate(products):
            if (one, other) in entries:
                repeated.append(k)
            entries[one, other] += value
            if records.section != "QMATRIX" and one != other:
                entries[other, one] += value
        message = "the section repeats a pair; the values are added, as HiGHS and SCIP do"
        records.warn("pair twice", records.starts[pairs.lines[repeated]], message)

    def finish(self) -> None:
        draft = self._draft
        for (one, other), value in self._entries.items():
            draft.products.add(one, other, value / 2)
            if self._entries.get((other, one), 0) != value:
                message = "QMATRIX is not symmetric; it is read as it stands, but solvers differ"
                draft.warn("asymmetric", message, lambda: Place(draft.file))
