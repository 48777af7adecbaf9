"""Carry the answer for a converted model back to its source.

The answer is first completed and checked in the model that was solved. Then the source takes the
values of the columns that are paired with its own, and its other columns are left to be worked out.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from energyconv.comparison.labels import has_own_names, pair_by_name
from energyconv.diagnostics import Place
from energyconv.ir.flat import Floats, Ints
from energyconv.passes.scenarios import copy_name
from energyconv.pipeline.guessing import guessed_values
from energyconv.plugin import Feature
from energyconv.registry import find_format
from energyconv.solving.accepting import accept
from energyconv.solving.answer import Answer
from energyconv.solving.checking import Verdict
from energyconv.solving.completing import confirmed
from energyconv.writing import Report


def carry_home(theirs: Answer, report: Report, ours: Answer) -> None:
    """Fill in `ours` from `theirs`, which is for the output of the conversion that `report` had."""
    solved, verdict = accept(theirs, quiet=True)
    assert solved.primal is not None and solved.objective is not None
    objective = report.objective_sign * solved.objective + report.objective_offset
    ours.digits, ours.fallback = theirs.digits, _in_converted_terms(verdict, theirs, report)
    if report.form == "generic" or Feature.EQUATIONS in find_format(report.target_format).holds:
        ours.primal = _paired_values(ours, theirs, solved.primal, report)
    else:
        ours.primal, series = guessed_values(ours, theirs, solved.primal, report)
        if not verdict.violations:
            ours.primal = confirmed(ours.problem, ours.primal, series, objective, ours.digits)
    # An allowed loss may change the cost of the very same values.
    ours.is_exact = not any(loss.changes_optimum for loss in report.losses)
    ours.objective = None if verdict.violations else objective


def _in_converted_terms(verdict: Verdict, theirs: Answer, report: Report) -> Verdict:
    """The converted file is gone, so the misses that it has get the place of the solution."""
    place, lead = Place(str(theirs.path)), f"in the {report.target_format} model, "
    worst = (
        each._replace(text=lead + each.text, place=place, facts=None) for each in verdict.worst
    )
    return verdict._replace(worst=tuple(worst))


def _paired_values(ours: Answer, theirs: Answer, values: Floats, report: Report) -> Floats:
    """Equations and matrices keep the source's variables, under the names that the report gives."""
    source, target = ours.problem, theirs.problem
    if has_own_names(target.columns):
        partners = pair_by_name(source, source.columns, target, target.columns)
    else:
        partners = np.full(source.column_count, -1)
        for mine, other in _namesakes(ours, theirs, report):
            partners[mine] = other
    return np.append(values, np.nan)[partners]


def _namesakes(ours: Answer, theirs: Answer, report: Report) -> Iterator[tuple[Ints, Ints]]:
    system, renamed = ours.system, report.renamed
    copied = len(system.scenarios) > len(theirs.system.scenarios)
    for node, variable, mine in ours.variables():
        for k in range(mine.shape[1] if copied else 1):
            copy = copy_name(system, node, k) if copied else node
            owners = copy, node, system.elements[node].model.name
            keys = (key for owner in owners if (key := f"{owner}.{variable}") in renamed)
            name = renamed[key].rpartition(".")[2] if (key := next(keys, "")) else variable
            other = theirs.columns(renamed.get(copy, copy), name)
            own = mine[:, k : k + 1] if copied else mine
            if other is not None and other.shape == own.shape:
                yield own, other
