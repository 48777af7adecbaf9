"""Read MPS, free or fixed."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from energyconv.diagnostics import Place, suggest
from energyconv.ir import System
from energyconv.reading import ReadContext
from energyconv_lp.document.keywords import (
    MPS_PRODUCTS,
    MPS_ROWS,
    MPS_SECTIONS,
    MPS_SENSE,
    MPS_SETS,
    MPS_UNSUPPORTED,
)
from energyconv_lp.reader.draft import MOST_ERRORS, Draft, FaultError
from energyconv_lp.reader.mps_bounds import Bounds
from energyconv_lp.reader.mps_columns import Columns
from energyconv_lp.reader.mps_lines import Chunk, Layout, Line, NotFixedError, end_of, split
from energyconv_lp.reader.mps_products import Products
from energyconv_lp.reader.mps_records import Records, Sets
from energyconv_lp.reader.mps_rows import Rows
from energyconv_lp.reader.mps_sets import read_sets

_SENSE_COMMENT = re.compile(r"(?>\s*+\*(?!SENSE:).*+)*+\s*+\*SENSE:[ \t]*Max", re.I)


def read(path: Path, context: ReadContext) -> System:
    narrow = bool(context.options.get("narrow"))
    return _parse(context.files.read_text(path, context.log), path, narrow).system(context.log)


def _parse(text: str, path: Path, narrow: bool) -> Draft:
    """Read the free layout, and the fixed one only if that fails: it alone has blanks in names."""
    draft = _Parser(Draft(path, narrow)).parse(text, fixed=False)
    if draft.errors and not narrow:
        with suppress(NotFixedError):
            fixed = _Parser(Draft(path, narrow)).parse(text, fixed=True)
            draft = fixed if len(fixed.errors) < len(draft.errors) else draft
    return draft


class _Parser:
    """Follows the sections. `_read` takes the chunks of data in the current one."""

    def __init__(self, draft: Draft) -> None:
        self._draft, self._sets = draft, Sets()
        self._rows = Rows(draft, self._sets)
        self._columns = Columns(draft, self._rows)
        self._bounds, self._products = Bounds(draft, self._sets), Products(draft)
        self._section, self._has_sense = "", False
        self._read: Callable[[Records], None] = self._stray

    def parse(self, text: str, fixed: bool) -> Draft:
        draft, layout = self._draft, Layout(self._draft.file, fixed)
        for piece in split(text, layout):
            if isinstance(piece, Chunk) and not len(piece.starts):
                continue
            if self._section == "ENDATA":
                line = piece.line_at(piece.starts[0]) if isinstance(piece, Chunk) else piece
                draft.warn("tail", "the text after ENDATA is ignored", line.place)
                break
            if isinstance(piece, Chunk):
                records = Records(piece, self._section, draft)
                records.drop_comments(self._rows.numbers)
                self._read(records)
                records.report()
            else:
                self._open(piece)
            if len(draft.errors) >= MOST_ERRORS:
                return draft
        if self._section != "ENDATA":
            draft.fail(FaultError("the file ends before ENDATA", 0), end_of(text, layout))
        if not self._has_sense and _SENSE_COMMENT.match(text):
            self._take_sense_from_comment()
        self._bounds.finish(self._columns.marked)
        self._products.finish()
        self._rows.finish()
        return draft

    def _take_sense_from_comment(self) -> None:
        """PuLP states a maximisation only by `*SENSE:Maximize`."""
        draft = self._draft
        draft.maximise = not draft.narrow
        who = "SMS++ minimises" if draft.narrow else "it is honoured here, but solvers minimise"
        message = f"only a comment says to maximise; {who}"
        draft.warn("sense", message, lambda: Place(draft.file, 1, 1))

    def _open(self, heading: Line) -> None:
        self._section, arguments = heading.words[0].upper(), heading.words[1:]
        self._read = self._reader(arguments)
        self._sets.open_section()
        if self._section == "NAME" and arguments not in ([], ["FREE"]):
            self._draft.name = arguments[0]
        elif self._section.startswith("OBJ") and arguments:
            self._objective_setting(heading._replace(words=arguments))

    def _reader(self, arguments: list[str]) -> Callable[[Records], None]:
        section = self._section
        if section == "QSECTION" and arguments not in ([], [self._rows.objective_name]):
            section = "QCMATRIX"
        if feature := MPS_UNSUPPORTED.get(section):
            return lambda records: records.obstacle(feature, records.starts[0])
        if section in MPS_SETS:
            return partial(read_sets, self._draft)
        tables = {
            **dict.fromkeys(MPS_ROWS, self._rows.declare),
            **dict.fromkeys(MPS_PRODUCTS, self._products.read),
            "COLUMNS": self._columns.read,
            "RHS": self._rows.read_sides,
            "RANGES": self._rows.read_ranges,
        }
        if section in tables:
            return partial(self._up_to_unknown_heading, tables[section])
        if section in (*MPS_SENSE, "OBJNAME"):
            return self._objective_settings
        return self._bounds.read if section == "BOUNDS" else self._stray

    def _up_to_unknown_heading(self, read: Callable[[Records], None], records: Records) -> None:
        """A word that stands alone in the first column is taken for a misspelt heading."""
        for at in records.starts[records.sizes == 1].tolist():
            if not records.words.line_at(at).text[0].isspace():
                self._stray(records, at)
                records.keep(records.starts < at)
                break
        read(records)

    def _stray(self, records: Records, start: int = 0) -> None:
        """Refuse the line at `start`, or the first, and skip the rest of the section."""
        self._read, words = lambda _: None, records.words
        records.fail(
            records.starts[records.starts >= start][:1],
            lambda k: f"expected a section such as ROWS, not '{words[k]}'",
            lambda k: suggest(words[k], sorted(MPS_SECTIONS)),
        )

    def _objective_settings(self, records: Records) -> None:
        for at in records.starts.tolist():
            if len(self._draft.errors) < MOST_ERRORS:
                self._objective_setting(records.words.line_at(at))

    def _objective_setting(self, line: Line) -> None:
        """Read the value of OBJNAME or OBJSENSE."""
        draft, value = self._draft, " ".join(line.words)
        if self._section == "OBJNAME":
            if self._rows.numbers:
                draft.fail(FaultError("OBJNAME must come before ROWS", 0), line.place())
            else:
                self._rows.objective_name = value
        elif value.upper() in ("MIN", "MINIMIZE", "MINIMISE", "MAX", "MAXIMIZE", "MAXIMISE"):
            draft.maximise, self._has_sense = value.upper().startswith("MAX"), True
        else:
            draft.fail(FaultError(f"OBJSENSE is MIN or MAX, not '{value}'", 0), line.place())
