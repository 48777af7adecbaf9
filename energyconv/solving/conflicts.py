"""Find constraints and bounds that cannot all hold, of which none can be spared."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from energyconv.ir import Program
from energyconv.ir.flat import Bools, Floats, Ints
from energyconv.solving import highs
from energyconv.solving.engine import Settings
from energyconv.solving.optimise import FEASIBILITY, is_plainly_infeasible
from energyconv.solving.programs import entries_in, with_plain_bounds, without_objective

_CANCELLED = 1e-9
"""A sum that is this small beside its terms counts as 0."""


class Conflict(NamedTuple):
    """Rows, and columns by the condition that counts. It is not `irreducible` if time ran out."""

    rows: Ints
    lower: Ints
    upper: Ints
    integer: Ints
    irreducible: bool

    @property
    def size(self) -> int:
        return len(self.rows) + len(self.lower) + len(self.upper) + len(self.integer)


class _Conditions(NamedTuple):
    """Which conditions of a program are in force. The search holds the masks joined into one."""

    rows: Bools
    integer: Bools
    lower: Bools
    upper: Bools

    @classmethod
    def split(cls, program: Program, joined: Bools) -> _Conditions:
        return cls(*np.split(joined, program.row_count + program.column_count * np.arange(3)))


def find_conflict(program: Program, settings: Settings) -> Conflict | None:
    """Start from a few infeasible rows, and leave out whatever they stay infeasible without."""
    program = without_objective(program)
    multipliers, columns = _suspects(program, settings)
    rows = np.flatnonzero(multipliers)
    subprogram, columns = _subprogram(program, rows, columns)
    guesses = _guesses(subprogram, multipliers[rows])
    in_force = next((each for each in guesses if _is_infeasible(subprogram, each, settings)), None)
    if in_force is None:
        return None
    irreducible = _deletion_filter(subprogram, in_force, settings)
    in_rows, integer, lower, upper = _Conditions.split(subprogram, in_force)
    return Conflict(rows[in_rows], columns[lower], columns[upper], columns[integer], irreducible)


def _suspects(program: Program, settings: Settings) -> tuple[Floats, Ints]:
    """Return multipliers of the rows to suspect, and columns to suspect besides theirs."""
    plain, multipliers = with_plain_bounds(program), np.zeros(program.row_count)
    crossed = np.flatnonzero(plain.lower > plain.upper + FEASIBILITY)[:1]
    if len(crossed):
        return multipliers, crossed
    if (alone := _unsatisfiable_rows(program)).any():
        multipliers[alone.argmax()] = 1
        return multipliers, crossed
    ray = highs.dual_ray(replace(program, integer=np.zeros_like(program.integer)), settings)
    return np.ones(program.row_count) if ray is None else ray, crossed


def _subprogram(program: Program, rows: Ints, columns: Ints) -> tuple[Program, Ints]:
    """Return the given rows and columns, with the columns that the rows use."""
    starts, entries = entries_in(program, rows)
    columns = np.union1d(columns, program.indices[entries])
    subprogram = Program(
        lower=program.lower[columns],
        upper=program.upper[columns],
        integer=program.integer[columns],
        cost=program.cost[columns],
        row_lower=program.row_lower[rows],
        row_upper=program.row_upper[rows],
        starts=starts,
        indices=np.searchsorted(columns, program.indices[entries]),
        values=program.values[entries],
    )
    return subprogram, columns


def _guesses(subprogram: Program, multipliers: Floats) -> Iterator[Bools]:
    """Yield members that may conflict: the bounds that the rows' sum pushes on, and then all."""
    rows = np.isfinite(subprogram.row_lower) | np.isfinite(subprogram.row_upper)
    lower, upper = np.isfinite(subprogram.lower), np.isfinite(subprogram.upper)
    terms = subprogram.values * multipliers[subprogram.entry_rows()]
    push, size = (
        np.bincount(subprogram.indices, each, len(lower)) for each in (terms, np.abs(terms))
    )
    rising, falling = push > _CANCELLED * size, push < -_CANCELLED * size
    for floors, ceilings in ((falling, rising), (rising, falling)):
        pushed = _Conditions(rows, np.zeros_like(lower), lower & floors, upper & ceilings)
        yield np.concatenate(pushed)
    yield np.concatenate(_Conditions(rows, subprogram.integer, lower, upper))


def _unsatisfiable_rows(program: Program) -> Bools:
    """Say of each row whether the bounds of its variables keep it from holding."""
    ends = [program.values * bound[program.indices] for bound in (program.lower, program.upper)]
    rows, count = program.entry_rows(), program.row_count
    least = np.bincount(rows, np.minimum(*ends), count)
    most = np.bincount(rows, np.maximum(*ends), count)
    floor, ceiling = np.maximum(least, program.row_lower), np.minimum(most, program.row_upper)
    return np.asarray(floor > ceiling + FEASIBILITY * np.maximum(np.abs(ceiling), 1))


def _deletion_filter(subprogram: Program, in_force: Bools, settings: Settings) -> bool:
    """Clear what can be spared in `in_force`, by halves. Say whether every member was tried."""
    pending = [np.flatnonzero(in_force)]
    proven = True
    while pending and settings.seconds_left:
        members = pending.pop()
        in_force[members] = False
        infeasible = _is_infeasible(subprogram, in_force, settings)
        if not infeasible:
            in_force[members] = True
            if len(members) > 1:
                pending += reversed(np.array_split(members, 2))
            elif infeasible is None:
                proven = False
    return proven and not pending


def _is_infeasible(subprogram: Program, in_force: Bools, settings: Settings) -> bool | None:
    rows, integer, lower, upper = _Conditions.split(subprogram, in_force)
    trial = replace(
        subprogram,
        lower=np.where(lower, subprogram.lower, -np.inf),
        upper=np.where(upper, subprogram.upper, np.inf),
        integer=integer,
        row_lower=np.where(rows, subprogram.row_lower, -np.inf),
        row_upper=np.where(rows, subprogram.row_upper, np.inf),
    )
    trial = with_plain_bounds(trial)
    if (plainly := is_plainly_infeasible(trial)) or not trial.column_count:
        return plainly
    # Free integers can keep a search going for ever, so no one trial gets all the time.
    brief = replace(settings, deadline=settings.deadline - settings.seconds_left * 2 / 3)
    status = highs.run(trial, brief).status
    return {"optimal": False, "infeasible": True, "undecided": True}.get(status)
