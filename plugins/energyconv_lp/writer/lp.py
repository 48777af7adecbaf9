"""Write LP, with one term on each line."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import partial

import numpy as np

from energyconv.compile import Problem
from energyconv.ir import Quadratic, System
from energyconv.ir.flat import Ints
from energyconv.writing import WriteContext
from energyconv_lp.document.keywords import LP_WORDS
from energyconv_lp.writer.names import Names, clean
from energyconv_lp.writer.portable import Findings, Portable, portable
from energyconv_lp.writer.text import choose, in_order, lines, numbers, save, spans, where

# To some reader, a name that starts with e, inf or nan is part of a number.
_NAME = re.compile(r"(?!e|inf|nan)[a-z_][a-z0-9_.(),]*", re.I | re.A)


def write(system: System, context: WriteContext) -> None:
    narrow = bool(context.options.get("narrow"))
    model = lowered(system, Findings(context.log, context.report.renamed), narrow=narrow)
    save(_text(model, narrow), context.output)


def lowered(
    system: System, findings: Findings, source: Problem | None = None, narrow: bool = False
) -> Portable:
    legal = partial(_is_legal, shortest=2 if narrow else 1)
    return portable(system, findings, source, is_legal=legal, has_ranges=False, fix_by_rows=narrow)


def _is_legal(name: str, shortest: int) -> bool:
    taken = name.lower() in LP_WORDS or name == "obj"
    return len(name) >= shortest and not taken and _NAME.fullmatch(name) is not None


def _text(model: Portable, narrow: bool) -> Iterator[bytes]:
    problem, columns, rows, *_ = model
    plus = b" + " if narrow else b" +"
    sense = "Minimize" if problem.sign > 0 else "Maximize"
    yield f"\\Problem name: {clean(problem.name)}\n{sense}\n obj:\n".encode()
    yield from _costs(problem, columns, plus)
    yield from _quadratic(problem, columns, plus, narrow)
    yield b"Subject To\n"
    yield from _rows(problem, columns, rows, plus)
    yield b"Bounds\n"
    yield from _bounds(problem, columns, narrow)
    if problem.integer.any():
        yield b"General\n"
        yield from (lines(b" ", *columns.at(span), b"\n") for span in where(problem.integer))
    yield b"End\n"


def _costs(problem: Problem, columns: Names, plus: bytes) -> Iterator[bytes]:
    def terms(span: Ints) -> bytes:
        costs = problem.sign * problem.cost[span]
        return lines(
            choose([plus, b" "], costs < 0), numbers(costs), b" ", *columns.at(span), b"\n"
        )

    return in_order(terms, spans(problem.column_count))


def _quadratic(problem: Problem, columns: Names, plus: bytes, narrow: bool) -> Iterator[bytes]:
    if problem.quadratic is None:
        return
    yield b" + [\n"
    for span in spans(len(problem.quadratic.values)):
        first, second, values = Quadratic._make(each[span] for each in problem.quadratic)
        values = 2 * problem.sign * values
        square = (first == second) & narrow
        partner = (np.where(square, b"", piece) for piece in columns.at(second))
        signs = choose([plus, b" "], (values < 0) | (span == 0))
        times = choose([b" * ", b"^2"], square)
        yield lines(signs, numbers(values), b" ", *columns.at(first), times, *partner, b"\n")
    yield b" ] / 2\n"


def _rows(problem: Problem, columns: Names, rows: Names, plus: bytes) -> Iterator[bytes]:
    """Write a line for each term, the first led by the row's name and the last ended by its side.

    A row without terms gets `0` times the first column.
    """
    sizes = np.diff(problem.starts)
    first_lines = np.concatenate([[0], np.cumsum(np.maximum(sizes, 1))])

    def terms(span: Ints) -> bytes:
        row = first_lines.searchsorted(span, side="right") - 1
        rank = span - first_lines[row]
        real = np.flatnonzero(sizes[row])
        entry = problem.starts[row[real]] + rank[real]
        values, column = np.zeros(len(span)), np.zeros(len(span), dtype=np.intp)
        values[real], column[real] = problem.values[entry], problem.indices[entry]
        opens, closes = rank == 0, span + 1 == first_lines[row + 1]
        stem, suffix = rows.at(row)
        stem[~opens], suffix[~opens] = b"", b""
        lower, upper = problem.row_lower[row], problem.row_upper[row]
        relation = np.where(lower == upper, 3, 1 + np.isinf(lower)) * closes
        side = numbers(np.where(closes, np.where(np.isinf(lower), upper, lower), 0))
        side[~closes] = b""
        return lines(
            *(b" ", stem, suffix, choose([b"", b":"], opens)),
            *(choose([plus, b" "], values < 0), numbers(values), b" ", *columns.at(column)),
            *(choose([b"", b" >= ", b" <= ", b" = "], relation), side, b"\n"),
        )

    return in_order(terms, spans(int(first_lines[-1])))


def _bounds(problem: Problem, columns: Names, narrow: bool) -> Iterator[bytes]:
    """Write one line for each column: `l <= v <= u`, `v = k` or `v free`."""
    endings = [b" <= ", b"" if narrow else b" <= +inf", b" = ", b" free"]

    def limits(span: Ints) -> bytes:
        lower, upper = problem.lower[span], problem.upper[span]
        fixed, above = lower == upper, np.isinf(upper)
        free = above & np.isinf(lower)
        floor, ceiling = numbers(lower), numbers(upper)
        floor[fixed | free], ceiling[above] = b"", b""
        ending = choose(endings, above + 2 * (fixed | free))
        lead = choose([b" <= ", b""], fixed | free)
        return lines(b" ", floor, lead, *columns.at(span), ending, ceiling, b"\n")

    return in_order(limits, spans(problem.column_count))
