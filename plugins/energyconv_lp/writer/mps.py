"""Write free MPS."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from energyconv.compile import Problem
from energyconv.ir import Quadratic, System
from energyconv.ir.flat import Bools, Floats, Ints
from energyconv.writing import WriteContext
from energyconv_lp.keywords import MPS_SECTIONS
from energyconv_lp.writer.names import Names, clean
from energyconv_lp.writer.portable import Portable, portable
from energyconv_lp.writer.text import CHUNK, choose, lines, numbers, save, spans, where

_NAME = re.compile(r"""(?![$*+-])(?:(?!['"])[!-~])+""")
_TAKEN = MPS_SECTIONS | {"OBJ", "RNG", "BND", "MARKER"}
_OPEN, _CLOSE = b" MARKER 'MARKER' 'INTORG'\n", b" MARKER 'MARKER' 'INTEND'\n"


def write(system: System, context: WriteContext) -> None:
    narrow = bool(context.options.get("narrow"))
    model = portable(system, context, is_legal=_is_legal, has_ranges=True)
    if narrow and model.problem.quadratic is not None:
        context.refuse("this dialect of MPS has no quadratic costs", system.place)
        return
    if model.problem.sign < 0:
        context.flip_sign()
    save(_text(model, narrow), context.output)


def _is_legal(name: str) -> bool:
    return _NAME.fullmatch(name) is not None and name.upper() not in _TAKEN


def _text(model: Portable, narrow: bool) -> Iterator[bytes]:
    problem, columns, rows = model
    lower, upper = problem.row_lower, problem.row_upper
    yield b"NAME\n" if narrow else f"NAME {clean(problem.name) or 'model'} FREE\n".encode()
    # A range starts from its lower side, unless only the upper lets the other be found again.
    with np.errstate(invalid="ignore"):
        rounded = (lower + (upper - lower) != upper) & (np.abs(upper) < np.abs(lower))
    at_most = np.isinf(lower) | rounded
    yield b"ROWS\n N obj\n"
    for span in spans(problem.row_count):
        kinds = np.where(lower[span] == upper[span], 2, at_most[span])
        yield lines(choose([b" G ", b" L ", b" E "], kinds), *rows.at(span), b"\n")
    yield b"COLUMNS\n"
    yield from _columns(problem, columns, rows.with_name(b"obj"))
    yield b"RHS\n"
    sides = np.where(at_most, upper, lower)
    yield from _valued(b" RHS ", rows, sides != 0, sides)
    if (ranged := np.isfinite(lower) & np.isfinite(upper) & (lower != upper)).any():
        yield b"RANGES\n"
        yield from _valued(b" RNG ", rows, ranged, upper - lower)
    yield b"BOUNDS\n"
    yield from _bounds(problem, columns)
    yield from _quadratic(problem, columns)
    yield b"ENDATA\n"


def _columns(problem: Problem, columns: Names, rows: Names) -> Iterator[bytes]:
    keys, row_of = _by_column(problem), problem.entry_rows()
    was_integer = False
    for start in range(0, len(keys), CHUNK):
        chunk = keys[start : start + CHUNK]
        column, entry = chunk >> 32, (chunk & 0xFFFFFFFF) - 1
        values, row = problem.cost.take(column), np.full(len(chunk), problem.row_count)
        inner = np.flatnonzero(entry >= 0)
        values[inner], row[inner] = problem.values.take(entry[inner]), row_of.take(entry[inner])
        integer = problem.integer.take(column)
        turns = integer != np.append(was_integer, integer[:-1])
        lead = choose([b" ", _CLOSE + b" ", _OPEN + b" "], turns * (1 + integer))
        was_integer = bool(integer[-1])
        first = lead if turns.any() else b" "
        yield lines(first, *columns.at(column), b" ", *rows.at(row), b" ", numbers(values), b"\n")
    if was_integer:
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
    for span in spans(problem.column_count):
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


def _quadratic(problem: Problem, columns: Names) -> Iterator[bytes]:
    if problem.quadratic is not None:
        yield b"QUADOBJ\n"
        for span in spans(len(problem.quadratic.values)):
            first, second, values = Quadratic._make(each[span] for each in problem.quadratic)
            entries = numbers(np.where(first == second, 2 * values, values))
            yield lines(b" ", *columns.at(first), b" ", *columns.at(second), b" ", entries, b"\n")


def _valued(lead: bytes, rows: Names, chosen: Bools, values: Floats) -> Iterator[bytes]:
    for span in where(chosen):
        yield lines(lead, *rows.at(span), b" ", numbers(values[span]), b"\n")
