"""Tell the balances from the other rows, and write each as injections that meet a demand."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.recogniser.problem import Row, SeriesProblem, Term, Var
from energyconv.units.recogniser.tables import Interval, constant


class End(NamedTuple):
    """Where a flow enters a balance, and what each unit of it injects there."""

    row: Row
    lag: int
    factor: Floats


class Network:
    """The balances. Each is an equality at every step, whose side is its demand.

    A balance in `levels` stores: its level L enters it as `(retention L[t-1] - L[t]) / hours`.
    """

    def __init__(self, problem: SeriesProblem, hours: Floats, others: Collection[Row]) -> None:
        self.balances = dict.fromkeys(
            r for r in problem.rows if r not in others and _may_be_balance(r)
        )
        self.levels: dict[Row, Var] = {}
        for row in problem.rows:
            if self._is_open_balance(row):
                _add_surplus(problem, row)
                self.balances[row] = None
        for row in list(self.balances):
            level = self._level_of(problem, row)
            if level and row.terms[Term(level)][row.present].all():
                _as_storage(problem, row, level, hours)
                self.levels[row] = level
            elif row.present.all():
                _as_bus(row)
            else:
                del self.balances[row]
        self._orient()

    def ends(self, var: Var) -> list[End]:
        rows = (row for row in var.rows if row in self.balances)
        return [End(row, lag, row.terms[Term(var, lag)]) for row in rows for lag in row.lags(var)]

    def _is_open_balance(self, row: Row) -> bool:
        """Say whether an inequality is a balance: the only one of some flow that it joins."""
        if not row.joins or not row.reads_one_step or row.equality or not row.present.all():
            return False
        if any(var.scalar or var.integer for var in row.vars):
            return False
        return any(not any(each in self.balances for each in var.rows) for var in row.vars)

    def _level_of(self, problem: SeriesProblem, row: Row) -> Var | None:
        """Return the flow that only this balance reads, at two steps in a row, as lags 0 and 1."""
        reads = Counter(term.var for term in row.terms)
        for var in (var for var, count in reads.items() if count == 2):
            lags = row.lags(var)
            newest = [lag for lag in lags if (lag + 1) % problem.steps in lags]
            if newest and len(self.ends(var)) == 2 and not var.integer:
                lag = max(newest, key=lambda k: (abs(row.terms[Term(var, k)]).sum(), -k))
                if lag:
                    problem.delay(var, lag)
                return var
        return None

    def _orient(self) -> None:
        """Turn the buses so that lines deliver what they take, and most units supply."""
        seen = set(self.levels)
        for first in self.balances:
            if first in seen:
                continue
            seen.add(first)
            island = [first]
            for row in island:
                for other, agrees in self._neighbours(row):
                    if other not in seen:
                        seen.add(other)
                        island.append(other)
                        if not agrees:
                            other.scale(-1.0)
            if self._orientation_votes(island) < (0, 0.0):
                for row in island:
                    row.scale(-1.0)

    def _neighbours(self, row: Row) -> Iterator[tuple[Row, bool]]:
        """Yield each balance that shares a flow with one, and whether their signs differ."""
        for var in row.vars:
            ends = self.ends(var)
            if len(ends) == 2 and ends[0].row is not ends[1].row:
                other = ends[ends[0].row is row].row
                yield other, bool(ends[0].factor.sum() * ends[1].factor.sum() <= 0)

    def _orientation_votes(self, island: list[Row]) -> tuple[int, float]:
        """Count the votes for the buses' signs less those against. A total cost breaks ties."""
        votes, price = 2 * int(np.sign(sum(row.sides.lower.sum() for row in island))), 0.0
        for row in island:
            votes += sum(1 if ok else -1 for r, ok in self._neighbours(row) if r in self.levels)
            for (var, _), factor in row.terms.items():
                if len(self.ends(var)) == 1:
                    power = var.reach().times(factor)
                    supplies = int((power.upper > 0).any()) - int((power.lower < 0).any())
                    votes += supplies
                    price += supplies * float(var.cost.sum())
        return votes, price


def _may_be_balance(row: Row) -> bool:
    if row.total or not row.equality:
        return False
    return row.joins or not any(var.scalar or var.integer for var in row.vars)


def _add_surplus(problem: SeriesProblem, row: Row) -> None:
    """Make an inequality an equality, with a flow that takes up the difference for free."""
    lower, upper = row.sides
    side = np.where(np.isfinite(lower), lower, upper)
    problem.add_slack(row, "surplus", row.sides.minus(side), -1.0)
    row.sides = Interval(side, side)


def _as_bus(row: Row) -> None:
    """Scale a balance so that its usual coefficient is 1."""
    values = (constant(factor) for factor in row.terms.values())
    sizes = Counter(abs(value) for value in values if value)
    if not sizes:
        pivot = next((factor for factor in row.terms.values() if factor.all()), None)
        row.scale(1.0 if pivot is None else 1 / pivot)
    elif (usual := max(sizes, key=lambda size: (sizes[size], size == 1))) != 1:
        row.scale(1 / usual)


def _as_storage(problem: SeriesProblem, row: Row, level: Var, hours: Floats) -> None:
    """Scale the balance of a store. Where it is missing, the level starts afresh."""
    present, own = row.present, row.terms[Term(level)]
    row.scale(np.where(present, -1 / own, 1.0))
    if not present.all():
        row.terms = {term: np.where(present, value, 0.0) for term, value in row.terms.items()}
        row.terms[Term(level)] = np.full(problem.shape, -1.0)
        known = np.where(level.bounds.fixed, level.bounds.lower, 0.0)
        side = np.where(present, row.sides.lower, -known)
        row.sides = Interval(side, side)
        if (unknown := ~present & ~level.bounds.fixed).any():
            problem.add_slack(row, "refill", level.bounds.times(unknown.astype(float)), 1.0)
    row.scale(1 / hours)
