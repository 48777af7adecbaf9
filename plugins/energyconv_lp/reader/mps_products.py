"""The quadratic sections of MPS, which give Q in x'Qx / 2."""

from __future__ import annotations

from energyconv.diagnostics import Place
from energyconv_lp.reader.draft import Draft, FaultError
from energyconv_lp.reader.mps_lines import Lines, name_at, number_at


class Products:
    def __init__(self, draft: Draft, lines: Lines) -> None:
        self._draft, self._lines = draft, lines
        self._entries: dict[tuple[int, int], float] = {}

    def read(self, words: list[str], both_triangles: bool) -> None:
        """Unless a section lists both triangles, an entry stands for its mirror image too."""
        columns, entries = self._draft.columns, self._entries
        one = name_at(words, 0, columns, "column")
        for at in range(1, len(words), 2):
            other, value = name_at(words, at, columns, "column"), number_at(words, at + 1)
            if (one, other) in entries:
                if entries[one, other] != value or one == other:
                    raise FaultError(f"'{words[0]}' times '{words[at]}' is given twice", at)
                message = "the section repeats a pair; it counts once, but solvers differ"
                self._draft.doubt("pair twice", message, self._lines.place)
            entries[one, other] = value
            if not both_triangles:
                entries[other, one] = value

    def finish(self) -> None:
        draft = self._draft
        for (one, other), value in self._entries.items():
            draft.products.add(one, other, value / 2)
            if self._entries.get((other, one), 0) != value:
                message = "QMATRIX is not symmetric; it is read as it stands, but solvers differ"
                draft.doubt("asymmetric", message, lambda: Place(draft.file))
