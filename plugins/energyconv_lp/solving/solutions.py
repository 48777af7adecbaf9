"""Give a solver's values to the columns and rows of the source."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.compute as pc

from energyconv.diagnostics import Place
from energyconv.errors import InvalidInputError
from energyconv.ir.flat import Floats, Ints
from energyconv.solving.answer import Answer
from energyconv.solving.checking import ABSOLUTE, Verdict
from energyconv.solving.codes import NO_DUALS
from energyconv.solving.prices import prove_optimal
from energyconv.solving.programs import objective_at
from energyconv_lp.sniff import solution_style
from energyconv_lp.solving import commercial_solvers, open_solvers
from energyconv_lp.solving.layouts import Layout, layouts
from energyconv_lp.solving.listing import Entries, Listing, Text

_READERS = {
    "highs": open_solvers.highs,
    "highs-pretty": open_solvers.highs_pretty,
    "scip": open_solvers.scip,
    "cbc": open_solvers.cbc,
    "glpk-report": open_solvers.glpk_report,
    "glpk-values": open_solvers.glpk_values,
    "gurobi": commercial_solvers.gurobi,
    "gurobi-json": commercial_solvers.gurobi_json,
    "cplex": commercial_solvers.cplex,
}
_SOLVERS_OWN = r"^(quadobjvar|qmatrixvar|(MPS_)?Rg.+)$"
"""Columns that SCIP adds for quadratic costs, and Gurobi and CPLEX for ranges."""
_SAMPLE = 1 << 16


def read(path: Path, answer: Answer) -> None:
    text = Text(answer)
    style = solution_style(text.data[:_SAMPLE].decode(errors="replace"))
    listing = _READERS[style or "gurobi"](text)
    layout, values, duals = _fitted(listing, answer)
    problem, width = answer.problem, min(len(values), answer.problem.column_count)
    answer.unlisted[:width], values = np.isnan(values[:width]), np.nan_to_num(values)
    answer.primal[:width], answer.digits = values[:width], listing.digits
    if len(values) > width and abs(values[-1] - 1) > ABSOLUTE:
        fault = f"'{layout.columns[-1]}' is {values[-1]:.10g}; it carries a constant, and must be 1"
        answer.verdict = Verdict.of(abs(values[-1] - 1), fault, Place(str(path)))
    sign = _sign(listing, layout, values, duals)
    if listing.objective is not None:
        answer.objective = problem.sign * sign * listing.objective
    if duals is not None:
        rows, sums = layout.origins + 1, problem.row_count + 1
        written = np.bincount(rows, minlength=sums)[1:] > 0
        answer.duals[written] = problem.sign * sign * np.bincount(rows, duals, sums)[1:][written]
        answer.has_duals = True


def _fitted(listing: Listing, answer: Answer) -> tuple[Layout, Floats, Floats | None]:
    """Find the file that has the listing's columns, and if there is one, its rows too."""
    faults: list[InvalidInputError] = []
    without_duals = None
    for layout in layouts(answer):
        places = _places(listing.columns.names, layout.columns)
        if stranger := _stranger(listing.columns, places):
            faults.append(answer.foreign(stranger))
            continue
        try:
            values = _values(listing, places, layout, answer)
        except InvalidInputError as error:
            faults.insert(0, error)  # All its names are known here, so this says the most.
            continue
        duals = None if listing.rows is None else _duals(listing.rows, listing.cost_row, layout)
        if duals is not None or listing.rows is None:
            return layout, values, duals
        without_duals = without_duals or (layout, values, None)
    if without_duals is None:
        raise faults[0]
    message = "the file's rows are not those of the model, so its duals are left out"
    answer.log.warn(NO_DUALS, message, Place(str(answer.path)))
    return without_duals


def _stranger(columns: Entries, places: Ints) -> str | None:
    """Say what shows that the columns are not of this layout, if anything does."""
    if columns.names is None:
        counts = len(columns.values), len(places)
        return "it has {:,} columns, not {:,}".format(*counts) if counts[0] != counts[1] else None
    if (places >= 0).all():
        return None
    unknown = columns.names.filter(places < 0)
    unknown = unknown.filter(pc.invert(pc.match_substring_regex(unknown, _SOLVERS_OWN)))
    return f"the model has no column '{unknown[0]}'" if len(unknown) else None


def _values(listing: Listing, places: Ints, layout: Layout, answer: Answer) -> Floats:
    """Return a value for each column, or NaN for those past the last line of a sparse file."""
    given, count = listing.columns.values, len(layout.columns)
    mentions = np.bincount(places + 1, minlength=count + 1)[1:]
    if (mentions > 1).any():
        raise answer.fault(f"'{layout.columns[int(mentions.argmax())]}' has two values")
    if not listing.sparse and not mentions.all():
        lack = f"{np.sum(mentions == 0):,} of {count:,} columns have no value"
        first = layout.columns[int(mentions.argmin())]
        raise answer.fault(f"the file is cut short, or another model's: {lack}, first '{first}'")
    beyond = (mentions == 0) & (np.arange(count) > (places[-1] if len(places) else -1))
    return np.where(beyond, np.nan, np.bincount(places + 1, given, count + 1)[1:])


def _duals(rows: Entries, cost_row: int | None, layout: Layout) -> Floats | None:
    """A file may list the objective too, and make up names for rows that have none."""
    count = len(layout.rows)
    if rows.names is not None:
        places = _places(rows.names, layout.rows)
        if np.sum(places < 0) <= (len(places) > count):
            return np.bincount(places + 1, rows.values, count + 1)[1:].astype(float)
        if not layout.is_source:
            return None
    values = rows.values
    if len(values) > count and cost_row is not None:
        values = np.delete(values, cost_row)
    return values if len(values) == count else None


def _places(names: Any, known: Any) -> Ints:
    if names is None or (len(names) == len(known) and pc.all(pc.equal(names, known)).as_py()):
        return np.arange(len(known))
    return np.asarray(pc.index_in(names, value_set=known).fill_null(-1), dtype=np.intp)


def _sign(listing: Listing, layout: Layout, values: Floats, duals: Floats | None) -> int:
    """Return 1 if the solver minimised and -1 if not, as it may have where the source maximises."""
    problem = layout.problem
    if problem.sign > 0:
        return 1
    x = np.append(values, np.zeros(problem.column_count - len(values)))
    agreement = (listing.objective or 0) * (objective_at(problem, x) + problem.constant)
    if abs(agreement) > ABSOLUTE:
        return 1 if agreement > 0 else -1
    return 1 if duals is None or prove_optimal(problem, x, duals) else -1
