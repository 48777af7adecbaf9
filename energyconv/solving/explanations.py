"""Say why a problem has no optimum, in the terms of its source."""

from __future__ import annotations

import time
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from energyconv.compile import Label, Problem
from energyconv.diagnostics import Code, Log
from energyconv.ir.flat import INFINITE
from energyconv.solving import codes
from energyconv.solving.conflicts import Conflict, find_conflict
from energyconv.solving.engine import Settings
from energyconv.solving.programs import with_reachable_limits
from energyconv.solving.scaling import rescaled
from energyconv.solving.wording import describe, label_json, row_text

_MOST_SHOWN, _MOST_LISTED = 20, 1000


class _Member(NamedTuple):
    kind: str
    label: Label
    text: str


def explain_infeasible(problem: Problem, seconds: float, log: Log) -> dict[str, object]:
    """Log a conflict that can be found in the given time, and return it for `details`."""
    conflict = find_conflict(_solvable(problem), _within(seconds))
    if conflict is None:
        log.error(codes.INFEASIBLE, "the model is infeasible; no conflict was found in time")
        return {}
    size = conflict.size
    verdict = "this cannot hold" if size == 1 else f"these {size:,} conditions cannot all hold"
    caveat = "" if conflict.irreducible else ", and time ran out before the list was shortest"
    log.error(codes.INFEASIBLE, f"the model is infeasible: {verdict}{caveat}")
    members = _report(_members(problem, conflict), size, codes.CONFLICT, log)
    return {"conflict": {"irreducible": conflict.irreducible, "size": size, "members": members}}


def explain_unbounded(problem: Problem, seconds: float, log: Log) -> dict[str, object]:
    """Log variables that run away together, and return them for `details`."""
    from energyconv.solving.rays import improving_ray

    ray = improving_ray(_solvable(problem), _within(seconds))
    if ray is None:
        log.error(codes.UNBOUNDED, "the model is unbounded; no cause was found in time")
        return {}
    moving = np.flatnonzero(ray)
    log.error(
        codes.UNBOUNDED,
        "the model is unbounded: the objective improves for ever as these variables move",
        hint=f"a bound is missing, or a cost has the wrong sign; {INFINITE:g} counts as no bound",
    )

    def runaway(column: int) -> _Member:
        label, kind = problem.column_label(column), "rises" if ray[column] > 0 else "falls"
        return _Member(kind, label, f"{describe(label)} {kind} without end")

    members = _report(map(runaway, moving.tolist()), len(moving), codes.RUNAWAY, log)
    return {"runaway": {"size": len(moving), "members": members}}


def _members(problem: Problem, conflict: Conflict) -> Iterator[_Member]:
    for row in conflict.rows.tolist():
        label = problem.row_label(row)
        yield _Member(
            "constraint", label, f"constraint {describe(label)}: {row_text(problem, row)}"
        )
    for kind, columns, bounds, relation in (
        ("lower_bound", conflict.lower, problem.lower, "at least"),
        ("upper_bound", conflict.upper, problem.upper, "at most"),
    ):
        for column in columns.tolist():
            label = problem.column_label(column)
            yield _Member(kind, label, f"{describe(label)} is {relation} {bounds[column]:.10g}")
    for column in conflict.integer.tolist():
        label = problem.column_label(column)
        yield _Member("integer", label, f"{describe(label)} is a whole number")


def _report(members: Iterator[_Member], size: int, code: Code, log: Log) -> list[object]:
    listed = list(islice(members, _MOST_LISTED))
    for member in listed[:_MOST_SHOWN]:
        log.note(code, member.text, member.label.place)
    if size > _MOST_SHOWN:
        log.note(code, f"and {size - _MOST_SHOWN:,} more", hint=f"--json lists {len(listed):,}")
    return [{"kind": member.kind, **label_json(member.label)} for member in listed]


def _solvable(problem: Problem) -> Problem:
    """Scale as the solve did, whose warnings are already in the log."""
    scaled, _ = rescaled(with_reachable_limits(problem), Log())
    return scaled


def _within(seconds: float) -> Settings:
    return Settings(deadline=time.monotonic() + seconds)
