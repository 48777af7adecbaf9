"""The words of many lines as arrays, with no Python object for each word."""

from __future__ import annotations

import math
import re
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from energyconv.ir.flat import Floats, Ints

Packed = NDArray[np.bytes_]

FIELD_END = "\0"
"""Closes each word of a text whose words may hold blanks or be empty. Decoded files lack it."""
LANE = 8
"""Bytes in a 64-bit integer. Packed words are a whole number of lanes wide."""
_WIDEST = 8 * LANE
_PADDING = b"." * _WIDEST
_PREFIX_MASKS = np.tril(np.full((_WIDEST + 1, _WIDEST), 0xFF, np.uint8), -1)
_SPACE = ord(" ")
_ENDS_FIELD = np.array([chr(code) in (FIELD_END, "\n") for code in range(_SPACE + 1)])
_IS_SPACE = np.array([chr(code).isspace() for code in range(_SPACE + 1)])
_WIDE_SPACE = re.compile(r"[^\S\x00-\x7f]")
_FORTRAN = str.maketrans("dD", "ee")


class Words:
    """Words are known by their position, and `at` is always an array of positions.

    The end of each line counts as an empty word; `line_ends` has their positions. Of each line
    that is not blank, `starts` has the position of the first word and `sizes` the count of words.
    """

    def __init__(self, text: str, has_field_ends: bool = False) -> None:
        self._data = (text.encode() if has_field_ends else _with_closed_words(text)) + _PADDING
        self._bytes = np.frombuffer(self._data, np.uint8)
        ends = np.flatnonzero(self._bytes <= _SPACE)
        separates = (_ENDS_FIELD if has_field_ends else _IS_SPACE).take(self._bytes.take(ends))
        ends = ends if separates.all() else ends[separates]
        lengths, closers = np.diff(ends, prepend=-1) - 1, self._bytes.take(ends)
        words = np.flatnonzero((lengths > 0) | _ENDS_FIELD.take(closers))
        self.lengths: Ints = lengths.take(words)
        self._offsets = ends.take(words) - self.lengths
        self.line_ends: Ints = np.flatnonzero(closers.take(words) == ord("\n"))
        sizes = np.diff(self.line_ends, prepend=-1) - 1
        self.sizes: Ints = sizes[sizes > 0]
        self.starts: Ints = self.line_ends[sizes > 0] - self.sizes

    def __getitem__(self, position: int) -> str:
        offset = self._offsets[position]
        return self._data[offset : offset + self.lengths[position]].decode()

    def first_bytes(self, at: Ints) -> NDArray[np.uint8]:
        return self._bytes.take(self._offsets.take(at))

    def last_bytes(self, at: Ints) -> NDArray[np.uint8]:
        return self._bytes.take(self._offsets.take(at) + self.lengths.take(at) - 1)

    def packed(self, at: Ints) -> Packed:
        """Return the words as bytes of one width. A word that is too long comes as empty."""
        lengths = self.lengths.take(at)
        lengths[lengths > _WIDEST] = 0
        width = math.ceil(lengths.max(initial=1) / LANE) * LANE
        windows = np.ndarray(len(self._data) - width + 1, f"S{width}", self._data, strides=1)
        packed: Packed = windows[self._offsets.take(at)]
        letters = packed.view(np.uint8).reshape(-1, width)
        letters &= _PREFIX_MASKS[:, :width].take(lengths, axis=0)
        return packed

    def strings(self, at: Ints) -> list[str]:
        strings = b"\n".join([*self.packed(at).tolist(), b""]).decode().split("\n")[:-1]
        for k in np.flatnonzero(self.lengths.take(at) > _WIDEST).tolist():
            strings[k] = self[at[k]]
        return strings

    def spellings(self, at: Ints) -> tuple[list[str], Ints]:
        """Return strings, and the index of each word in them. Short words are given only once."""
        short = self.lengths.take(at) <= LANE
        keys = self.packed(at[short]).view(np.uint64)
        ordered = np.sort(keys)
        distinct = np.append(ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]])
        index = len(distinct) - 1 + np.cumsum(~short)
        index[short] = distinct.searchsorted(keys)
        strings = list(map(bytes.decode, distinct.view(f"S{LANE}").tolist()))
        return strings + self.strings(at[~short]), index

    def floats(self, at: Ints) -> Floats:
        """Return the words as numbers, or NaN. Fortran's exponents are taken too."""
        strings, index = self.spellings(at)
        if "_" not in "".join(strings):
            with suppress(ValueError):
                return np.fromiter(map(float, strings), float, len(strings)).take(index)
        return np.fromiter(map(number_in, strings), float, len(strings)).take(index)


def _with_closed_words(text: str) -> bytes:
    """Put an ASCII blank after every word, so that a line break closes an empty one."""
    text = text if text.isascii() else _WIDE_SPACE.sub(" ", text)
    return f"{text}\n".encode().replace(b"\n", b" \n")


def number_in(word: str) -> float:
    """Return the number that a word spells, or NaN."""
    try:
        return math.nan if "_" in word else float(word.translate(_FORTRAN))
    except ValueError:
        return math.nan
