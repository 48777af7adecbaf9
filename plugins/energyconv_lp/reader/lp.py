"""Read LP as CPLEX, Gurobi, GLPK, HiGHS, SCIP and modelling tools write it."""

from __future__ import annotations

import re
from collections.abc import Callable
from math import inf, isnan
from pathlib import Path

from energyconv.diagnostics import Place
from energyconv.ir import System
from energyconv.passes.names import Namer
from energyconv.reading import ReadContext
from energyconv_lp.document.keywords import LP_MAXIMISE, LP_MINIMISE, LP_WORDS
from energyconv_lp.reader.draft import MOST_ERRORS, Draft, FaultError
from energyconv_lp.reader.lp_scanner import NAME, RELATION, VALUE, Scanner, Sum, value_of

_TITLE = re.compile(r"\\ ?(?:Problem(?: name)?:|Model) +(\S+)")
_SENSE = re.compile(rf"\s*+({'|'.join(LP_MINIMISE + LP_MAXIMISE)})(?!\S)", re.I | re.A)
_LABEL = re.compile(r"\s*+([^\s:<>=]++)[ \t]*+:")
_RELATION = re.compile(rf"\s*+({RELATION})")
_RELATION_ON_LINE = re.compile(rf"[ \t]*+({RELATION})")
_LEFT_VALUE = re.compile(rf"\s*+({VALUE})\s*+({RELATION})")
_RIGHT_VALUE = re.compile(rf"\s*+({RELATION})\s*+({VALUE})")
_LAST_VALUE = re.compile(rf"\s*+({VALUE})(?=[ \t]*+(?:\n|\Z)|[ \t]++[^\s:<>=]++[ \t]*+:)")
_NAN = re.compile(r"\s*+[+-]?nan(?!\S)", re.I)
_ARROW = re.compile(r"\s*+<?->")
_NAME = re.compile(rf"\s*+({NAME})")
_FREE = re.compile(r"[ \t]++free(?!\S)", re.I)
_LINE_END = re.compile(r"[ \t]*+(?:\n|\Z)")
_MIRROR = str.maketrans("<>", "><")
_REST_OF_LINE = re.compile(r"\s*+[^\n]*+")


def read(path: Path, context: ReadContext) -> System:
    text = context.files.read_text(path, context.log)
    draft = Draft(path, bool(context.options.get("narrow")))
    if title := _TITLE.match(text):
        draft.name = title[1]
    _Parser(draft, Scanner(text, draft)).parse()
    return draft.system(context.log)


