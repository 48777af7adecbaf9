"""Constraints that are stated in parts: masked at some steps, or with a row apart for one."""

from __future__ import annotations

from collections.abc import Container, Iterator

import numpy as np

from energyconv.units.recogniser.problem import Row, SeriesProblem, Term
from energyconv.units.recogniser.tables import ZERO


def join_partial_rows(problem: SeriesProblem) -> None:
    """Fill the gaps of a constraint with others of its component, such as one for step 0."""
    for row in problem.each_row():
        _unmask(row)
        if not row.present.any():
            problem.remove(row)
        elif problem.steps == 2 and row.total:
            _as_second_step(row)
    partial = [row for row in problem.rows if row.total or not row.present.all()]
    order = {row: k for k, row in enumerate(partial)}
    pairs = [(row, part) for part in partial for row in _rows_to_fill(part, order)]
    pairs.sort(key=lambda pair: (*_distance(*pair), order[pair[0]]))
    for row, part in pairs:
        if row in problem.rows and part in problem.rows:
            _join(problem, row, _at_gap(part, row) if part.total else part, part)


def _rows_to_fill(part: Row, partial: Container[Row]) -> Iterator[Row]:
    """Yield the rows of a part's component that have gaps and may read all of its variables."""
    for row in min((var.rows for var in part.vars), key=len):
        if row is not part and row in partial and not row.total and row.node == part.node:
            yield row


def _unmask(row: Row) -> None:
    """Take out the steps at which a mask has left no variable, and nothing that could fail."""
    if not row.total and not any(value.all() for value in row.terms.values()):
        used = np.any([value != 0 for value in row.terms.values()], axis=0)
        row.sides = row.sides.only(used | ~row.sides.contains(ZERO))


def _as_second_step(row: Row) -> None:
    """With two steps, a level's balance for all but the first comes as a total. Undo that."""
    carried = [term for term, value in row.terms.items() if value[0].any()]
    if len(carried) != 1 or len(row.terms) < 2 or any(var.scalar for var in row.vars):
        return
    second, [(level, _)] = np.array([[False], [True]]), carried
    if row.equality and row.terms[Term(level)][1].all():
        before = second * row.terms[Term(level)][0]
        row.terms = {term: second * x for term, x in row.terms.items()} | {Term(level, 1): before}
        row.sides, row.total, row.constants = row.sides.only(second), False, {}
        row.index()


def _distance(row: Row, part: Row) -> tuple[int, int]:
    """Rank the rows that a part may join: first by shared variables, then by completeness."""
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


def _join(problem: SeriesProblem, row: Row, part: Row | None, original: Row) -> None:
    if part is None or (part.present & row.present).any() or part.equality != row.equality:
        return
    if part.terms.keys() <= row.terms.keys():
        for term, value in row.terms.items():
            row.terms[term] = np.where(part.present, part.terms.get(term, 0.0), value)
        row.sides &= part.sides
        problem.remove(original)
