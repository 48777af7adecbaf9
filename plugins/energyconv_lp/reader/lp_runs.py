"""Read long runs of plain LP with array operations.

Plain text has blanks between all its words, and nothing to report. Whatever is not plain, or
comes in a short run, is left to the statement parser, which gives the same result more slowly.
"""

from __future__ import annotations

import re
from functools import cache
from math import inf, nan
from typing import NamedTuple

import numpy as np

from energyconv.ir.flat import Bools, Floats, Ints
from energyconv_lp.reader.lp_patterns import KEYWORD, NAME, NUMBER, RELATION, VALUE
from energyconv_lp.reader.words import Words

SHORTEST_RUN = 16
"""Terms, rows, bounds or names. For fewer, array operations cost more than they save."""
_LONGEST_RUN = 4096
_MOST_TERMS_IN_ROW = 64
_NUMBER_STARTS = b"+-.0123456789"

_GAP = r"[ \t]++"
_BREAK = r"[ \t\n]++"
_LINE_END = r"[ \t]*+(?=\n)"
_RELATION = r"(?:[<>]=|=)"
# The usual letters are quicker to match than the full rule. No plain name can be taken apart
# as a label, as `f[a:b]` can.
_NAME = rf"(?>[A-Za-z_][A-Za-z0-9_.,()]*+(?=[ \n:])|(?=[^\s:<>=]++:?\s){NAME})"
_FIRST_NAME = rf"(?!{KEYWORD}|{VALUE}){_NAME}"
_FINITE = r"(?>[0-9]{1,99}+(?>\.[0-9]*+)?+|\.[0-9]++)(?>[eE][+-]?+[0-9]{1,2}+)?+"
_LIMIT = rf"(?>[+-]?+{NUMBER}|[+-](?ai:infinity|inf))"
_SIGNED_TERM = rf"[+-](?>[ \t]*+{_FINITE})?+{_GAP}{_NAME}"

TERM = rf"{_BREAK}{_SIGNED_TERM}(?![ \t]*+[:*^])"
ROW = (
    rf"{_BREAK}(?>{_NAME}:{_BREAK})?+"
    rf"(?>(?!{VALUE}\s*+{RELATION}){_SIGNED_TERM}|(?>{_FINITE}{_GAP})?+{_FIRST_NAME})"
    rf"(?>{_BREAK}{_SIGNED_TERM}){{0,{_MOST_TERMS_IN_ROW}}}+"
    rf"{_BREAK}{_RELATION}{_BREAK}{_LIMIT}{_LINE_END}(?!\s*+<?->)"
)
BOUND = (
    rf"{_BREAK}(?>{_LIMIT}{_GAP}<={_GAP}{_NAME}(?>{_GAP}<={_GAP}{_LIMIT})?+"
    # A negative upper bound alone may need a warning.
    rf"|{_FIRST_NAME}{_GAP}(?>(?!<={_GAP}-){_RELATION}{_GAP}{_LIMIT}|(?ai:free)))"
    rf"{_LINE_END}(?!\s*+[<>=])"
)
INTEGER = rf"{_BREAK}(?!{KEYWORD}){_NAME}"


class Terms(NamedTuple):
    """Here and below, `names` are positions among the words of the run."""

    names: Ints
    values: Floats


class Rows(NamedTuple):
    labels: list[str | None]
    lower: Floats
    upper: Floats
    terms: Terms
    row_of_term: Ints


class Bounds(NamedTuple):
    """What a line does not state is NaN."""

    names: Ints
    lower: Floats
    upper: Floats


def match(item: str, text: str, start: int) -> re.Match[str] | None:
    """Match a run of `TERM`, `ROW`, `BOUND` or `INTEGER`."""
    return _pattern(item, SHORTEST_RUN).match(text, start)


def terms(words: Words) -> Terms:
    return _terms(words, np.flatnonzero(words.lengths))


def rows(words: Words) -> Rows:
    at = np.flatnonzero(words.lengths)
    labelled, is_relation = words.last_bytes(at) == ord(":"), _begin_with(words, at, b"<>=")
    is_side = np.roll(is_relation, 1)
    relations, sides = at[is_relation], words.floats(at[is_side]) + 0.0
    labels = np.full(len(relations), None)
    labels[relations.searchsorted(at[labelled])] = [
        label.removesuffix(":") for label in words.strings(at[labelled])
    ]
    found = _terms(words, at[~(labelled | is_relation | is_side)])
    lower = np.where(_begin_with(words, relations, b"<"), -inf, sides)
    upper = np.where(_begin_with(words, relations, b">"), inf, sides)
    return Rows(labels.tolist(), lower, upper, found, relations.searchsorted(found.names))


def bounds(words: Words) -> Bounds:
    """Read lines of the forms `1 <= x`, `1 <= x <= 2`, `x <= 2`, `x >= 1`, `x = 1` and `x free`."""
    starts = words.starts
    lower, upper = np.full((2, len(starts)), nan)
    value_first = _begin_with(words, starts, _NUMBER_STARTS)
    lower[value_first] = words.floats(starts[value_first])
    names = starts + 2 * value_first
    words_after = starts + words.sizes - 1 - names
    lower[words_after == 1], upper[words_after == 1] = -inf, inf
    limited = np.flatnonzero(words_after == 2)
    values = words.floats(names[limited] + 2)
    for side, relations in ((lower, b">="), (upper, b"<=")):
        chosen = _begin_with(words, names[limited] + 1, relations)
        side[limited[chosen]] = values[chosen]
    return Bounds(names, lower, upper)


@cache
def _pattern(item: str, shortest: int) -> re.Pattern[str]:
    return re.compile(rf"(?>{item}){{{shortest},{_LONGEST_RUN}}}+")


def _terms(words: Words, at: Ints) -> Terms:
    """The value of a term is the product of the sign and the number before its name."""
    is_name = ~_begin_with(words, at, _NUMBER_STARTS)
    is_sign = _begin_with(words, at, b"+-") & (words.lengths[at] == 1)
    factors = np.where(is_sign & _begin_with(words, at, b"-"), -1.0, 1.0)
    factors[~(is_name | is_sign)] = words.floats(at[~(is_name | is_sign)])
    firsts = np.flatnonzero(np.roll(is_name, 1))
    return Terms(at[is_name], np.multiply.reduceat(factors, firsts))


def _begin_with(words: Words, at: Ints, letters: bytes) -> Bools:
    table = np.zeros(256, dtype=bool)
    table[list(letters)] = True
    return table.take(words.first_bytes(at))
