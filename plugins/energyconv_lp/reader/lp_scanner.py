"""The words and expressions of LP text."""

from __future__ import annotations

import math
import re
from array import array
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from energyconv.diagnostics import Place
from energyconv_lp.document.keywords import LP_SECTIONS
from energyconv_lp.reader import lp_runs
from energyconv_lp.reader.draft import DECIMAL_HINT, Draft, FaultError, Locate, append_all
from energyconv_lp.reader.lp_patterns import KEYWORD, NAME, NUMBER, RELATION, VALUE
from energyconv_lp.reader.words import Words

RUN_PAUSE = 1000
"""Characters that are read statement by statement before a run is looked for, or again."""

LEFT_VALUE = re.compile(rf"\s*+({VALUE})\s*+({RELATION})")
_KEYWORD = re.compile(rf"\s*+({KEYWORD})(?=(\s*+)(.?))", re.A)
_PLAIN_TERM = re.compile(rf"\s*+([+-])[ \t]*+(?>({NUMBER})[ \t]++)?+({NAME})(?![ \t]*+[:*^])")
_SIGNS = re.compile(r"(?>\s*+[+-](?!>))*+\s*+")
_NUMBER = re.compile(NUMBER)
_FACTOR = re.compile(rf"\s*+(?:\*\s*+)?({NAME})(?![ \t]*+:)")
_SECOND_FACTOR = re.compile(rf"\s*+(?:\^\s*+2(?![\d.])|\*\s*+({NAME}))")
_CLOSE = re.compile(rf"\s*+\](?:\s*+/\s*+({NUMBER}))?")
_SIGN_AHEAD = re.compile(r"\s*+[+-](?!>)")
_SIGN_ON_LINE = re.compile(r"[ \t]*+[+-](?!>)")
_INDENTED = re.compile(r"\n[ \t]++\S")
_ROWS_LINE = re.compile(r"\n[ \t]*+(subject +to|such +that|s\.t\.|st)[ \t]*+\n", re.I)
_LISTS = ("generals", "integers", "binaries", "semis")
_NEXT = re.compile(r"\s*+(\S{0,30})")


@dataclass(slots=True)
class Sum:
    columns: array[int] = field(default_factory=lambda: array("i"))
    values: array[float] = field(default_factory=lambda: array("d"))
    products: list[tuple[int, int, float]] = field(default_factory=list)
    constant: float | None = None


