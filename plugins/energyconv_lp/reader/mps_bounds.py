"""The BOUNDS section of MPS, whose gaps each solver fills in its own way."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from math import inf

from energyconv.diagnostics import Place
from energyconv_lp.reader.draft import Draft, FaultError
from energyconv_lp.reader.mps_lines import Lines, number_at

_VALUED = frozenset({"UP", "LO", "FX", "LI", "UI"})
_BARE = {"FR": (-inf, inf), "MI": (-inf, None), "PL": (None, inf), "BV": (0.0, 1.0)}
_SEMI = {"SC": "semi-continuous variables", "SI": "semi-integer variables"}


class Bounds:
    def __init__(self, draft: Draft, lines: Lines, is_first_set: Callable[[str], bool]) -> None:
        self._draft, self._lines, self._is_first_set = draft, lines, is_first_set
        self.marked: dict[int, int] = {}
        """The line of each column that stands between integer markers."""
        self._negative: dict[int, int] = {}
        self._capped: dict[int, int] = {}

    def read(self, words: list[str]) -> None:
        draft, kind = self._draft, words[0].upper()
        if kind in _SEMI:
            draft.obstacle(_SEMI[kind], self._lines.place)
            return
        at = self._name_position(kind, words)
        if not self._is_first_set(words[1] if at == 2 else ""):
            return
        if words[at] not in draft.columns:
            message = f"'{words[at]}' has a bound but is not in COLUMNS; some solvers refuse that"
            draft.doubt("new column", message, partial(self._lines.place, at))
        column = draft.column(words[at])
        if kind in ("BV", "LI", "UI"):
            draft.integer.add(column)
        if kind in _BARE:
            self._set(column, *_BARE[kind])
            if draft.narrow:
                self._reset_other(kind, column)
            return
        value = draft.limit(number_at(words, at + 1, finite=False), self._lines.place)
        is_upper = kind in ("UP", "UI")
        self._set(column, None if is_upper else value, value if is_upper or kind == "FX" else None)
        if is_upper and value < 0:
            self._negative[column] = self._lines.number

    def finish(self) -> None:
        """Fill in the bounds that the file leaves open."""
        draft = self._draft
        names = list(draft.columns)

        def doubt(column: int, line: int, fault: str) -> None:
            draft.doubt(fault, f"'{names[column]}' {fault}", lambda: Place(draft.file, line, 1))

        for column, line in self._capped.items():
            doubt(column, line, "has MI and no upper bound, for which SMS++ takes 0")
        if draft.narrow:
            return
        for column, line in self._negative.items():
            if column not in draft.lower and draft.upper[column] < 0:
                draft.lower[column] = -inf
                fault = "has only a negative upper bound, so its lower bound is read as -infinity"
                doubt(column, line, f"{fault}; HiGHS, GLPK and SCIP keep 0")
        for column, line in self.marked.items():
            if column in draft.upper:
                continue
            if column in draft.lower:
                doubt(column, line, "is an integer with no upper bound, for which GLPK takes 1")
            else:
                draft.upper[column] = 1.0
                doubt(column, line, "is an integer with no bounds, read as 0 or 1 as solvers do")

    def _name_position(self, kind: str, words: list[str]) -> int:
        """The name of the set may be missing, and a kind without a value may have one anyway."""
        if kind in _VALUED and len(words) in (3, 4):
            return len(words) - 2
        if kind in _BARE and len(words) in (2, 3, 4):
            known = self._draft.columns
            unnamed = len(words) == 3 and words[1] in known and words[2] not in known
            return 1 if len(words) == 2 or unnamed else 2
        if kind in _VALUED or kind in _BARE:
            value = " and a value" if kind in _VALUED else ""
            raise FaultError(f"a bound {kind} needs the name of a set, a column{value}", 4)
        kinds = ", ".join(sorted({*_VALUED, *_BARE}))
        raise FaultError(f"'{words[0]}' is not a kind of bound", 0, f"the kinds are {kinds}")

    def _set(self, column: int, lower: float | None, upper: float | None) -> None:
        draft = self._draft
        for stated, value in ((draft.lower, lower), (draft.upper, upper)):
            if value is not None:
                if stated.get(column, value) != value and not draft.narrow:
                    message = "a bound is given twice; the last counts, but HiGHS keeps the first"
                    draft.doubt("bound twice", message, self._lines.place)
                stated[column] = value
        if upper is not None and self._capped:
            self._capped.pop(column, None)

    def _reset_other(self, kind: str, column: int) -> None:
        draft = self._draft
        if kind == "MI":
            draft.upper[column], self._capped[column] = 0.0, self._lines.number
        elif kind == "PL":
            if draft.lower.get(column):
                draft.doubt("PL", "SMS++ lets PL reset the lower bound to 0", self._lines.place)
            draft.lower[column] = 0.0
