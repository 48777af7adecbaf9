"""The BOUNDS section of MPS, whose gaps each solver fills in its own way."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from math import inf, isnan, nan

import numpy as np

from energyconv.diagnostics import Place
from energyconv.ir.flat import Bools, Floats, Ints
from energyconv_lp.reader.draft import Draft, Stated
from energyconv_lp.reader.mps_records import Records, Sets
from energyconv_lp.reader.numbering import UNKNOWN, first_mentions

_SEMI = ("SC", "SI")
_VALUED = ("UP", "LO", "FX", "LI", "UI", *_SEMI)
_BARE = {"FR": (-inf, inf), "MI": (-inf, nan), "PL": (nan, inf), "BV": (0.0, 1.0)}
"""The lower and the upper bound that a kind without a value sets; NaN where it sets none."""
_NARROW_BARE = {**_BARE, "MI": (-inf, 0.0), "PL": (0.0, inf)}
_KINDS = (*_VALUED, *_BARE)


class Bounds:
    def __init__(self, draft: Draft, sets: Sets) -> None:
        self._draft, self._sets = draft, sets
        # Each holds the line at which a column became so.
        self._negative: dict[int, int] = {}
        self._capped_by_mi: dict[int, int] = {}
        self._continuous: set[int] = set()

    def read(self, records: Records) -> None:
        kinds = self._keep_valued(records, _keep_well_formed(records))
        at = self._name_positions(records, kinds)
        inside = self._sets.in_first(records, at - 1, named=at - records.starts == 2)
        records.keep(inside)
        kinds, at = kinds[inside], at[inside]
        columns = self._columns(records, at)
        self._draft.integer.update(columns[_among(kinds, "BV", "LI", "UI", "SI")].tolist())
        self._mark_semi(records, kinds, columns)
        valued, values = _among(kinds, *_VALUED), np.full(len(at), nan)
        numbers = records.numbers(at[valued] + 1, finite=False)
        values[valued] = records.limits(numbers, records.starts[valued])
        self._state(records, kinds, columns, values)

    def finish(self, marked: Mapping[int, int]) -> None:
        """Fill in the bounds that the file leaves open. `marked` has the lines of integers."""
        draft = self._draft
        names = draft.columns.names
        draft.integer.update(marked)

        def warn(column: int, line: int, fault: str) -> None:
            draft.warn(fault, f"'{names[column]}' {fault}", lambda: Place(draft.file, line, 1))

        for column, line in self._capped_by_mi.items():
            warn(column, line, "has MI and no upper bound, for which SMS++ takes 0")
        if draft.narrow:
            return
        for column, line in self._negative.items():
            if isnan(draft.lower[column]) and draft.upper[column] < 0:
                draft.lower[column] = -inf
                fault = "has only a negative upper bound, so its lower bound is read as -infinity"
                warn(column, line, f"{fault}; HiGHS, GLPK and SCIP keep 0")
        for column, line in marked.items():
            if column in self._continuous:
                warn(column, line, "is an integer with SC, so semi-integer; HiGHS drops the marker")
            if not isnan(draft.upper[column]):
                continue
            if isnan(draft.lower[column]):
                draft.upper[column] = 1.0
                warn(column, line, "is an integer with no bounds, read as 0 or 1 as solvers do")
            else:
                warn(column, line, "is an integer with no upper bound, for which GLPK takes 1")

    def _keep_valued(self, records: Records, kinds: Ints) -> Ints:
        """Refuse `UP set column`, which would pass for a column and a value without a set."""
        words, last = records.words, records.starts + 2
        cut = _among(kinds, *_VALUED) & (records.sizes == 3)
        known = self._draft.columns.find(words, last[cut]) != UNKNOWN
        cut[cut] = known & np.isnan(words.floats(last[cut]))
        records.fail(
            last[cut] + 1, lambda k: f"the bound {words[k - 3]} of '{words[k - 1]}' has no value"
        )
        records.keep(~cut)
        return np.asarray(kinds[~cut])

    def _mark_semi(self, records: Records, kinds: Ints, columns: Ints) -> None:
        semi, draft = _among(kinds, *_SEMI), self._draft
        lines = records.words.line_numbers(records.starts[semi])
        for column, line in zip(columns[semi].tolist(), lines.tolist(), strict=True):
            draft.semi[column] = partial(Place, draft.file, line, 1)
        self._continuous.update(columns[_among(kinds, "SC")].tolist())

    def _name_positions(self, records: Records, kinds: Ints) -> Ints:
        """The name of the set may be missing, and a kind without a value may have one anyway.

        So `BV a b` is read as a set and a column, unless `a` is a column and `b` is not.
        """
        words, sizes, valued = records.words, records.sizes, _among(kinds, *_VALUED)
        at: Ints = records.starts + np.where(valued, sizes - 2, np.minimum(sizes - 1, 2))
        ambiguous, columns = ~valued & (sizes == 3), self._draft.columns
        known = columns.find(words, at[ambiguous] - 1) != UNKNOWN
        sets = set(words.spellings(at[ambiguous] - 1)[0])
        if known.any() or (sets and not sets.isdisjoint(words.strings(at))):
            self._step_back_to_columns(records, at, ambiguous)
        return at

    def _step_back_to_columns(self, records: Records, at: Ints, ambiguous: Bools) -> None:
        """Go line by line, since a line of the first set may add the column that decides."""
        words, known, added = records.words, self._draft.columns, set[str]()
        first, inside = self._sets.first.get(records.section), self._sets.inside
        names = zip(words.strings(at - 1), words.strings(at), strict=True)
        for line, (before, name) in enumerate(names):
            column_before, column_here = (each in known or each in added for each in (before, name))
            if ambiguous[line] and column_before and not column_here:
                at[line] -= 1
                continue
            if before and at[line] - records.starts[line] == 2:
                first = first or before
                inside = before == first
            if inside:
                added.add(name)

    def _columns(self, records: Records, at: Ints) -> Ints:
        known = len(self._draft.columns)
        columns = self._draft.columns.add(records.words, at)
        records.warn(
            "new column",
            at[first_mentions(columns, known)],
            lambda k: (
                f"'{records.words[k]}' has a bound but is not in COLUMNS; some solvers refuse that"
            ),
        )
        return columns

    def _state(self, records: Records, kinds: Ints, columns: Ints, values: Floats) -> None:
        draft, starts = self._draft, records.starts
        lower = np.where(_among(kinds, "LO", "LI", "FX"), values, nan)
        upper = np.where(_among(kinds, "UP", "UI", "FX", *_SEMI), values, nan)
        for kind, bounds in (_NARROW_BARE if draft.narrow else _BARE).items():
            chosen = _among(kinds, kind)
            lower[chosen], upper[chosen] = bounds
        changes = _changes(draft.lower, columns, lower), _changes(draft.upper, columns, upper)
        lines = records.words.line_numbers(starts)
        if draft.narrow:
            reset = starts[_among(kinds, "PL") & changes[0]]
            records.warn("PL", reset, "SMS++ lets PL reset the lower bound to 0")
            stated = ~np.isnan(upper)
            self._track_mi(columns[stated], lines[stated], _among(kinds[stated], "MI"))
            return
        twice = np.sort(np.concatenate([starts[changed] for changed in changes]))
        message = "a bound is given twice; the last counts, but HiGHS keeps the first"
        records.warn("bound twice", twice, message)
        negative = _among(kinds, "UP", "UI") & (values < 0)
        self._negative |= zip(columns[negative].tolist(), lines[negative].tolist(), strict=True)

    def _track_mi(self, columns: Ints, lines: Ints, is_mi: Bools) -> None:
        """Of lines that set an upper bound, remember each MI until another line overrules it."""
        if self._capped_by_mi or is_mi.any():
            for column, line, caps in zip(columns.tolist(), lines.tolist(), is_mi, strict=True):
                if caps:
                    self._capped_by_mi[column] = line
                else:
                    self._capped_by_mi.pop(column, None)


def _keep_well_formed(records: Records) -> Ints:
    """Refuse lines of no known kind or of the wrong length, and return the kinds of the rest."""
    words, starts, sizes = records.words, records.starts, records.sizes
    kinds = records.kinds(_KINDS)
    records.fail(
        starts[kinds == UNKNOWN],
        lambda k: f"'{words[k]}' is not a kind of bound",
        lambda _: f"the kinds are {', '.join(sorted({*_VALUED, *_BARE}))}",
    )
    fits = (sizes >= 2 + _among(kinds, *_VALUED)) & (sizes <= 4)
    for kind in (*_VALUED, *_BARE) if not fits.all() else ():
        value = " and a value" if kind in _VALUED else ""
        at_fault = (starts + np.minimum(sizes, 4))[_among(kinds, kind) & ~fits]
        records.fail(at_fault, f"a bound {kind} needs the name of a set, a column{value}")
    kept = fits & _among(kinds, *_VALUED, *_BARE)
    records.keep(kept)
    return kinds[kept]


def _among(kinds: Ints, *names: str) -> Bools:
    # The last entry is the one that `UNKNOWN` picks.
    return np.array([*(kind in names for kind in _KINDS), False]).take(kinds)


def _changes(stated: Stated, columns: Ints, values: Floats) -> Bools:
    """State the values, and say which of them overrule a different one."""
    replaced = stated.replace(columns, values)
    return np.asarray(~np.isnan(replaced) & (replaced != values))
