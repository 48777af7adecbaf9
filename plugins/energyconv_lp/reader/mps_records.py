"""Read the fields of many MPS lines at once, and report what is wrong in the order of the file."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from energyconv.diagnostics import Code, suggest
from energyconv.ir.flat import Bools, Floats, Ints
from energyconv_lp import codes
from energyconv_lp.reader.draft import (
    DECIMAL_HINT,
    MOST_ERRORS,
    Draft,
    FaultError,
    read_as_infinite,
)
from energyconv_lp.reader.mps_lines import Chunk
from energyconv_lp.reader.numbering import UNKNOWN, Numbering

_MOST_NAMES_TO_SEARCH = 5000

Message = str | Callable[[int], str]
"""A text, or a function that makes one from the position of the word that it is about."""


class Pairs(NamedTuple):
    """Pairs of a name and a number: the line's rank in those asked for, and the name's position."""

    lines: Ints
    at: Ints
    keys: Ints
    values: Floats

    def only(self, chosen: Bools) -> Pairs:
        return Pairs(self.lines[chosen], self.at[chosen], self.keys[chosen], self.values[chosen])


class _Warning(NamedTuple):
    kind: str
    at: Ints
    message: str


class Records:
    """The lines of a chunk that are still being read. `at` is always an array of positions.

    A check covers all lines before the next one starts, so findings are held until `report`.
    """

    def __init__(self, chunk: Chunk, section: str, draft: Draft) -> None:
        self.words, self.section, self._draft = chunk, section, draft
        self.starts, self.sizes = chunk.starts, chunk.sizes
        self._faults: list[FaultError] = []
        self._warnings: list[_Warning] = []

    def keep(self, chosen: Bools) -> None:
        self.starts, self.sizes = self.starts[chosen], self.sizes[chosen]

    def drop_comments(self, rows: Numbering) -> None:
        """From the third word on, `$` or `*` starts a comment, unless it starts a known name."""
        words = self.words
        if "$" not in words.text and "*" not in words.text:
            return
        at = np.flatnonzero(words.lengths)
        at = at[np.isin(words.first_bytes(at), list(b"$*"))]
        lines = self.starts.searchsorted(at, side="right") - 1
        ranks = at - self.starts[lines]
        comment = ranks >= 2
        for names in (rows, self._draft.columns):
            comment &= names.find(words, at) == UNKNOWN
        self.sizes = self.sizes.copy()
        np.minimum.at(self.sizes, lines[comment], ranks[comment])
        self.warn("comment", at[comment], "the line ends in a comment, which HiGHS refuses")

    def expect(self, sizes: Sequence[int], shape: str) -> None:
        """Refuse the lines that have another count of words."""
        fits = np.isin(self.sizes, sizes)
        at = (self.starts + np.minimum(self.sizes, max(sizes)))[~fits]
        self.fail(at, f"a line of {self.section} has {shape}")
        self.keep(fits)

    def kinds(self, known: Sequence[str]) -> Ints:
        """Return the index in `known` of each line's first word, in any case, or `UNKNOWN`."""
        strings, index = self.words.spellings(self.starts)
        kinds = [
            known.index(word) if word in known else UNKNOWN for word in map(str.upper, strings)
        ]
        return np.array(kinds, dtype=np.intp).take(index)

    def look_up(self, at: Ints, names: Numbering, noun: str) -> Ints:
        """Return the number of each name. One that has none is refused, and gets `UNKNOWN`."""
        keys = names.find(self.words, at)
        candidates = names.names if len(names) < _MOST_NAMES_TO_SEARCH else []
        self.fail(
            at[keys == UNKNOWN],
            lambda k: f"there is no {noun} called '{self.words[k]}'",
            lambda k: suggest(self.words[k], candidates),
            codes.UNKNOWN_NAME,
        )
        return keys

    def numbers(self, at: Ints, finite: Bools | bool) -> Floats:
        """Return the numbers. A word that is refused gets NaN."""
        words, values = self.words, self.words.floats(at)
        self.fail(
            at[np.isnan(values)],
            lambda k: f"'{words[k]}' is not a number",
            lambda k: DECIMAL_HINT if "," in words[k] else None,
        )
        infinite = np.isinf(values) & finite
        self.fail(
            at[infinite], lambda k: f"'{words[k]}' is infinite, which only a bound or a side may be"
        )
        return np.where(infinite, np.nan, values)

    def pairs(
        self, names: Numbering, noun: str, finite: Callable[[Ints], Bools] | None = None
    ) -> Pairs:
        """Read the one or two pairs that end each line, as far as the line's first fault.

        Every value must be finite, unless a function says for which keys.
        """
        lines = np.repeat(np.arange(len(self.starts)), self.sizes // 2)
        second = np.diff(lines, prepend=-1) == 0
        at = (self.starts + self.sizes % 2)[lines] + 2 * second
        keys = self.look_up(at, names, noun)
        values = self.numbers(at + 1, finite(keys) if finite else True)
        refused = (keys == UNKNOWN) | np.isnan(values)
        return Pairs(lines, at, keys, values).only(~(refused | (second & np.roll(refused, 1))))

    def limits(self, values: Floats, at: Ints, exempt: Bools | bool = False) -> Floats:
        """Return bounds or sides, with the customary stand-ins for infinity made infinite."""
        huge = self._draft.means_infinity(values) & np.logical_not(exempt)
        self.warn("infinite", at[huge], lambda _: read_as_infinite(values[huge][0]))
        return np.where(huge, np.copysign(np.inf, values), values)

    def fail(
        self,
        at: Ints,
        message: Message,
        hint: Callable[[int], str | None] = lambda _: None,
        code: Code = codes.SYNTAX,
    ) -> None:
        if not len(at):
            return
        # A line has up to two faults of a kind, of which only the first is reported.
        _, firsts = np.unique(self.words.line_numbers(at), return_index=True)
        for k in at[firsts[:MOST_ERRORS]].tolist():
            self._faults.append(FaultError(_text(message, k), k, hint(k), code))

    def warn(self, kind: str, at: Ints, message: Message) -> None:
        if len(at):
            self._warnings.append(_Warning(kind, at, _text(message, at[0])))

    def obstacle(self, feature: str, position: int) -> None:
        self._draft.obstacle(feature, partial(self.words.place, position))

    def report(self) -> None:
        """Hand the findings to the draft: one fault for a line, and nothing past the last one."""
        draft, chunk = self._draft, self.words
        last_line, failed_line = chunk.next_line, None
        for fault in sorted(self._faults, key=lambda each: each.at):
            place = chunk.place(fault.at)
            if place.line != failed_line and len(draft.errors) < MOST_ERRORS:
                draft.fail(fault, place)
                failed_line = place.line
        if failed_line and len(draft.errors) == MOST_ERRORS:
            last_line = failed_line
        for each in sorted(self._warnings, key=lambda each: chunk.line_numbers(each.at).min()):
            if times := int((chunk.line_numbers(each.at) <= last_line).sum()):
                draft.warn(each.kind, each.message, partial(chunk.place, each.at[0]), times)


class Sets:
    """RHS, RANGES and BOUNDS may each hold several named sets, of which the first is read.

    `first` has its name by section, and `inside` says whether the last line read was in it.
    """

    def __init__(self) -> None:
        self.first: dict[str, str] = {}
        self.inside = True

    def open_section(self) -> None:
        self.inside = True

    def in_first(self, records: Records, at: Ints, named: Bools) -> Bools:
        """Say which lines are in the first set. One that names none is in that of the line above.

        `at` is where each line's name would be.
        """
        words, section = records.words, records.section
        named = named & (words.lengths[at] > 0)
        names, index = words.spellings(at[named])
        if names:
            self.first.setdefault(section, names[index[0]])
        first = np.array([name == self.first[section] for name in names], dtype=bool).take(index)
        records.warn(
            section,
            records.starts[named][~first],
            lambda _: (
                f"only the first set of {section} is read, not '{words[at[named][~first][0]]}'"
            ),
        )
        inside = carried_on(self.inside, first, named)
        self.inside = inside[-1] if len(inside) else self.inside
        return inside


def carried_on(before: float, values: NDArray[Any], given: Bools) -> NDArray[Any]:
    """Spread the values over the lines that give them and those that follow, after `before`."""
    return np.append(before, values)[np.cumsum(given)]


def _text(message: Message, position: int) -> str:
    return message if isinstance(message, str) else message(position)
