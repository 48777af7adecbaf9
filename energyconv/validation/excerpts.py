"""Show the source line of a finding, with a marker."""

from __future__ import annotations

import unicodedata
from pathlib import Path

from energyconv.diagnostics import Log, Place
from energyconv.errors import InvalidInputError
from energyconv.io.display import printable
from energyconv.io.files import Files

_WIDTH = 120


class Excerpts:
    """Reads source lines, within the same root as the models were read."""

    def __init__(self, root: Path | None) -> None:
        self._files = Files(root)
        self._file: str | None = None
        self._lines: list[str] = []

    def of(self, place: Place | None) -> list[str]:
        """Return the lines to print: none if the place is not in a text file."""
        if place is None or place.line is None:
            return []
        lines = self._read(place.file)
        if not 0 < place.line <= len(lines):
            return []
        before, after = _window(lines[place.line - 1].replace("\t", " "), (place.column or 1) - 1)
        gutter = f"{place.line:>5} |"
        shown = [printable(f"{gutter} {before}{after}".rstrip())]
        if place.column is not None:
            shown.append(f"{'|':>{len(gutter)}}{' ' * _width(printable(f'|{before}'))}^")
        return shown

    def _read(self, file: str) -> list[str]:
        if file != self._file:
            try:
                self._lines = self._files.read_text(Path(file), Log()).split("\n")
            except InvalidInputError:
                self._lines = []
            self._file = file
        return self._lines


def _window(line: str, offset: int) -> tuple[str, str]:
    """Cut a line at the marker, and shorten both sides if it is long."""
    start = 0 if offset < _WIDTH else offset - _WIDTH // 2
    end = start + _WIDTH
    before, after = line[start:offset], line[offset:end]
    return "..." * (start > 0) + before, after + "..." * (end < len(line))


def _width(text: str) -> int:
    return sum(1 + (unicodedata.east_asian_width(each) in "WF") for each in text)