class _Parser:
    def __init__(self, draft: Draft, scanner: Scanner) -> None:
        self._draft, self._scan = draft, scanner
        self._section = "objective"
        self._labels: list[str | None] = []
        self._named: set[str] = set()
        self._binary: dict[int, int] = {}
        self._negative: dict[int, int] = {}

    def parse(self) -> None:
        draft, scan = self._draft, self._scan
        readers: dict[str, Callable[[], None]] = {
            "objective": self._after_objective,
            "rows": self._row,
            "bounds": self._bound,
            **dict.fromkeys(("generals", "integers", "binaries"), self._integer),
        }
        self._attempt(self._objective)
        while self._section != "end" and len(draft.errors) < MOST_ERRORS:
            if ahead := scan.section_ahead():
                self._section, scan.at = ahead
            elif scan.next_word()[0]:
                self._attempt(readers.get(self._section, self._unsupported))
            else:
                message = "the file has no End line, and may have been cut short"
                draft.doubt("end", message, scan.locate(scan.at))
                break
        if self._section == "end" and (tail := scan.next_word())[0]:
            draft.doubt("tail", "the text after End is ignored", scan.locate(tail[1]))
        self._finish_columns()
        self._finish_rows()

    def _attempt(self, read: Callable[[], None]) -> None:
        """Read a statement. After a fault, go on from the next line that can start one."""
        scan, start = self._scan, self._scan.at
        try:
            read()
        except FaultError as fault:
            self._draft.fail(fault, scan.place(fault.at))
            scan.at = start
            scan.take(_REST_OF_LINE)
            while scan.next_word()[0] and not scan.section_ahead() and not self._resumes(fault):
                scan.take(_REST_OF_LINE)

    def _resumes(self, fault: FaultError) -> bool:
        scan = self._scan
        if self._section == "objective" or scan.next_word()[1] < fault.at:
            return False
        return self._section != "rows" or _LABEL.match(scan.text, scan.at) is not None

    def _objective(self) -> None:
        draft, scan = self._draft, self._scan
        if not (sense := scan.take(_SENSE)):
            raise scan.expected("Minimize or Maximize")
        draft.maximise = sense[1].lower() in LP_MAXIMISE
        scan.take(_LABEL)
        found = scan.sum(objective=True)
        draft.costs.extend(0, found.columns, found.values)
        for product in found.products:
            draft.products.add(*product)
        if found.constant:
            draft.constant = found.constant
            message = "the objective has a constant, which GLPK, CBC and Gurobi refuse or misread"
            draft.doubt("constant", message, scan.locate(sense.start(1)))

    def _after_objective(self) -> None:
        raise self._scan.expected("+, - or Subject To")

    def _row(self) -> None:
        scan = self._scan
        start, label = scan.next_word()[1], scan.take(_LABEL)
        if before := scan.take(_LEFT_VALUE):
            left, relation = Sum(constant=value_of(before[1])), before[2]
        else:
            left = scan.sum()
            if not (match := scan.take(_RELATION)):
                raise scan.expected("+, -, <=, >= or =")
            relation = match[1]
        right = self._side(one_line=before is None)
        if scan.take(_ARROW):
            self._draft.obstacle("indicator constraints", self._scan.locate(start))
            scan.take(_REST_OF_LINE)
            return
        if before and (second := scan.take(_RELATION)):
            self._range(left, (relation, second[1]), right, start)
        else:
            self._comparison(left, relation, right, start)
        self._name_row(label)

    def _side(self, one_line: bool) -> Sum:
        """Read a right side. Only the end of its line tells it from a row without a name."""
        scan = self._scan
        if last := scan.take(_LAST_VALUE):
            return Sum(constant=value_of(last[1]))
        found = Sum() if _NAN.match(scan.text, scan.at) else scan.sum(one_line=one_line)
        if found == Sum():
            raise scan.expected("a number")
        ends = _LINE_END.match(scan.text, scan.at) or _ARROW.match(scan.text, scan.at)
        if one_line and not (ends or _LABEL.match(scan.text, scan.at) or scan.section_ahead()):
            raise scan.expected("the end of the row")
        return found

    def _comparison(self, left: Sum, relation: str, right: Sum, start: int) -> None:
        if right.columns or right.products or (left.constant and left.columns):
            message = "a row has a constant on the left or a variable on the right; solvers differ"
            self._draft.doubt("sides", message, self._scan.locate(start))
        side = (right.constant or 0.0) - (left.constant or 0.0)
        left.columns += right.columns
        left.values += [-value for value in right.values]
        left.products += right.products
        self._add_row(
            left, -inf if "<" in relation else side, inf if ">" in relation else side, start
        )

    def _range(self, first: Sum, relations: tuple[str, str], middle: Sum, start: int) -> None:
        last = self._side(one_line=True)
        rising, falling = (all(mark in each for each in relations) for mark in "<>")
        if last.columns or last.products or not (rising or falling):
            raise FaultError("a range is number <= terms <= number", start)
        message = "a row has two sides, which most solvers refuse and CBC misreads"
        self._draft.doubt("range", message, self._scan.locate(start))
        ends = [(each.constant or 0.0) - (middle.constant or 0.0) for each in (first, last)]
        self._add_row(middle, ends[not rising], ends[rising], start)

    def _add_row(self, terms: Sum, lower: float, upper: float, start: int) -> None:
        draft, locate = self._draft, self._scan.locate(start)
        if isnan(lower) or isnan(upper):
            raise FaultError("both sides are infinite", start)
        if terms.products:
            draft.obstacle("quadratic constraints", locate)
        draft.entries.extend(len(draft.row_lower), terms.columns, terms.values)
        draft.row_lower.append(draft.limit(lower, locate))
        draft.row_upper.append(draft.limit(upper, locate))

    def _name_row(self, label: re.Match[str] | None) -> None:
        if label and label[1] in self._named:
            message = f"several rows are called '{label[1]}'; all count, but GLPK refuses that"
            self._draft.doubt("label", message, self._scan.locate(label.start(1)))
        elif label:
            self._named.add(label[1])
        self._labels.append(label[1] if label else None)

    def _bound(self) -> None:
        draft, scan = self._draft, self._scan
        before = scan.take(_LEFT_VALUE)
        if not (name := scan.take(_NAME)):
            raise scan.expected("a variable")
        column, locate = draft.column(name[1]), scan.locate(name.start(1))
        limits = [(before[2].translate(_MIRROR), before[1])] if before else []
        if after := scan.take(_RIGHT_VALUE):
            limits.append((after[1], after[2]))
        elif not before and scan.take(_FREE):
            limits = [(">", "-inf"), ("<", "inf")]
        elif scan.take(_RELATION_ON_LINE):
            raise scan.expected("a number")
        if not limits:
            raise scan.expected("<=, >=, = or free")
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
            draft.doubt("fixed", "SMS++ may fix this variable at 0, not at its bounds", locate)

    def _integer(self) -> None:
        draft, scan = self._draft, self._scan
        if not (name := scan.take(_NAME)):
            raise scan.expected("a variable")
        locate = scan.locate(name.start(1))
        if name[1] not in draft.columns:
            draft.doubt("new", f"'{name[1]}' is listed as an integer and never used", locate)
        column = draft.column(name[1])
        draft.integer.add(column)
        if self._section == "binaries":
            self._binary[column] = name.start(1)
        elif self._section == "integers" and column not in draft.upper:
            message = f"'{name[1]}' is an integer with no upper bound, for which CPLEX takes 1"
            draft.doubt("integers", message, locate)

    def _unsupported(self) -> None:
        draft, locate = self._draft, self._scan.locate(self._scan.next_word()[1])
        if draft.narrow:
            draft.doubt(self._section, f"SMS++ ignores {self._section}; so does energyconv", locate)
        else:
            draft.obstacle(self._section, locate)
        self._scan.take(_REST_OF_LINE)

    def _finish_columns(self) -> None:
        draft, scan, names = self._draft, self._scan, list(self._draft.columns)
        for column, at in self._negative.items():
            if column not in draft.lower and draft.upper[column] < 0:
                message = f"'{names[column]}' keeps the lower bound 0, above its upper bound"
                draft.doubt("negative", message, scan.locate(at))
        for column, at in self._binary.items():
            lower, upper = draft.lower.get(column, 0.0), draft.upper.get(column, 1.0)
            if lower < 0 or upper > 1:
                message = f"binary '{names[column]}' has wider bounds, which HiGHS and GLPK keep"
                draft.doubt("binary", message, scan.locate(at))
            draft.lower[column], draft.upper[column] = max(lower, 0.0), min(upper, 1.0)
        for name in (each for each in names if len(each) < 12 and each.lower() in LP_WORDS):
            message = f"the variable '{name}' has a name that some solvers take for a keyword"
            draft.doubt("keyword", message, lambda: Place(draft.file))

    def _finish_rows(self) -> None:
        namer, unused = Namer(str, self._named), self._named
        for number, label in enumerate(self._labels, 1):
            if label in unused:
                unused.remove(label)
                self._draft.row_names.append(label)
            else:
                self._draft.row_names.append(namer.claim(label or f"c{number}"))
