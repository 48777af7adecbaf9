"""Cut an expression into tokens that know where they stand in the file."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from energyconv.diagnostics import Place
from energyconv.io.yaml_tree import YamlScalar

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    r"|(?P<name>[^\W\d]\w*)"
    r"|(?P<mark>\.\.|[<>=!]=|\*\*|\S)"
)


class Token(NamedTuple):
    kind: str
    text: str
    place: Place


def tokenise(scalar: YamlScalar, lines: Sequence[str]) -> list[Token]:
    """Return the tokens, and one of kind `end`. `lines` are those of the file."""
    return tokens_of(scalar.text, scalar.place, _locator(scalar, lines))


def tokens_of(text: str, place: Place, locate: Callable[[int], Place] | None = None) -> list[Token]:
    tokens = [
        Token(match.lastgroup or "", match[0], locate(match.start()) if locate else place)
        for match in _TOKEN.finditer(text)
    ]
    last = tokens[-1] if tokens else Token("", "", place)
    after = last.place._replace(column=(last.place.column or 1) + len(last.text))
    return [*tokens, Token("end", "", after)]


def _locator(scalar: YamlScalar, lines: Sequence[str]) -> Callable[[int], Place]:
    """Return the place in the file for each offset in a scalar's text."""
    start = scalar.place
    row, column = (start.line or 1) - 1, (start.column or 1) - 1
    if scalar.style in ("|", ">"):
        row, column = row + 1, 0
    found = lines[row].find(scalar.text, column) if row < len(lines) else -1
    if found >= 0:
        return lambda offset: Place(start.file, row + 1, found + offset + 1)
    # YAML has folded the text: it changes white space only, so follow the other characters.
    places: dict[int, Place] = {}
    for offset, character in enumerate(scalar.text):
        if character.isspace():
            continue
        while row < len(lines) and (found := lines[row].find(character, column)) < 0:
            row, column = row + 1, 0
        if row >= len(lines):
            break
        places[offset], column = Place(start.file, row + 1, found + 1), found + 1
    return lambda offset: places.get(offset, start)
