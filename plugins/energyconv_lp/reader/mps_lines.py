"""Split MPS text into headings and chunks of data lines, in the free or the fixed layout."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from energyconv.diagnostics import Place
from energyconv.ir.flat import Ints
from energyconv_lp.document.keywords import MPS_SECTIONS
from energyconv_lp.reader.words import FIELD_END, Words

CHUNK = 1 << 19
"""Characters split at a time: enough to outweigh the fixed cost of each array operation."""

_UNINDENTED_OR_ONE_WORD = re.compile(r"\n(?=\S|[^\S\n]++[A-Za-z]++[^\S\n]*+$)", re.M)
_STAR_COMMENT = re.compile(r"^(?:\*|[^\S\n]++\*(?!\S)).*", re.M)
_DOLLAR_COMMENT = re.compile(r"\$(?<!\S\$)(?!\S).*")

_FIELDS = tuple(slice(*ends) for ends in ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61)))
_NAME_FIELD = _FIELDS[1]
_FIXED = re.compile(r" .. .{8}  .{8}  .{12}   .{8}  .{12} {11}.{0,8}")
_FIXED_WIDTH = 72
_FIXED_COMMENT = re.compile(r"^(.{14}|.{39})\$.*")


class NotFixedError(Exception):
    """A data line does not keep to the columns of the fixed layout."""


class Layout(NamedTuple):
    file: str
    fixed: bool


class Line(NamedTuple):
    layout: Layout
    number: int
    text: str
    words: list[str]

    def place(self, word: int = 0) -> Place:
        """Return where a word starts, or the line's end if it has fewer."""
        if self.layout.fixed and self.text.startswith(" "):
            starts = [field.start for field in _FIELDS if self.text[field].strip()]
            word = word if self.text[_NAME_FIELD].strip() else max(word - 1, 0)
        else:
            starts = [match.start() for match in re.finditer(r"\S+", self.text)]
        column = starts[word] if word < len(starts) else len(self.text.rstrip())
        return Place(self.layout.file, self.number, column + 1)


class Chunk(Words):
    """Whole data lines. A position stands for a word, or for the end of its line."""

    def __init__(self, layout: Layout, first_line: int, text: str) -> None:
        super().__init__(
            _with_field_ends(text) if layout.fixed else _uncommented(text), layout.fixed
        )
        self._layout, self._first_line, self.text = layout, first_line, text
        self.next_line = first_line + len(self.line_ends)

    def line_numbers(self, positions: Ints) -> Ints:
        return self._first_line + np.searchsorted(self.line_ends, positions)

    def line_at(self, position: int) -> Line:
        k, start = self._find(position)
        words = [self[each] for each in range(start, self.line_ends[k])]
        return Line(self._layout, self._first_line + k, self._texts[k], words)

    def place(self, position: int) -> Place:
        _, start = self._find(position)
        return self.line_at(position).place(position - start)

    def _find(self, position: int) -> tuple[int, int]:
        """Return the line's index in the chunk, and the position of its first word."""
        k = int(np.searchsorted(self.line_ends, position))
        return k, self.line_ends[k - 1] + 1 if k else 0

    @cached_property
    def _texts(self) -> list[str]:
        return self.text.split("\n")


def split(text: str, layout: Layout) -> Iterator[Line | Chunk]:
    """Yield each heading as a line, and what lies between headings in chunks."""
    start, number = 0, 1
    for heading in (*_headings(text), len(text)):
        while start < heading:
            end = min(_line_end(text, start + CHUNK), heading - (text[heading - 1] == "\n"))
            yield (chunk := Chunk(layout, number, text[start:end]))
            start, number = end + 1, chunk.next_line
        if line := text[heading : _line_end(text, heading)]:
            yield Line(layout, number, line, line.split())
            start, number = heading + len(line) + 1, number + 1


def end_of(text: str, layout: Layout) -> Place:
    """Return the end of the last line."""
    end = len(text) - text.endswith("\n")
    line = text[text.rfind("\n", 0, end) + 1 : end]
    return Place(layout.file, text.count("\n", 0, end) + 1, len(line.rstrip()) + 1)


def _line_end(text: str, start: int) -> int:
    end = text.find("\n", start)
    return len(text) if end < 0 else end


def _headings(text: str) -> Iterator[int]:
    if _is_heading(text, 0):
        yield 0
    for match in _UNINDENTED_OR_ONE_WORD.finditer(text):
        if _is_heading(text, match.end()):
            yield match.end()


def _is_heading(text: str, start: int) -> bool:
    """A heading may be indented if it stands alone. Data need not be, as in `RHS demand 5`."""
    words = text[start : _line_end(text, start)].upper().split()
    if not words or words[0] not in MPS_SECTIONS:
        return False
    is_data = text[start].isspace() or (words[0] == "RHS" and len(words) > 2)
    return len(words) == 1 or not is_data


def _uncommented(text: str) -> str:
    """A comment starts with `*` in the first column or as the first word, or with a lone `$`."""
    if "*" in text:
        text = _STAR_COMMENT.sub("", text)
    if "$" in text:
        text = _DOLLAR_COMMENT.sub("", text)
    return text


def _with_field_ends(text: str) -> str:
    lines = []
    for line in text.split("\n"):
        has_fields = len(line.split()) > 1 and not line.startswith("*")
        words = _fields(line) if has_fields else _uncommented(line).split()
        lines.append(FIELD_END.join([*words, "\n"]))
    return "".join(lines)


def _fields(line: str) -> list[str]:
    """Return the filled fields. A blank name, which repeats the one above, comes as ""."""
    line = _FIXED_COMMENT.sub(r"\1", line.rstrip()).ljust(_FIXED_WIDTH)
    if not _FIXED.fullmatch(line):
        raise NotFixedError
    kind, name, *rest = (line[field].strip() for field in _FIELDS)
    rest = [field for field in rest if field]
    return [*([kind] if kind else []), name, *rest] if kind or name or rest else []
