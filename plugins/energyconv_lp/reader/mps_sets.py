"""The SOS section of MPS, in the spellings of CPLEX, Gurobi, SCIP, CBC and Xpress."""

from __future__ import annotations

from math import isfinite

from energyconv_lp import codes
from energyconv_lp.reader.draft import MOST_ERRORS, Draft, FaultError
from energyconv_lp.reader.mps_lines import Line
from energyconv_lp.reader.mps_records import Records
from energyconv_lp.reader.words import number_in

WIDTHS = {"S1": 1, "S2": 2}


def read_sets(draft: Draft, records: Records) -> None:
    """A set opens with `S1 [SOS] [name] [priority]`. A member is `[set] column [weight]`."""
    for at in records.starts.tolist():
        line = records.words.line_at(at)
        try:
            _read_line(draft, line, [word for word in line.words if word])
        except FaultError as fault:
            if len(draft.errors) < MOST_ERRORS:
                draft.fail(fault, line.place())


def _read_line(draft: Draft, line: Line, words: list[str]) -> None:
    if len(words) == 1 and words[0] not in draft.columns:
        words = words[0].rsplit(":", 1)
    weighted = len(words) > 1 and isfinite(number_in(words[-1]))
    *_, name = words[:-1] if weighted else words
    if words[0].upper() in WIDTHS and not (weighted and draft.sets and name in draft.columns):
        names = [word for word in words[1:] if word.upper() != "SOS"] or words[1:]
        draft.open_set(next(iter(names), None), WIDTHS[words[0].upper()], line.place)
    elif not draft.sets:
        raise FaultError(f"a set starts with S1 or S2, not '{words[0]}'", 0)
    elif name not in draft.columns:
        raise FaultError(f"there is no column called '{name}'", 0, code=codes.UNKNOWN_NAME)
    else:
        draft.add_member(name, number_in(words[-1]) if weighted else None, 0)
