"""Write free MPS."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from energyconv.compile import Problem
from energyconv.ir import Quadratic, System
from energyconv.ir.flat import Ints
from energyconv.writing import WriteContext
from energyconv_lp.document.keywords import MPS_SECTIONS
from energyconv_lp.writer.names import Names, clean
from energyconv_lp.writer.portable import Findings, Portable, portable
from energyconv_lp.writer.text import CHUNK, choose, in_order, lines, numbers, save, spans, where

_NAME = re.compile(r"""(?![$*+-])(?:(?!['"])[!-~])+""")
_TAKEN = MPS_SECTIONS | {"OBJ", "RNG", "BND", "MARKER"}
_OPEN, _CLOSE = b" MARKER 'MARKER' 'INTORG'\n", b" MARKER 'MARKER' 'INTEND'\n"


def write(system: System, context: WriteContext) -> None:
    narrow = bool(context.options.get("narrow"))
    model = lowered(system, Findings(context.log, context.report.renamed))
    if narrow and model.problem.quadratic is not None:
        context.refuse("this dialect of MPS has no quadratic costs", system.place)
        return
    if model.problem.sign < 0:
        context.flip_sign()
    save(_text(model, narrow), context.output)


def lowered(system: System, findings: Findings, source: Problem | None = None) -> Portable:
    return portable(system, findings, source, is_legal=_is_legal, has_ranges=True)


def _is_legal(name: str) -> bool:
    return _NAME.fullmatch(name) is not None and name.upper() not in _TAKEN


def _text(model: Portable, narrow: bool) -> Iterator[bytes]:
    problem, columns, rows, *_ = model
    lower, upper = problem.row_lower, problem.row_upper
    yield b"NAME\n" if narrow else f"NAME {clean(problem.name) or 'model'} FREE\n".encode()
    ranged = np.isfinite(lower) & np.isfinite(upper) & (lower != upper)
    at_most = np.isinf(lower)
    # A range starts from its lower side, unless only the upper lets the other be found again.
    low, high = lower[ranged], upper[ranged]
    at_most[ranged] = (low + (high - low) != high) & (np.abs(high) < np.abs(low))

    def kinds(span: Ints) -> bytes:
        chosen = np.where(lower[span] == upper[span], 2, at_most[span])
        return lines(choose([b" G ", b" L ", b" E "], chosen), *rows.at(span), b"\n")

    def sides(span: Ints) -> bytes:
        values = numbers(np.where(at_most[span], upper[span], lower[span]))
        return lines(b" RHS ", *rows.at(span), b" ", values, b"\n")

    yield b"ROWS\n N obj\n"
    yield from in_order(kinds, spans(problem.row_count))
    yield b"COLUMNS\n"
    yield from _columns(problem, columns, rows)
    yield b"RHS\n"
    yield from in_order(sides, where(np.where(at_most, upper != 0, lower != 0)))
    if ranged.any():
        yield b"RANGES\n"
        for span in where(ranged):
            yield lines(b" RNG ", *rows.at(span), b" ", numbers(upper[span] - lower[span]), b"\n")
    yield b"BOUNDS\n"
    yield from _bounds(problem, columns)
    yield from _quadratic(problem, columns)
    yield b"ENDATA\n"


def _columns(problem: Problem, columns: Names, rows: Names) -> Iterator[bytes]:
    keys, row_of = in_order(lambda work: work(problem), (_by_column, Problem.entry_rows))

    def entries(start: int) -> bytes:
        chunk = keys[start : start + CHUNK]
        column, entry = chunk >> 32, (chunk & 0xFFFFFFFF) - 1
        values, row = problem.cost.take(column), np.zeros(len(chunk), dtype=np.intp)
        inner = np.flatnonzero(entry >= 0)
        values[inner], row[inner] = problem.values.take(entry[inner]), row_of.take(entry[inner])
        stems, suffixes = rows.at(row)
        stems[entry < 0], suffixes[entry < 0] = b"obj", b""
        integer = problem.integer.take(column)
        was_integer = start > 0 and problem.integer[keys[start - 1] >> 32]
        turns = integer != np.append(was_integer, integer[:-1])
        lead = (
            choose([b" ", _CLOSE + b" ", _OPEN + b" "], turns * (1 + integer))
            if turns.any()
            else b" "
        )
        return lines(lead, *columns.at(column), b" ", stems, suffixes, b" ", numbers(values), b"\n")

    # Short names alone must still leave room for the objective's.
    rows = rows._replace(stems=np.append(rows.stems, b"obj"))
    yield from in_order(entries, range(0, len(keys), CHUNK))
    if problem.integer[-1]:
        yield _CLOSE


def _by_column(problem: Problem) -> Ints:
    """Return `column << 32 | entry + 1` for each line in order. A cost counts as entry -1.

    A column in no row gets a cost line even for 0, or it would not exist.
    """
    unused = np.ones(problem.column_count, dtype=bool)
    unused[problem.indices] = False
    costed = np.flatnonzero(unused | (problem.cost != 0))
    keys = np.concatenate([problem.indices, costed], dtype=np.int64)
    keys <<= 32
    for span in spans(len(problem.indices)):
        keys[span[0] : span[-1] + 1] += span + 1
    keys.sort(kind="stable")  # It merges runs, of which the keys have few and long ones.
    return keys


def _bounds(problem: Problem, columns: Names) -> Iterator[bytes]:
    """Write all but the defaults of a continuous column, 0 and infinity, on which solvers agree.

    The order matters: some readers let MI, PL or a negative UP reset the other bound.
    """

    def records(span: Ints) -> Iterator[bytes]:
        lower, upper, integer = problem.lower[span], problem.upper[span], problem.integer[span]
        fixed, below, above = lower == upper, np.isinf(lower), np.isinf(upper)
        for kind, chosen, values in (
            (b" FX BND ", fixed, lower),
            (b" FR BND ", below & above, None),
            (b" MI BND ", below & ~above, None),
            (b" PL BND ", above & ~below & integer, None),
            (b" UP BND ", ~fixed & ~above, upper),
            (b" LO BND ", ~fixed & ~below & ((lower != 0) | integer | (upper < 0)), lower),
        ):
            if chosen.any():
                number = () if values is None else (b" ", numbers(values[chosen]))
                yield lines(kind, *columns.at(span[chosen]), *number, b"\n")

    return in_order(lambda span: b"".join(records(span)), spans(problem.column_count))


def _quadratic(problem: Problem, columns: Names) -> Iterator[bytes]:
    if problem.quadratic is not None:
        yield b"QUADOBJ\n"
        for span in spans(len(problem.quadratic.values)):
            first, second, values = Quadratic._make(each[span] for each in problem.quadratic)
            entries = numbers(np.where(first == second, 2 * values, values))
            yield lines(b" ", *columns.at(first), b" ", *columns.at(second), b" ", entries, b"\n")
