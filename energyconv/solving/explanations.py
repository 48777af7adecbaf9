"""Say why a problem has no optimum, in the terms of its source."""

from __future__ import annotations

import time
from collections.abc import Iterator

import numpy as np

from energyconv.compile import Problem
from energyconv.diagnostics import Code, Log
from energyconv.ir.flat import INFINITE
from energyconv.solving import codes
from energyconv.solving.conflicts import Conflict, find_conflict
from energyconv.solving.engine import Settings
from energyconv.solving.grouping import Group, Member, grouped
from energyconv.solving.programs import with_reachable_limits
from energyconv.solving.scaling import rescaled
from energyconv.solving.wording import label_json, row_text

_MOST_SHOWN, _MOST_LISTED = 20, 1000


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
    facts = _report(problem, list(_members(problem, conflict)), codes.CONFLICT, log)
    return {"conflict": {"irreducible": conflict.irreducible, **facts}}


def explain_unbounded(problem: Problem, seconds: float, log: Log) -> dict[str, object]:
    """Log variables that run away together, and return them for `details`."""
    from energyconv.solving.rays import improving_ray

    ray = improving_ray(_solvable(problem), _within(seconds))
    if ray is None:
        log.error(codes.UNBOUNDED, "the model is unbounded; no cause was found in time")
        return {}
    log.error(
        codes.UNBOUNDED,
        "the model is unbounded: the objective improves for ever as these variables move",
        hint=f"a bound is missing, or a cost has the wrong sign; {INFINITE:g} counts as no bound",
    )
    moving = [
        Member("rises" if ray[column] > 0 else "falls", column, problem.column_label(column))
        for column in np.flatnonzero(ray).tolist()
    ]
    return {"runaway": _report(problem, moving, codes.RUNAWAY, log)}


def _members(problem: Problem, conflict: Conflict) -> Iterator[Member]:
    for kind, numbers, label in (
        ("constraint", conflict.rows, problem.row_label),
        ("lower_bound", conflict.lower, problem.column_label),
        ("upper_bound", conflict.upper, problem.column_label),
        ("integer", conflict.integer, problem.column_label),
    ):
        yield from (Member(kind, number, label(number)) for number in numbers.tolist())


def _report(problem: Problem, members: list[Member], code: Code, log: Log) -> dict[str, object]:
    groups = grouped(members, _MOST_SHOWN)
    for group in groups[:_MOST_SHOWN]:
        log.note(code, _text(problem, group), group.members[0].label.place)
    if len(groups) > _MOST_SHOWN:
        hint = f"--json lists {min(len(groups), _MOST_LISTED):,}"
        log.note(code, f"and {len(groups) - _MOST_SHOWN:,} more", hint=hint)
    return {
        "size": len(members),
        "members": [
            {"kind": each.kind, **label_json(each.label)} for each in members[:_MOST_LISTED]
        ],
        "groups": [group.to_json() for group in groups[:_MOST_LISTED]],
    }


def _text(problem: Problem, group: Group) -> str:
    kind, numbers = group.members[0].kind, [each.number for each in group.members]
    if kind == "constraint":
        lead = f", {len(numbers):,} rows such as" if len(numbers) > 1 else ":"
        return f"constraint {group}{lead} {row_text(problem, numbers[len(numbers) // 2])}"
    if kind == "integer":
        return f"{group} is a whole number"
    if kind in ("rises", "falls"):
        return f"{group} {kind} without end"
    relation, bounds = (
        ("least", problem.lower) if kind == "lower_bound" else ("most", problem.upper)
    )
    ends = dict.fromkeys(f"{end(bounds[numbers]):.10g}" for end in (np.min, np.max))
    return f"{group} is at {relation} {' to '.join(ends)}"


def _solvable(problem: Problem) -> Problem:
    """Scale as the solve did, whose warnings are already in the log."""
    scaled, _ = rescaled(with_reachable_limits(problem), Log())
    return scaled


def _within(seconds: float) -> Settings:
    return Settings(deadline=time.monotonic() + seconds)
