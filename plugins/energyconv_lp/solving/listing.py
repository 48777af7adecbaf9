"""What a solver's file says, and the means to read millions of its lines at once."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from energyconv.errors import InvalidInputError
from energyconv.io.text import decode
from energyconv.ir.flat import Bools, Floats, Ints
from energyconv.solving.answer import Answer
from energyconv_lp.reader.words import number_in
from energyconv_lp.solving.arrays import numbers_of, pieces, taken, texts


class Entries(NamedTuple):
    """`names` is an Arrow array of text, or `None` if the file goes by position."""

    names: Any
    values: Floats

    @classmethod
    def of(cls, pairs: Sequence[tuple[str, float]]) -> Entries:
        names = texts(name.encode(errors="replace") for name, _ in pairs)
        return cls(names, np.array([value for _, value in pairs], dtype=float))


@dataclass(frozen=True)
class Listing:
    """Values of columns and duals of rows. A `sparse` file leaves out the columns that are 0.

    `cost_row` is the one that may be the objective, among rows without names.
    """

    columns: Entries
    rows: Entries | None = None
    objective: float | None = None
    sparse: bool = False
    digits: int = 15
    cost_row: int | None = None


class Text:
    """A solution file. Positions are offsets into `data`, which is UTF-8."""

    def __init__(self, answer: Answer) -> None:
        self.answer, data = answer, answer.files.read_bytes(answer.path)
        is_plain = data.isascii() and b"\0" not in data[:99] and b"\n" in data[:9999]
        self.data = data if is_plain else decode(data, str(answer.path), answer.log).encode()

    def find(self, pattern: bytes, start: int = 0) -> re.Match[bytes] | None:
        return re.compile(pattern, re.M).search(self.data, start)

    def need(self, pattern: bytes, what: str, start: int = 0) -> re.Match[bytes]:
        if not (found := self.find(pattern, start)):
            raise self.cut_short(f"it ends before {what}")
        return found

    def fault(self, message: str, at: int) -> InvalidInputError:
        return self.answer.fault(message, self.data.count(b"\n", 0, at) + 1)

    def cut_short(self, sign: str) -> InvalidInputError:
        return self.fault(f"the file is cut short: {sign}", len(self.data.rstrip()))

    def without_solution(self, status: bytes | str) -> InvalidInputError:
        word = status.decode() if isinstance(status, bytes) else status
        return self.answer.fault(f"the file holds no solution: its status is '{word.strip()}'")

    def plain_pairs(self, start: int, stop: int) -> Entries | None:
        """Read lines of a name, one blank and a number, on all cores."""
        kinds = {"name": pa.large_string(), "value": pa.float64()}
        try:
            table = csv.read_csv(
                pa.BufferReader(pa.py_buffer(memoryview(self.data)[start:stop])),
                csv.ReadOptions(column_names=list(kinds)),
                csv.ParseOptions(delimiter=" ", quote_char=False),
                csv.ConvertOptions(column_types=kinds),
            )
        except pa.ArrowInvalid:
            return None
        if table["value"].null_count or not len(table):
            return None
        values = numbers_of(pa.concat_arrays(table["value"].chunks))
        return Entries(table["name"], values) if np.isfinite(values).all() else None

    def number(self, word: bytes | str, at: int) -> float:
        word = word.decode() if isinstance(word, bytes) else word
        if not math.isfinite(value := number_in(word)):
            raise self.fault(f"'{word.strip()}' is not a finite number", at)
        return value


class Table:
    """The words of the lines between two positions, without the blank lines."""

    def __init__(self, text: Text, start: int, stop: int | None = None) -> None:
        self._text, self._start = text, start
        part = memoryview(text.data)[start:stop]
        breaks = np.flatnonzero(np.frombuffer(part, np.uint8) == ord("\n"))
        lines = pieces(part, np.append(breaks + 1, len(part)))
        words = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(lines))
        self._words, firsts = words.values, numbers_of(words.offsets)
        self._firsts, self.sizes = firsts[:-1], np.diff(firsts)
        self._offsets = np.append(0, breaks + 1)
        self.keep(numbers_of(pc.binary_length(self._words))[self._firsts] > 0)

    def __len__(self) -> int:
        return len(self.sizes)

    def keep(self, chosen: Bools) -> None:
        self._firsts, self.sizes = self._firsts[chosen], self.sizes[chosen]
        self._offsets = self._offsets[chosen]

    def drop_comments(self) -> None:
        self.keep(numbers_of(pc.starts_with(self.words(0), "#").cast(pa.int8())) == 0)

    def expect(self, fits: Bools, shape: str) -> None:
        if fits.all():
            return
        if (line := int(fits.argmin())) == len(self) - 1:
            raise self._text.cut_short(f"its last line is not {shape}")
        raise self._text.fault(f"expected {shape}", self._at(line))

    def words(self, field: Ints | int) -> Any:
        return taken(self._words, self._firsts + field)

    def numbers(self, field: Ints | int) -> Floats:
        words = self.words(field)
        try:
            values: Floats = numbers_of(words.cast(pa.float64()))
            if np.isfinite(values).all():
                return values
        except pa.ArrowInvalid:
            pass
        found = (self._text.number(word, self._at(k)) for k, word in enumerate(words.to_pylist()))
        return np.fromiter(found, float)

    def entries(self, name: Ints | int, value: Ints | int) -> Entries:
        return Entries(self.words(name), self.numbers(value))

    def _at(self, line: int) -> int:
        return self._start + int(self._offsets[line])
