"""Read LP as CPLEX, Gurobi, GLPK, HiGHS, SCIP and modelling tools write it."""

from __future__ import annotations

import re
from collections.abc import Callable
from math import inf, isnan
from pathlib import Path

import numpy as np

from energyconv.ir import System
from energyconv.passes.names import Namer
from energyconv.reading import ReadContext
from energyconv_lp.document.keywords import LP_MAXIMISE, LP_MINIMISE
from energyconv_lp.reader import lp_runs
from energyconv_lp.reader.draft import MOST_ERRORS, Draft, FaultError, append_all
from energyconv_lp.reader.lp_columns import Columns
from energyconv_lp.reader.lp_patterns import RELATION, VALUE
from energyconv_lp.reader.lp_scanner import LEFT_VALUE, Scanner, Sum, value_of
from energyconv_lp.reader.words import Words

_TITLE = re.compile(r"\\ ?(?:Problem(?: name)?:|Model) +(\S+)")
_SENSE = re.compile(rf"\s*+({'|'.join(LP_MINIMISE + LP_MAXIMISE)})(?!\S)", re.I | re.A)
_LABEL = re.compile(r"\s*+([^\s:<>=]++)[ \t]*+:")
_RELATION = re.compile(rf"\s*+({RELATION})")
_LAST_VALUE = re.compile(rf"\s*+({VALUE})(?=[ \t]*+(?:\n|\Z)|[ \t]++[^\s:<>=]++[ \t]*+:)")
_NAN = re.compile(r"\s*+[+-]?nan(?!\S)", re.I)
_ARROW = re.compile(r"\s*+<?->")
_LINE_END = re.compile(r"[ \t]*+(?:\n|\Z)")
_REST_OF_LINE = re.compile(r"\s*+[^\n]*+")


def read(path: Path, context: ReadContext) -> System:
    draft = Draft(path, bool(context.options.get("narrow")))
    _Parser(draft, _scanner(context.files.read_text(path, context.log), draft)).parse()
    return draft.system(context.log)


def _scanner(text: str, draft: Draft) -> Scanner:
    """Take the problem's name from the first comment, and go on without comments."""
    if title := _TITLE.match(text):
        draft.name = title[1]
    return Scanner(re.sub(r"\\.*", "", text), draft)


class _Parser:
    def __init__(self, draft: Draft, scanner: Scanner) -> None:
        self._draft, self._scan = draft, scanner
        self._labels: list[str | None] = []
        self._named: set[str] = set()
        self._columns = Columns(draft, scanner)

    def parse(self) -> None:
        draft, scan = self._draft, self._scan
        readers: dict[str, Callable[[], None]] = {
            "objective": self._after_objective,
            "rows": self._rows,
            "bounds": self._columns.read_bounds,
            "generals": self._columns.read_generals,
            "integers": self._columns.read_integer,
            "binaries": self._columns.read_binaries,
            "semis": self._columns.read_semi,
            "sets": self._columns.read_set_item,
        }
        self._attempt(self._objective)
        while scan.section != "end" and len(draft.errors) < MOST_ERRORS:
            if scan.open_section():
                continue
            if scan.next_word()[0]:
                self._attempt(readers.get(scan.section, self._unsupported))
            else:
                message = "the file has no End line, and may have been cut short"
                draft.warn("end", message, scan.locate(scan.at))
                break
        if scan.section == "end" and (tail := scan.next_word())[0]:
            draft.warn("tail", "the text after End is ignored", scan.locate(tail[1]))
        self._columns.finish()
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
        if scan.section == "objective" or scan.next_word()[1] < fault.at:
            return False
        return scan.section != "rows" or _LABEL.match(scan.text, scan.at) is not None

    def _objective(self) -> None:
        draft, scan = self._draft, self._scan
        if not (sense := scan.take(_SENSE)):
            if (scan.section_ahead() or [None])[0] != "rows":
                raise scan.expected("Minimize or Maximize")
            message = "the file has no objective, which GLPK refuses; any solution is optimal"
            draft.warn("objective", message, scan.locate(scan.next_word()[1]))
            return
        draft.maximise = sense[1].lower() in LP_MAXIMISE
        scan.take(_LABEL)
        found = scan.sum(objective=True)
        draft.add_costs(found.columns, found.values)
        for product in found.products:
            draft.products.add(*product)
        if found.constant:
            draft.constant = found.constant
            message = "the objective has a constant, which GLPK, CBC and Gurobi refuse or misread"
            draft.warn("constant", message, scan.locate(sense.start(1)))

    def _after_objective(self) -> None:
        raise self._scan.expected("+, - or Subject To")

    def _rows(self) -> None:
        if not self._scan.take_run(lp_runs.ROW, self._row_run):
            self._row()

    def _row_run(self, run: re.Match[str]) -> bool:
        draft, rows = self._draft, lp_runs.rows(words := Words(run[0]))
        labels = set(filter(None, rows.labels))
        repeated = len(labels) + rows.labels.count(None) < len(rows.labels) or labels & self._named
        if repeated or draft.means_infinity(np.append(rows.lower, rows.upper)).any():
            return False
        columns = draft.columns.add(words, rows.terms.names)
        draft.entries.extend(len(draft.row_lower) + rows.row_of_term, columns, rows.terms.values)
        append_all(draft.row_lower, rows.lower)
        append_all(draft.row_upper, rows.upper)
        self._labels += rows.labels
        self._named |= labels
        return True

    def _row(self) -> None:
        scan = self._scan
        start, label = scan.next_word()[1], scan.take(_LABEL)
        if before := scan.take(LEFT_VALUE):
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
            self._draft.warn("sides", message, self._scan.locate(start))
        side = (right.constant or 0.0) - (left.constant or 0.0)
        left.columns += right.columns
        left.values.extend(-value for value in right.values)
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
        self._draft.warn("range", message, self._scan.locate(start))
        ends = [(each.constant or 0.0) - (middle.constant or 0.0) for each in (first, last)]
        self._add_row(middle, ends[not rising], ends[rising], start)

    def _add_row(self, terms: Sum, lower: float, upper: float, start: int) -> None:
        draft, locate = self._draft, self._scan.locate(start)
        if isnan(lower) or isnan(upper):
            raise FaultError("both sides are infinite", start)
        if terms.products:
            draft.obstacle("quadratic constraints", locate)
        draft.entries.add_row(len(draft.row_lower), terms.columns, terms.values)
        draft.row_lower.append(draft.limit(lower, locate))
        draft.row_upper.append(draft.limit(upper, locate))

    def _name_row(self, label: re.Match[str] | None) -> None:
        if label and label[1] in self._named:
            message = f"several rows are called '{label[1]}'; all count, but GLPK refuses that"
            self._draft.warn("label", message, self._scan.locate(label.start(1)))
        elif label:
            self._named.add(label[1])
        self._labels.append(label[1] if label else None)

    def _unsupported(self) -> None:
        draft, locate = self._draft, self._scan.locate(self._scan.next_word()[1])
        section = self._scan.section
        if draft.narrow:
            draft.warn(section, f"SMS++ ignores {section}; so does energyconv", locate)
        else:
            draft.obstacle(section, locate)
        self._scan.take(_REST_OF_LINE)

    def _finish_rows(self) -> None:
        if len(self._named) == len(self._labels):
            self._draft.row_names = list(filter(None, self._labels))
            return
        namer, unused = Namer(str, self._named), self._named
        for number, label in enumerate(self._labels, 1):
            if label in unused:
                unused.remove(label)
                self._draft.row_names.append(label)
            else:
                self._draft.row_names.append(namer.claim(label or f"c{number}"))
