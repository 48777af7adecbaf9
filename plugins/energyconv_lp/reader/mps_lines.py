"""Split MPS text into section headings and words, in the free or the fixed layout."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

from energyconv.diagnostics import Place, suggest
from energyconv_lp import codes
from energyconv_lp.document.keywords import MPS_SECTIONS
from energyconv_lp.reader.draft import FaultError

_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_FIXED = re.compile(r" .. .{8}  .{8}  .{12}   .{8}  .{12} {11}.{0,8}")
_FIXED_WIDTH = 72
_FIXED_COMMENT = re.compile(r"^(.{14}|.{39})\$.*")
_FORTRAN = str.maketrans("dD", "ee")
_BLOCK = 1 << 20
_MOST_NAMES_TO_SEARCH = 5000


class Lines:
    """Yields the words of each line that is neither blank nor a comment, and knows where it is."""

    def __init__(self, text: str, file: str, fixed: bool) -> None:
        self._text, self._file, self.fixed = text, file, fixed
        self.number, self.line = 0, ""
        self.fits = True
        """Whether every data line so far kept to the columns of the fixed layout."""

    def __iter__(self) -> Iterator[tuple[bool, list[str]]]:
        """Yield whether a line is a heading, and its words."""
        for number, line in enumerate(_split(self._text), 1):
            self.number, self.line = number, line
            words = line.split()
            if not words or line[0] == "*":
                continue
            if (len(words) == 1 or not line[0].isspace()) and _is_heading(words):
                yield True, words
                continue
            if self.fixed and len(words) > 1:
                words = self._fields()
            elif "$" in line or words[0] == "*":
                words = _without_comment(words)
            if words:
                yield False, words

    def place(self, word: int = 0) -> Place:
        """Return where a word of the current line starts, or the line's end if it has fewer."""
        if self.fixed and self.line[:1] == " ":
            starts = [start for start, end in _FIELDS if self.line[start:end].strip()]
            word = max(word - self._continues(), 0)
        else:
            starts = [match.start() for match in re.finditer(r"\S+", self.line)]
        column = starts[word] if word < len(starts) else len(self.line.rstrip())
        return Place(self._file, max(self.number, 1), column + 1)

    def _fields(self) -> list[str]:
        """Return the filled fields. A blank name, which repeats the one above, comes as ""."""
        line = _FIXED_COMMENT.sub(r"\1", self.line.rstrip()).ljust(_FIXED_WIDTH)
        self.fits &= _FIXED.fullmatch(line) is not None
        kind, name, *rest = (line[start:end].strip() for start, end in _FIELDS)
        rest = [field for field in rest if field]
        return [*([kind] if kind else []), name, *rest] if kind or name or rest else []

    def _continues(self) -> bool:
        return not self.line[slice(*_FIELDS[1])].strip()


def name_at(words: list[str], position: int, names: dict[str, int], kind: str) -> int:
    try:
        return names[words[position]]
    except KeyError:
        hint = suggest(words[position], names) if len(names) < _MOST_NAMES_TO_SEARCH else None
        message = f"there is no {kind} called '{words[position]}'"
        raise FaultError(message, position, hint, codes.UNKNOWN_NAME) from None


def number_at(words: list[str], position: int, *, finite: bool = True) -> float:
    word = words[position]
    try:
        value = float(word)
    except ValueError:
        value = _fortran(word)
    if value - value == 0 and "_" not in word:
        return value
    if not math.isinf(value):
        hint = "the decimal mark is a point" if "," in word else None
        raise FaultError(f"'{word}' is not a number", position, hint)
    if finite:
        raise FaultError(f"'{word}' is infinite, which only a bound or a side may be", position)
    return value


def _fortran(word: str) -> float:
    try:
        return float(word.translate(_FORTRAN))
    except ValueError:
        return math.nan


def _split(text: str) -> Iterator[str]:
    """Yield the lines a block at a time, so that they are never all in memory."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK)
        end = len(text) - text.endswith("\n") if end < 0 else end
        yield from text[start:end].split("\n")
        start = end + 1


def _is_heading(words: list[str]) -> bool:
    """Data may start in the first column too, as in `RHS demand 5`."""
    first = words[0].upper()
    if first == "RHS" and len(words) > 2:
        return False
    return first in MPS_SECTIONS


def _without_comment(words: list[str]) -> list[str]:
    """A lone `$`, or a lone `*` at the start, makes a comment of the rest of the line."""
    if words[0] == "*":
        return []
    return words[: words.index("$")] if "$" in words else words