class Scanner:
    """A position in text without comments, from which patterns are matched in turn."""

    def __init__(self, text: str, draft: Draft) -> None:
        self.text, self.at, self._draft = text, 0, draft
        self.section, self._heading, self._opened = "objective", "", 0
        self._next_run: dict[str, int] = {}

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        match = pattern.match(self.text, self.at)
        if match:
            self.at = match.end()
        return match

    def take_run(self, item: str, read: Callable[[re.Match[str]], bool]) -> bool:
        """Pass over a run of one of the items in `lp_runs`, if there is one and `read` takes it."""
        if self.at < self._next_run.get(item, RUN_PAUSE):
            return False
        run = lp_runs.match(item, self.text, self.at)
        if run and read(run):
            self.at = run.end()
            return True
        self._next_run[item] = run.end() if run else self.at + RUN_PAUSE
        return False

    def next_word(self) -> tuple[str, int]:
        match = _NEXT.match(self.text, self.at)
        assert match is not None
        return match[1], match.start(1)

    def expected(self, what: str) -> FaultError:
        word, at = self.next_word()
        found = f"'{word}'" if word else "the end of the file"
        hint = DECIMAL_HINT if re.match(r",\d", word) else None
        return FaultError(f"expected {what}, not {found}", at if word else self.at, hint)

    def place(self, at: int) -> Place:
        start = self.text.rfind("\n", 0, at) + 1
        return Place(self._draft.file, self.text.count("\n", 0, start) + 1, at - start + 1)

    def locate(self, at: int) -> Locate:
        return partial(self.place, at)

    def open_section(self) -> bool:
        """Pass over the heading of a section, if one starts here."""
        if not (ahead := self.section_ahead()):
            return False
        self._heading = self.text[self.at : ahead[1]].strip()
        self.section, self.at = ahead
        self._opened = self.at
        return True

    def section_ahead(self) -> tuple[str, int] | None:
        """Return the section that starts here, and where its keyword ends.

        A keyword may also be a name, as `gen` and `bin` often are. It is one before an operator
        or at the end of a line of terms. Once a variable has it, it is one anywhere but on a line
        of its own, with no indent, and even there in some cases.
        """
        match = _KEYWORD.match(self.text, self.at)
        if match is None:
            return None
        word, gap, follower = match.groups()
        section, start = _section_of(word), match.start(1)
        if len(word.split()) > 1:
            return section, match.end(2) + 1 if follower == ":" else match.end()
        has_terms, ends_line = section in ("rows", "bounds"), "\n" in gap or not follower
        operators = ":<>=*^" if has_terms else ":<>=*^+-"
        if self.section == "objective":
            if self._is_in_objective(match):
                return None
            operators = ":*^" if has_terms else operators
        if follower and follower in operators:
            is_keyword = False
        elif word in self._draft.columns:
            is_keyword = ends_line and self.text[start - 1] == "\n" and self._is_heading(match)
        elif ends_line and follower and not has_terms:
            is_keyword = not self.text[self.text.rfind("\n", 0, start) + 1 : start].strip()
        else:
            is_keyword = True
        return (section, match.end()) if is_keyword else None

    def _is_in_objective(self, match: re.Match[str]) -> bool:
        """Up to a line that starts the rows, a keyword within a line or just before is a name."""
        rows = _ROWS_LINE.search(self.text, match.end())
        before = self.text[self.text.rfind("\n", 0, match.start(1)) + 1 : match.start(1)]
        return rows is not None and (bool(before.strip()) or rows.start(1) == match.start(3))

    def _is_heading(self, match: re.Match[str]) -> bool:
        """Judge a variable's name that is a keyword too, and stands as a heading would.

        In a list of names with no indent, as PuLP writes it, only the style of the list's own
        heading tells them apart.
        """
        word, section, heading = match[1], _section_of(match[1]), self._heading
        if section == "end":
            return not match[3]
        if self.section not in _LISTS:
            return True
        listed = self.text[self._opened : match.start(1)]
        if _INDENTED.search(listed) or match[2][-1:] in (" ", "\t"):
            return True
        if section in (self.section, "rows") or _style(word) != _style(heading):
            return False
        if listed.strip() or not _INDENTED.search(self.text):
            message = f"'{word}' may be the variable or the start of a section"
            fault = FaultError(message, 0, "indent the names in this list, or rename the variable")
            self._draft.fail(fault, self.place(match.start(1)))
        return True

    def sum(self, *, objective: bool = False, one_line: bool = False) -> Sum:
        """Read terms while a sign leads on to another; with `one_line`, on the same line."""
        found, text, columns = Sum(), self.text, self._draft.columns
        ahead, first = _SIGN_ON_LINE if one_line else _SIGN_AHEAD, True
        while True:
            match = None if one_line else _PLAIN_TERM.match(text, self.at)
            if match and (size := float(match[2] or 1)) < math.inf:
                found.columns.append(columns.number(match[3]))
                found.values.append(size if match[1] == "+" else -size)
                self.at = match.end()
                if len(found.columns) >= lp_runs.SHORTEST_RUN:
                    self.take_run(lp_runs.TERM, partial(self._term_run, found))
            elif first or ahead.match(text, self.at):
                if not self._term(found, objective, one_line):
                    return found
            else:
                return found
            first = False

    def _term_run(self, found: Sum, run: re.Match[str]) -> bool:
        names, values = lp_runs.terms(words := Words(run[0]))
        append_all(found.columns, self._draft.columns.add(words, names))
        append_all(found.values, values)
        return True

    def _term(self, found: Sum, objective: bool, one_line: bool) -> bool:
        """Read any term. Return false if there is none, as in an empty objective."""
        start, sign, size = self.at, *self._coefficient()
        if size is None and self.text.startswith("[", self.at):
            self.at += 1
            found.products += self._bracket(sign or 1, objective)
            return True
        may_end = sign is None or size is not None
        name = None if may_end and self.section_ahead() else self.take(_FACTOR)
        if (
            name
            and one_line
            and size is not None
            and "\n" in self.text[name.start() : name.start(1)]
        ):
            self.at, name = name.start(), None
        value = (sign or 1) * (1.0 if size is None else size)
        if name:
            found.columns.append(self._draft.columns.number(name[1]))
            found.values.append(value)
            if size is not None and name.start() == name.start(1):
                message = "a number touches a name; it is read as a factor, but solvers differ"
                self._draft.warn("touching", message, self.locate(name.start()))
        elif size is not None:
            found.constant = (found.constant or 0.0) + value
        elif sign is not None:
            raise self.expected("a number or a variable")
        else:
            self.at = start
        return self.at != start

    def _coefficient(self) -> tuple[int | None, float | None]:
        signs = self.take(_SIGNS)
        assert signs is not None
        sign = (-1) ** signs[0].count("-") if signs[0].strip() else None
        number = self.take(_NUMBER)
        if number and math.isinf(float(number[0])):
            raise FaultError(f"'{number[0]}' is too large for a number", number.start())
        return sign, None if number is None else float(number[0])

    def _bracket(self, outer: int, objective: bool) -> list[tuple[int, int, float]]:
        draft, start = self._draft, self.at - 1
        terms: list[tuple[int, int, float]] = []
        while not (close := self.take(_CLOSE)):
            if terms and not _SIGN_AHEAD.match(self.text, self.at):
                raise self.expected("+, - or ]")
            sign, size = self._coefficient()
            one = self.take(_FACTOR)
            other = one and self.take(_SECOND_FACTOR)
            if not one or not other:
                raise self.expected("a product such as x * y or x ^ 2")
            value = outer * (sign or 1) * (1.0 if size is None else size)
            first, second = map(draft.columns.number, (one[1], other[1] or one[1]))
            terms.append((first, second, value))
        divisor = float(close[1] or 1)
        if objective and divisor != 2:
            divisor = 2 if draft.narrow else divisor
            message = f"the bracket has no '/ 2' and is divided by {divisor:g}; solvers differ"
            draft.warn("half", message, self.locate(start))
        if not divisor:
            raise FaultError("the bracket is divided by zero", close.start(1))
        return [(one, other, value / divisor) for one, other, value in terms]


def _section_of(keyword: str) -> str:
    return LP_SECTIONS[" ".join(keyword.lower().split())]


def _style(keyword: str) -> tuple[bool, ...]:
    """Say whether a keyword is in small letters, in capitals, and cut short as `gen` is."""
    return keyword.islower(), keyword.isupper(), len(keyword) <= len("semi")


def value_of(text: str) -> float:
    """Read what `VALUE` matched."""
    size = text.lstrip("+-")
    return float(size) * (-1.0 if text.removesuffix(size).count("-") % 2 else 1.0)
