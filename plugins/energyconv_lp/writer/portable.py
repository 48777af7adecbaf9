"""Restate a problem without the forms that solvers refuse or misread. Every step is exact."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from energyconv.codes import PORTABILITY
from energyconv.compile import Block, Problem, compile_system
from energyconv.diagnostics import Log
from energyconv.ir import System
from energyconv.ir.flat import INFINITE, Bools, Floats, Ints
from energyconv.passes.tightening import rows_to_bounds
from energyconv.solving.programs import entries_in, with_plain_bounds
from energyconv.solving.scaling import HUGE, TINY
from energyconv.solving.wording import describe
from energyconv_lp import codes
from energyconv_lp.writer.names import CEILING, FLOOR, WHOLE, Names, Naming


class Portable(NamedTuple):
    """A problem with a column and a row at least, no constant, and a finite side in each row.

    It was made from `compiled`, and `origins` has for each of its rows the number of that one's
    row; past the last, if the row is new.
    """

    problem: Problem
    columns: Names
    rows: Names
    compiled: Problem
    origins: Ints


@dataclass
class Findings:
    """Where the lowering puts what a report has to say."""

    log: Log = field(default_factory=Log)
    renamed: dict[str, str] = field(default_factory=dict)


def portable(
    system: System,
    findings: Findings,
    source: Problem | None,
    *,
    is_legal: Callable[[str], object],
    has_ranges: bool,
    fix_by_rows: bool = False,
) -> Portable:
    """`source` is the compiled system, if the caller has it already."""
    problem = compiled = _with_bounds_as_bounds(system, source)
    _warn_of_extremes(problem, findings.log)
    if problem.constant or not problem.column_count:
        problem = _constant_to_column(problem)
    if fix_by_rows:
        problem = _fixings_to_rows(problem)
    problem, rows, origins = _sided_rows(problem, has_ranges, findings.log)
    flat = len(system.elements) == 1 and all(model.flat for model in system.instances)
    judge, renamed = is_legal if flat else None, findings.renamed
    columns = Naming(problem, "v_", judge, renamed).names((each, None) for each in problem.columns)
    row_names = Naming(problem, "c_", judge, renamed).names(rows)
    return Portable(problem, columns, row_names, compiled, origins)


def _with_bounds_as_bounds(system: System, source: Problem | None) -> Problem:
    """Compile, with the unnamed rows that only limit a variable as its bounds.

    A language without bounds has no other way to say them, and as rows they double the file.
    """
    bounded = rows_to_bounds(system, rows=lambda row: not row.named)
    if bounded is not system:
        problem = with_plain_bounds(compile_system(bounded))
        # GLPK refuses bounds that cross, and finds rows that cross infeasible.
        if not (problem.lower > problem.upper).any():
            return problem
    return with_plain_bounds(source or compile_system(system))


def _constant_to_column(problem: Problem) -> Problem:
    return replace(
        problem,
        columns=(*problem.columns, _lone("one", problem.column_count)),
        lower=np.append(problem.lower, 1.0),
        upper=np.append(problem.upper, 1.0),
        integer=np.append(problem.integer, False),
        cost=np.append(problem.cost, problem.constant),
        constant=0.0,
    )


def _fixings_to_rows(problem: Problem) -> Problem:
    """Replace equal bounds by an equation on a free column."""
    fixed = problem.lower == problem.upper
    columns = np.flatnonzero(fixed)
    start, count = problem.row_count, len(columns)
    block = Block("fixed", [""], start, np.zeros(count, dtype=np.int32), index=columns)
    freed = replace(
        problem,
        lower=np.where(fixed, -np.inf, problem.lower),
        upper=np.where(fixed, np.inf, problem.upper),
    )
    return _with_equations(freed, block, columns, 1.0, problem.lower[columns]) if count else problem


def _sided_rows(
    problem: Problem, has_ranges: bool, log: Log
) -> tuple[Problem, list[tuple[Block, Ints | None]], Ints]:
    """Leave out rows without a side, and split the ranges that the format cannot state."""
    sided = np.isfinite(problem.row_lower) | np.isfinite(problem.row_upper)
    if not sided.all():
        first = problem.row_label(int(np.argmin(sided)))
        message = (
            f"rows with no finite side are left out: {np.sum(~sided):,}, first {describe(first)}"
        )
        log.note(codes.FREE_ROWS, message, first.place)
    if not sided.any():
        none = _lone("none", problem.row_count)
        problem = _with_equations(problem, none, np.zeros(1, dtype=np.int32), 0.0, np.zeros(1))
        sided = np.append(sided, True)
    split = _ranges_to_split(problem.row_lower, problem.row_upper, has_ranges)
    if sided.all() and not split.any():
        return problem, [(block, None) for block in problem.rows], np.arange(problem.row_count)
    rows = np.repeat(np.arange(problem.row_count), sided.astype(np.intp) + split)
    halves = np.where(split[rows], np.where(np.diff(rows, prepend=-1), FLOOR, CEILING), WHOLE)
    starts, entries = entries_in(problem, rows)
    blocks = list(_blocks_of(problem, rows, halves))
    written = replace(
        problem,
        rows=tuple(block for block, _ in blocks),
        row_lower=np.where(halves == CEILING, -np.inf, problem.row_lower[rows]),
        row_upper=np.where(halves == FLOOR, np.inf, problem.row_upper[rows]),
        starts=starts,
        indices=problem.indices[entries],
        values=problem.values[entries],
    )
    return written, blocks, rows


def _ranges_to_split(lower: Floats, upper: Floats, has_ranges: bool) -> Bools:
    ranged: Bools = np.isfinite(lower) & np.isfinite(upper) & (lower != upper)
    if has_ranges:
        ranged &= (lower > upper) | (upper >= lower + INFINITE)
    return ranged


def _blocks_of(problem: Problem, rows: Ints, halves: Ints) -> Iterator[tuple[Block, Ints | None]]:
    for block in problem.rows:
        first, last = np.searchsorted(rows, [block.start, block.span.stop]).tolist()
        own = rows[first:last] - block.start
        step, index, scenario = (
            None if axis is None else axis[own]
            for axis in (block.step, block.index, block.scenario)
        )
        names = None if block.names is None else [block.names[k] for k in own.tolist()]
        taken = Block(block.name, block.nodes, first, block.node[own], step, index, scenario, names)
        if len(taken):
            yield taken, halves[first:last] if halves[first:last].any() else None


def _with_equations(
    problem: Problem, block: Block, columns: Ints, factor: float, sides: Floats
) -> Problem:
    """Add the rows `factor * x[columns[k]] = sides[k]`."""
    return replace(
        problem,
        rows=(*problem.rows, block),
        row_lower=np.append(problem.row_lower, sides),
        row_upper=np.append(problem.row_upper, sides),
        starts=np.append(problem.starts, problem.starts[-1] + 1 + np.arange(len(columns))),
        indices=np.append(problem.indices, columns),
        values=np.append(problem.values, np.full(len(columns), factor)),
    )


def _lone(name: str, start: int) -> Block:
    return Block(name, [""], start, np.zeros(1, dtype=np.int32))


def _warn_of_extremes(problem: Problem, log: Log) -> None:
    values = problem.values
    for odd, fate in (
        ((values <= TINY) & (values >= -TINY), "HiGHS and SCIP take as 0"),
        ((values >= HUGE) | (values <= -HUGE), "HiGHS refuses"),
    ):
        if odd.any():
            entry = int(odd.argmax())
            row = problem.row_label(int(np.searchsorted(problem.starts, entry, side="right")) - 1)
            message = f"{describe(row)} has the coefficient {values[entry]:g}, which {fate}"
            log.warn(PORTABILITY, message, row.place)
    for label, limits in (
        (problem.column_label, (problem.lower, problem.upper)),
        (problem.row_label, (problem.row_lower, problem.row_upper)),
    ):
        for each in limits:
            if (odd := np.isfinite(each) & ((each >= INFINITE) | (each <= -INFINITE))).any():
                first = label(int(odd.argmax()))
                message = (
                    f"{describe(first)} has the limit {each[odd][0]:g}, "
                    "which most solvers take as infinite and GLPK does not"
                )
                log.warn(PORTABILITY, message, first.place)
