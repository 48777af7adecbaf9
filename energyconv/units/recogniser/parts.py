"""Constraints that are stated in parts: masked at some steps, or with a row apart for one."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from energyconv.units.recogniser.sheet import Row, Sheet, Term
from energyconv.units.recogniser.tables import NOTHING


def join_parts(sheet: Sheet) -> None:
    """Fill the gaps of a constraint with others of its component, such as one for step 0."""
    of_node: dict[str, list[Row]] = defaultdict(list)
    for row in sheet.rows:
        _unmask(row)
        if row.total or not row.present.all():
            of_node[row.node].append(row)
    for rows in of_node.values():
        pairs = [(row, part) for row in rows if not row.total for part in rows if part is not row]
        for row, part in sorted(pairs, key=_unlikeness):
            if row in sheet.rows and part in sheet.rows:
                _join(sheet, row, _at_gap(part, row) if part.total else part, part)


def _unmask(row: Row) -> None:
    """Take out the steps at which a mask has left no variable, and nothing that could fail."""
    if not row.total and not any(value.all() for value in row.terms.values()):
        used = np.any([value != 0 for value in row.terms.values()], axis=0)
        row.sides = row.sides.only(used | ~row.sides.contains(NOTHING))


def _unlikeness(pair: tuple[Row, Row]) -> tuple[int, int]:
    """Offer a part first to a constraint with the same variables, and the most complete one."""
    row, part = pair
    return len({*row.vars} ^ {*part.vars}), -int(row.present.sum())


def _at_gap(total: Row, row: Row) -> Row | None:
    """Return a total as a row at a step that `row` lacks, if it then reads what `row` does."""
    steps = len(row.present)
    reads = [np.flatnonzero(value.any(axis=1)) for value in total.terms.values()]
    if sum(map(len, reads)) > len(row.terms):
        return None
    for step in dict.fromkeys((0, steps - 1, *np.concatenate(reads).tolist())):
        here = np.arange(steps)[:, None] == step
        terms = {
            Term(var, 0 if var.scalar else (step - int(read)) % steps): here * value[read]
            for ((var, _), value), positions in zip(total.terms.items(), reads, strict=True)
            for read in positions
        }
        if not row.present[step].any() and terms.keys() <= row.terms.keys():
            return Row(total.node, total.name, total.place, terms, total.sides.only(here))
    return None


def _join(sheet: Sheet, row: Row, part: Row | None, original: Row) -> None:
    if part is None or (part.present & row.present).any() or part.equality != row.equality:
        return
    if part.terms.keys() <= row.terms.keys():
        for term, value in row.terms.items():
            row.terms[term] = np.where(part.present, part.terms.get(term, 0.0), value)
        row.sides &= part.sides
        sheet.remove(original)
