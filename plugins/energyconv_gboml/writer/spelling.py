"""Names, numbers and comments as GBOML spells them."""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Iterator

from energyconv.passes.names import Namer, unaccented
from energyconv_gboml.document.layout import GLOBAL
from energyconv_gboml.document.tree import KEYWORDS, RESERVED_NAMES

_PYTHON_NAMES = {"len", "range", "extension_range", "__f_index__", "__debug__"}
_PYTHON_NAMES |= {"True", "False", "None"}
"""These are legal, but gboml 0.1.10 evaluates equations as Python that uses them."""
_RESERVED = {*KEYWORDS, *RESERVED_NAMES, GLOBAL, *_PYTHON_NAMES}
_IDENTIFIER = re.compile(r"[A-Za-z_][A-Za-z0-9_$]*")
_LONGEST_STEM = 100
_WIDTH = 100
_INDENT = "    "
_BREAK = re.compile(r" (?=[-+] |[<>=]= |for |where )|(?<=,) ")


def identifier(name: str) -> str:
    if not _IDENTIFIER.fullmatch(name):
        name = _ascii(name)
        name = name if _IDENTIFIER.fullmatch(name) else f"_{name}"
    return f"{name}_" if name in _RESERVED else name


def is_bare(text: str) -> bool:
    """Is this a name with no owner before it, and not a number?"""
    return bool(_IDENTIFIER.fullmatch(text))


def claim_all(namer: Namer, wanted: list[str]) -> list[str]:
    """Names that are legal as they stand go first, so that no other name takes their place."""
    order = sorted(range(len(wanted)), key=lambda k: identifier(wanted[k]) != wanted[k])
    names = {k: namer.claim(wanted[k]) for k in order}
    return [names[k] for k in range(len(wanted))]


def file_stem(name: str) -> str:
    return _ascii(name)[:_LONGEST_STEM] or "_"


def number(value: float) -> str:
    if math.isinf(value):
        return "1e999" if value > 0 else "-1e999"
    if value.is_integer() and abs(value) < 1e9:
        return str(int(value))
    return repr(value).replace("e+", "e")


def comment_lines(text: str) -> list[str]:
    """A double quote would end the file name of an import on the same line."""
    lines = ("".join(c if c.isprintable() else " " for c in line) for line in text.splitlines())
    parts = (
        part for line in lines for part in textwrap.wrap(line, _WIDTH - 3, break_long_words=False)
    )
    return ["// " + part.replace('"', "'") for part in parts]


def statement(text: str, comment: str = "") -> list[str]:
    """Return the lines of a statement. A comment goes after it if there is room, else above."""
    lines = [f"{text};"] if len(text) < _WIDTH else _wrapped(f"{text};")
    notes = comment_lines(comment) if comment else []
    if len(notes) == len(lines) == 1 and len(lines[0]) + len(notes[0]) < _WIDTH:
        return [f"{lines[0]} {notes[0]}"]
    return notes + lines


def _wrapped(text: str) -> list[str]:
    words = _BREAK.split(text)
    first, *pieces = _pieces(words) if "(" in text or "[" in text else words
    lines = [first]
    for piece in pieces:
        if len(lines[-1]) + len(piece) < _WIDTH:
            lines[-1] += f" {piece}"
        else:
            lines.append(f"{_INDENT}{piece}")
    return lines


def _pieces(words: list[str], outer: int = 0) -> Iterator[str]:
    """Join the words that are inside one pair of brackets, if together they fit on a line.

    The `outer` levels of brackets are known to be too long for that.
    """
    group, level = [], -outer
    for count, word in enumerate(words, 1):
        group.append(word)
        level += word.count("(") + word.count("[") - word.count(")") - word.count("]")
        if level > 0 and count < len(words):
            continue
        piece = " ".join(group)
        if len(group) == 1 or len(_INDENT + piece) <= _WIDTH:
            yield piece
        else:
            yield from _pieces(group, outer + 1)
        group = []


def _ascii(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9_]+", "_", re.sub(r"[\])]$", "", unaccented(name)))
