"""The sections of LP that describe columns: bounds, integers, semi-continuous ones and sets."""

from __future__ import annotations

import re
from math import inf, isnan

import numpy as np

from energyconv.diagnostics import Place
from energyconv_lp.document.keywords import LP_WORDS
from energyconv_lp.reader import lp_runs
from energyconv_lp.reader.draft import Draft
from energyconv_lp.reader.lp_patterns import NAME, NUMBER, RELATION, VALUE
from energyconv_lp.reader.lp_scanner import LEFT_VALUE, Scanner, value_of
from energyconv_lp.reader.numbering import UNKNOWN
from energyconv_lp.reader.words import Words

_NAME = re.compile(rf"\s*+({NAME})")
_RIGHT_VALUE = re.compile(rf"\s*+({RELATION})\s*+({VALUE})")
_RELATION_ON_LINE = re.compile(rf"[ \t]*+({RELATION})")
_FREE = re.compile(r"[ \t]++free(?!\S)", re.I)
_SET = re.compile(r"\s*+(?:([^\s:]++)[ \t]*+:\s*+)?S([12])[ \t]*+::", re.I)
_MEMBER = re.compile(rf"\s*+({NAME})\s*+:\s*+([+-]?{NUMBER})(?:[ \t]*+,)?")
_WORD = re.compile(r"\S+")
_MIRROR = str.maketrans("<>", "><")
_LONGEST_KEYWORD = max(map(len, LP_WORDS))


class Columns:
    """Each `read_` method reads one statement, or a run of them."""

    def __init__(self, draft: Draft, scanner: Scanner) -> None:
        self._draft, self._scan = draft, scanner
        # Each holds the offset at which a column became so.
        self._binary: dict[int, int] = {}
        self._negative: dict[int, int] = {}

    def read_bounds(self) -> None:
        if self._scan.take_run(lp_runs.BOUND, self._bound_run):
            return
        draft, before = self._draft, self._scan.take(LEFT_VALUE)
        name = self._name()
        column, locate = draft.columns.number(name[1]), self._scan.locate(name.start(1))
        limits = self._limits(before)
        if draft.narrow:
            draft.lower[column], draft.upper[column] = 0.0, inf
        for relation, text in limits:
            value = draft.limit(value_of(text), locate)
            if "<" not in relation:
                draft.lower[column] = value
            if ">" not in relation:
                draft.upper[column] = value
            if "<" in relation and value < 0:
                self._negative[column] = name.start(1)
        if draft.narrow and draft.lower[column] == draft.upper[column] != 0:
            draft.warn("fixed", "SMS++ may fix this variable at 0, not at its bounds", locate)

    def read_generals(self) -> None:
        if not self._scan.take_run(lp_runs.INTEGER, self._general_run):
            self._integer(self._name())

    def read_binaries(self) -> None:
        if not self._scan.take_run(lp_runs.INTEGER, self._binary_run):
            name = self._name()
            self._binary[self._integer(name)] = name.start(1)

    def read_integer(self) -> None:
        name = self._name()
        if isnan(self._draft.upper[self._integer(name)]):
            message = f"'{name[1]}' is an integer with no upper bound, for which CPLEX takes 1"
            self._draft.warn("integers", message, self._scan.locate(name.start(1)))

    def read_semi(self) -> None:
        name = self._name()
        self._draft.semi[self._draft.columns.number(name[1])] = self._scan.locate(name.start(1))

    def read_set_item(self) -> None:
        """Read the start of a set, `name: S1::`, or one member, `x:1`."""
        draft, scan, at = self._draft, self._scan, self._scan.next_word()[1]
        if start := scan.take(_SET):
            draft.open_set(start[1], int(start[2]), scan.locate(at))
        elif draft.sets and (member := scan.take(_MEMBER)):
            draft.add_member(member[1], float(member[2]), at)
        else:
            raise scan.expected("a set such as 'name: S1:: x:1 y:2'")

    def finish(self) -> None:
        draft, scan, names = self._draft, self._scan, self._draft.columns.names
        for column, at in self._negative.items():
            if isnan(draft.lower[column]) and draft.upper[column] < 0:
                message = f"'{names[column]}' keeps the lower bound 0, above its upper bound"
                draft.warn("negative", message, scan.locate(at))
        binary = np.fromiter(self._binary, np.intp)
        lower = draft.lower.filled(len(names), 0)[binary]
        upper = draft.upper.filled(len(names), 1)[binary]
        for column in binary[(lower < 0) | (upper > 1)].tolist():
            message = f"binary '{names[column]}' has wider bounds, which HiGHS and GLPK keep"
            draft.warn("binary", message, scan.locate(self._binary[column]))
        draft.lower.replace(binary, np.maximum(lower, 0))
        draft.upper.replace(binary, np.minimum(upper, 1))
        for name in names:
            if len(name) <= _LONGEST_KEYWORD and name.lower() in LP_WORDS:
                message = f"the variable '{name}' has a name that some solvers take for a keyword"
                draft.warn("keyword", message, lambda: Place(draft.file))

    def _name(self) -> re.Match[str]:
        if not (name := self._scan.take(_NAME)):
            raise self._scan.expected("a variable")
        return name

    def _limits(self, before: re.Match[str] | None) -> list[tuple[str, str]]:
        """Read on from a bound's name, and return each relation and value as seen from the name."""
        scan = self._scan
        limits = [(before[2].translate(_MIRROR), before[1])] if before else []
        if after := scan.take(_RIGHT_VALUE):
            return [*limits, (after[1], after[2])]
        if not before and scan.take(_FREE):
            return [(">", "-inf"), ("<", "inf")]
        if scan.take(_RELATION_ON_LINE):
            raise scan.expected("a number")
        if not before:
            raise scan.expected("<=, >=, = or free")
        return limits

    def _integer(self, name: re.Match[str]) -> int:
        draft = self._draft
        if name[1] not in draft.columns:
            message = f"'{name[1]}' is listed as an integer and never used"
            draft.warn("new", message, self._scan.locate(name.start(1)))
        draft.integer.add(column := draft.columns.number(name[1]))
        return column

    def _bound_run(self, run: re.Match[str]) -> bool:
        draft, words = self._draft, Words(run[0])
        names, lower, upper = lp_runs.bounds(words)
        if draft.narrow:
            lower[np.isnan(lower)], upper[np.isnan(upper)] = 0.0, inf
        fixed = draft.narrow and ((lower == upper) & (lower != 0)).any()
        if fixed or draft.means_infinity(np.append(lower, upper)).any():
            return False
        columns = draft.columns.add(words, names)
        draft.lower.replace(columns, lower)
        draft.upper.replace(columns, upper)
        return True

    def _general_run(self, run: re.Match[str]) -> bool:
        return bool(self._integer_run(run))

    def _binary_run(self, run: re.Match[str]) -> bool:
        columns, words = self._integer_run(run), _WORD.finditer(run.string, *run.span())
        self._binary.update(zip(columns, map(re.Match.start, words), strict=False))
        return bool(columns)

    def _integer_run(self, run: re.Match[str]) -> list[int]:
        """Return the columns that were made integer: none, if one of the names is new."""
        words = Words(run[0])
        columns: list[int] = self._draft.columns.find(words, words.lengths.nonzero()[0]).tolist()
        if UNKNOWN in columns:
            return []
        self._draft.integer.update(columns)
        return columns
