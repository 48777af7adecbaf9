"""Read MPS, free or fixed."""

from __future__ import annotations

import math
from array import array
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from energyconv.diagnostics import Place, suggest
from energyconv.ir import System
from energyconv.reading import ReadContext
from energyconv_lp.document.keywords import (
    MPS_PRODUCTS,
    MPS_ROWS,
    MPS_SECTIONS,
    MPS_SENSE,
    MPS_UNSUPPORTED,
)
from energyconv_lp.reader.draft import MOST_ERRORS, Draft, FaultError
from energyconv_lp.reader.mps_bounds import Bounds
from energyconv_lp.reader.mps_lines import Lines, name_at, number_at
from energyconv_lp.reader.mps_products import Products

_OBJECTIVE = -1


def read(path: Path, context: ReadContext) -> System:
    """Read the free layout, and the fixed one only if that fails: it alone has blanks in names."""
    text = context.files.read_text(path, context.log)
    narrow = bool(context.options.get("narrow"))
    draft = _Parser(Draft(path, narrow), Lines(text, str(path), fixed=False)).parse()
    if draft.errors and not narrow:
        lines = Lines(text, str(path), fixed=True)
        fixed = _Parser(Draft(path, narrow), lines).parse()
        if lines.fits and len(fixed.errors) < len(draft.errors):
            draft = fixed
    if text.startswith("*SENSE:Maximize") and not draft.maximise:
        message = "only a comment says to maximise, so the file is minimised, as solvers do"
        draft.doubt("sense", message, lambda: Place(str(path), 1, 1))
    return draft.system(context.log)


