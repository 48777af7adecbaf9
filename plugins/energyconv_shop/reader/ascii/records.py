"""Cut an ASCII file into records: a line of identifiers, and the lines of data below it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from energyconv.diagnostics import Place
from energyconv.errors import InvalidInputError
from energyconv.io.scalars import parse_number
from energyconv_shop import codes
from energyconv_shop.document.attributes import datatype_of
from energyconv_shop.document.timestamps import parse_timestamp
from energyconv_shop.sniff import significant_lines

_COUNTED = ("STARTRES", "LOSE_SPILL", "INITIAL_STATE")
"""Their lines start with names, so their second word says how many there are."""
_CLOSED_BY = {"NAMELIST": "-1", "NAMELIST_ICC": "-1", "MULTI_OBJECT_DATA": "/MULTI_OBJECT_DATA"}
_TIMESTAMP_DIGITS = 17


class Line(NamedTuple):
    words: list[str]
    place: Place

    def fault(self, message: str, hint: str | None = None) -> InvalidInputError:
        return InvalidInputError.of(codes.BAD_ASCII, message, self.place, hint)

    def word(self, position: int, what: str) -> str:
        if position >= len(self.words):
            raise self.fault(f"the line ends before {what}")
        return self.words[position]

    def number(self, position: int, what: str, may_be_off: bool = False) -> float:
        word = self.word(position, what)
        number = parse_number(word)
        if number is None or not (may_be_off or math.isfinite(number)):
            hint = "write a decimal point, and no comma" if "," in word else None
            raise self.fault(f"{what} must be a number, and is '{word[:60]}'", hint)
        return number

    def whole(self, position: int, what: str) -> int:
        number = self.number(position, what)
        if number < 0 or not number.is_integer():
            raise self.fault(f"{what} must be a whole number, and is '{self.words[position]}'")
        return int(number)

    def time(self, position: int) -> int:
        """Digits that are left out count as zeros."""
        word = self.word(position, "the time")
        parsed = parse_timestamp(word.ljust(_TIMESTAMP_DIGITS, "0")) if word.isdigit() else None
        if parsed is None:
            message, hint = f"'{word[:60]}' is not a time", "write yyyymmddhhmmss"
            raise InvalidInputError.of(codes.BAD_TIME, message, self.place, hint)
        return parsed[0]

    def require(self, size: int, what: str) -> Line:
        if len(self.words) != size:
            raise self.fault(f"{what} has {size} values, and this line has {len(self.words)}")
        return self

    @property
    def is_data(self) -> bool:
        return self.words[0][0] in "0123456789+-." or parse_number(self.words[0]) is not None


@dataclass(eq=False)
class Record:
    head: Line
    body: list[Line] = field(default_factory=list)

    def __str__(self) -> str:
        return f"'{' '.join(self.head.words)[:80]}'"

    @property
    def keyword(self) -> str:
        return self.head.words[0].upper()

    @property
    def subject(self) -> str:
        """The second word, which mostly names an attribute."""
        return "".join(self.head.words[1:2]).lower()

    def line(self, position: int, what: str) -> Line:
        if position >= len(self.body):
            raise self.head.fault(f"{self} ends before {what}")
        return self.body[position]

    def cells(self, first: int = 0) -> Iterator[Line]:
        """Yield each word of the data as a line of its own, where line ends have no meaning."""
        return (Line([word], line.place) for line in self.body[first:] for word in line.words)


class AsciiFile(NamedTuple):
    records: list[Record]


def read_records(text: str, file: str) -> AsciiFile:
    lines = (Line(words, Place(file, number)) for number, words in significant_lines(text))
    records: list[Record] = []
    for line in lines:
        if not line.is_data:
            records.append(record := Record(line))
            record.body += _named_lines(record, lines)
        elif records:
            records[-1].body.append(line)
        else:
            raise line.fault("there is data before any line that says what it is")
    return AsciiFile(records)


def _named_lines(record: Record, lines: Iterator[Line]) -> Iterator[Line]:
    """Take the lines of a record that may start with a word, and so look like further records."""
    if closing := _CLOSED_BY.get(record.keyword):
        for line in lines:
            if line.words[0].upper().rstrip(",") == closing:
                return
            yield line
        raise record.head.fault(f"{record} is not closed by a line '{closing}'")
    kind = record.keyword.lower().removeprefix("multi_")
    count = int(datatype_of(kind, record.subject) == "string")
    if record.keyword in _COUNTED:
        count = record.head.whole(1, "the number of lines")
    for number in range(count):
        if (following := next(lines, None)) is None:
            raise record.head.fault(f"the file ends after {number} of the lines of {record}")
        yield following