class _Parser:
    def __init__(self, draft: Draft, lines: Lines) -> None:
        self._draft, self._lines = draft, lines
        self._bounds = Bounds(draft, lines, self._is_first_set)
        self._products = Products(draft, lines)
        self._section = ""
        self._read: Callable[[list[str]], None] = self._stray
        self._rows: dict[str, int] = {}
        self._kinds: list[str] = []
        self._objective: str | None = None
        self._sides: dict[int, float] = {}
        self._widths: dict[int, float] = {}
        self._sets: dict[str, str] = {}
        self._in_first_set = True
        self._column_name, self._column, self._integers = "", -1, False
        self._filled: set[int] = set()

    def parse(self) -> Draft:
        draft, lines = self._draft, self._lines
        for is_heading, words in lines:
            if self._section == "ENDATA":
                draft.doubt("tail", "the text after ENDATA is ignored", lines.place)
                break
            try:
                (self._open if is_heading else self._read)(words)
            except FaultError as fault:
                draft.fail(fault, lines.place(fault.at))
            if len(draft.errors) >= MOST_ERRORS or not lines.fits:
                return draft
        if self._section != "ENDATA":
            draft.fail(FaultError("the file ends before ENDATA", 0), lines.place(len(lines.line)))
        self._bounds.finish()
        self._products.finish()
        self._finish_rows()
        return draft

    def _open(self, words: list[str]) -> None:
        draft, section = self._draft, words[0].upper()
        readers: dict[str, Callable[[list[str]], None]] = {
            **dict.fromkeys(MPS_SENSE, self._sense),
            **dict.fromkeys(MPS_ROWS, self._row),
            **dict.fromkeys(MPS_PRODUCTS, self._product),
            "OBJNAME": self._objective_name,
            "COLUMNS": self._entries,
            "RHS": partial(self._row_values, self._sides),
            "RANGES": partial(self._row_values, self._widths),
            "BOUNDS": self._bounds.read,
        }
        self._section, self._read = section, readers.get(section, self._stray)
        self._in_first_set = True
        feature = MPS_UNSUPPORTED.get(section)
        if section == "QSECTION" and words[1:] not in ([], [self._objective]):
            feature = MPS_UNSUPPORTED["QCMATRIX"]
        if feature:
            self._read = lambda _: draft.obstacle(feature, self._lines.place)
        elif section == "NAME" and words[1:] not in ([], ["FREE"]):
            draft.name = words[1]
        elif section.startswith("OBJ") and len(words) > 1:
            self._read(words[1:])

    def _stray(self, words: list[str]) -> None:
        self._read = lambda _: None
        hint = suggest(words[0], sorted(MPS_SECTIONS))
        raise FaultError(f"expected a section such as ROWS, not '{words[0]}'", 0, hint)

    def _expect(self, words: list[str], counts: tuple[int, ...], shape: str) -> None:
        if len(words) == 1 and not self._lines.line[0].isspace():
            self._stray(words)
        if len(words) not in counts:
            raise FaultError(f"a line of {self._section} has {shape}", min(len(words), counts[-1]))

    def _sense(self, words: list[str]) -> None:
        sense = " ".join(words).upper()
        if sense not in ("MIN", "MINIMIZE", "MINIMISE", "MAX", "MAXIMIZE", "MAXIMISE"):
            raise FaultError(f"OBJSENSE is MIN or MAX, not '{' '.join(words)}'", 0)
        self._draft.maximise = sense.startswith("MAX")

    def _objective_name(self, words: list[str]) -> None:
        if self._rows:
            raise FaultError("OBJNAME must come before ROWS", 0)
        self._objective = " ".join(words)

    def _row(self, words: list[str]) -> None:
        kind = words[0].upper()
        if kind == "N" and len(words) == 6:
            self._draft.obstacle("several ranked objectives", self._lines.place)
        else:
            self._expect(words, (2,), "a kind and a name")
        name = words[1]
        if name in self._rows:
            raise FaultError(f"there is already a row called '{name}'", 1)
        if kind == "N" and self._objective in (None, name):
            self._objective, self._rows[name] = name, _OBJECTIVE
            return
        self._rows[name] = len(self._kinds)
        self._kinds.append(kind)
        self._draft.row_names.append(name)
        if kind not in ("N", "G", "L", "E"):
            raise FaultError(f"the kind of a row is N, G, L or E, not '{words[0]}'", 0)

    def _entries(self, words: list[str]) -> None:
        if len(words) != 3 or words[1] == "'MARKER'":
            if "'MARKER'" in words:
                self._marker(words)
                return
            self._expect(words, (3, 5), "a column, and one or two pairs of a row and a value")
        draft = self._draft
        if words[0] != self._column_name and (words[0] or self._column < 0):
            self._start_column(words[0])
        for at in (1,) if len(words) == 3 else (1, 3):
            row, value = name_at(words, at, self._rows, "row"), number_at(words, at + 1)
            if row in self._filled:
                message = (
                    f"'{self._column_name}' is in row '{words[at]}' twice; the values are added, "
                    "but HiGHS and Gurobi keep one"
                )
                draft.doubt("entry twice", message, partial(self._lines.place, at))
            self._filled.add(row)
            (draft.costs if row == _OBJECTIVE else draft.entries).add(row, self._column, value)

    def _start_column(self, name: str) -> None:
        draft = self._draft
        if not name:
            raise FaultError("the first line of COLUMNS names no column", 0)
        if name in draft.columns:
            message = f"the lines of '{name}' are not together; all count, but some solvers refuse"
            draft.doubt("apart", message, self._lines.place)
        self._column_name, self._column, self._filled = name, draft.column(name), set()
        if self._integers:
            draft.integer.add(self._column)
            self._bounds.marked[self._column] = self._lines.number

    def _marker(self, words: list[str]) -> None:
        mark = words[-1].strip("'").upper()
        if mark in ("SOSORG", "SOSEND"):
            self._draft.obstacle(MPS_UNSUPPORTED["SOS"], self._lines.place)
        elif mark in ("INTORG", "INTEND"):
            self._integers = mark == "INTORG"
        else:
            raise FaultError(f"a marker is 'INTORG' or 'INTEND', not {words[-1]}", len(words) - 1)

    def _row_values(self, values: dict[int, float], words: list[str]) -> None:
        self._expect(words, (2, 3, 4, 5), "a set, and one or two pairs of a row and a value")
        named = len(words) % 2
        if not self._is_first_set(words[0] if named else ""):
            return
        draft, place = self._draft, self._lines.place
        for at in range(named, len(words), 2):
            row = name_at(words, at, self._rows, "row")
            value = number_at(words, at + 1, finite=row == _OBJECTIVE)
            value = value if row == _OBJECTIVE else draft.limit(value, partial(place, at + 1))
            if values.setdefault(row, value) != value:
                raise FaultError(f"row '{words[at]}' has two values in {self._section}", at)
            if values is self._widths:
                self._check_range(row, value, at)
            elif row == _OBJECTIVE and value:
                draft.constant = -value
                message = f"the objective gets the constant {-value:g}, and in GLPK {value:g}"
                draft.doubt("constant", message, partial(place, at))

    def _check_range(self, row: int, width: float, at: int) -> None:
        draft, place = self._draft, partial(self._lines.place, at)
        if row == _OBJECTIVE or self._kinds[row] == "N":
            draft.doubt("free range", "a range on an N row is ignored", place)
        elif self._kinds[row] == "E" and width and draft.narrow:
            message = "SMS++ swaps the ends of a range on an E row, so that it cannot hold"
            draft.doubt("swapped", message, place)

    def _is_first_set(self, name: str) -> bool:
        """A line that names no set belongs to the set of the line above."""
        if name:
            self._in_first_set = self._sets.setdefault(self._section, name) == name
            if not self._in_first_set:
                message = f"only the first set of {self._section} is read, not '{name}'"
                self._draft.doubt(self._section, message, self._lines.place)
        return self._in_first_set

    def _product(self, words: list[str]) -> None:
        self._expect(words, (3, 5), "a column, and one or two pairs of a column and a value")
        self._products.read(words, both_triangles=self._section == "QMATRIX")

    def _finish_rows(self) -> None:
        draft = self._draft
        if self._objective is not None and self._rows.get(self._objective) != _OBJECTIVE:
            fault = FaultError(f"OBJNAME names '{self._objective}', which is not an N row", 0)
            draft.fail(fault, Place(draft.file))
        sides = np.zeros(len(self._kinds) + 1)
        sides[list(self._sides)] = list(self._sides.values())
        kinds, sides = np.array(self._kinds, dtype="U1"), sides[:-1]
        lower = np.where((kinds == "G") | (kinds == "E"), sides, -np.inf)
        upper = np.where((kinds == "L") | (kinds == "E"), sides, np.inf)
        draft.row_lower, draft.row_upper = array("d", lower.tobytes()), array("d", upper.tobytes())
        for row, width in self._widths.items():
            if row != _OBJECTIVE and self._kinds[row] != "N" and math.isfinite(sides[row]):
                ends = _range(self._kinds[row], float(sides[row]), width, draft.narrow)
                draft.row_lower[row], draft.row_upper[row] = ends


def _range(kind: str, side: float, width: float, narrow: bool) -> tuple[float, float]:
    other = side + {"G": abs(width), "L": -abs(width)}.get(kind, width)
    low, high = min(side, other), max(side, other)
    return (high, low) if narrow and kind == "E" else (low, high)
