"""Tell the balances from the other rows, and write each as injections that meet a demand."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.recogniser import kinds
from energyconv.units.recogniser.problem import Row, SeriesProblem, Term, Var
from energyconv.units.recogniser.switching import read_change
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
        self._problem = problem
        self.levels: dict[Row, Var] = {}
        inner = {var for row in problem.rows if _is_commitment(row) for var in row.vars}
        rows = [row for row in problem.rows if row not in others and inner.isdisjoint(row.vars)]
        rows = [row for row in rows if not problem.is_law(row)]
        for row in filter(_may_be_balance, rows):
            if level := _level_of(problem, row, inner):
                _as_storage(problem, row, level, hours)
                self.levels[row] = level
                inner.add(level)
        rows = [row for row in rows if row in self.levels or inner.isdisjoint(row.vars)]
        self.balances = dict.fromkeys(row for row in rows if row in self.levels or _is_bus(row))
        for row, level in self.levels.items():
            for end in self.ends(level):
                if end.row is not row:
                    self.detach(level, end)
        for row in rows:
            if self._is_open_balance(row):
                _add_surplus(problem, row)
                self.balances[row] = None
        for row in self.balances:
            if row not in self.levels:
                _as_bus(row)
        self._orient()

    def ends(self, var: Var) -> list[End]:
        rows = (row for row in var.rows if row in self.balances)
        return [End(row, lag, row.terms[Term(var, lag)]) for row in rows for lag in row.lags(var)]

    def detach(self, var: Var, end: End) -> Var:
        """Give an end to a new flow that has no other, and tie that to the variable by a row."""
        problem, name = self._problem, f"{var.name}_in_{end.row.node}"
        bounds = var.reach().later(end.lag).times(end.factor)
        zero, one = np.zeros(problem.shape), np.ones(problem.shape)
        new = problem.add_var(Var(var.node, name, var.place, bounds, zero))
        problem.set_term(end.row, Term(var, end.lag), None)
        problem.set_term(end.row, Term(new), one)
        terms = {Term(new): one, Term(var, end.lag): -end.factor}
        problem.add(Row(var.node, f"{name}_rule", var.place, terms, Interval(zero, zero)))
        return new

    def _is_open_balance(self, row: Row) -> bool:
        """Say whether an inequality is a balance: the only one of some flow that it joins."""
        if not row.joins or not row.reads_one_step or row.equality or not row.present.all():
            return False
        if any(var.scalar or var.integer or var.kept for var in row.vars):
            return False
        return any(not any(each in self.balances for each in var.rows) for var in row.vars)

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
            stated = sum(map(self._machine_votes, island))
            if (stated, *self._orientation_votes(island)) < (0, 0, 0.0):
                for row in island:
                    row.scale(-1.0)

    def _neighbours(self, row: Row) -> Iterator[tuple[Row, bool]]:
        """Yield each balance that shares a flow with one, and whether their signs differ."""
        for var in row.vars:
            ends = self.ends(var)
            if len(ends) == 2 and ends[0].row is not ends[1].row:
                other = ends[ends[0].row is row].row
                yield other, bool(ends[0].factor.sum() * ends[1].factor.sum() <= 0)

    def _machine_votes(self, row: Row) -> int:
        """Count the generators that supply a stated bus and the pumps that draw, less the rest."""
        kind = self._problem.kinds
        return sum(
            int(np.sign(factor.sum())) * (-1 if kind[var.node] in kinds.PUMPS else 1)
            for (var, _), factor in row.terms.items()
            if kind[row.node] in kinds.BUSES and kind[var.node] in kinds.MACHINES
        )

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


def _is_bus(row: Row) -> bool:
    """Say whether a row without a level is a balance. A machine's own equations are not."""
    if not _may_be_balance(row) or not row.present.all():
        return False
    return row.joins or (row.reads_one_step and not any(var.kept for var in row.vars))


def _is_commitment(row: Row) -> bool:
    """Say whether a row counts starts and stops. Unlike a store's flows, they go nowhere."""
    logic = read_change(row)
    if logic is None or row.joins or not any(x.reads_one_step for x in logic.on.rows):
        return False
    others = (other for var in logic.events.values() for other in var.rows if other is not row)
    return not any(other.equality for other in others) and not _is_exchanged(logic.on, row)


def _is_exchanged(var: Var, row: Row) -> bool:
    return any(x is not row and x.joins and x.equality and not x.total for x in var.rows)


def _level_of(problem: SeriesProblem, row: Row, others: Collection[Var]) -> Var | None:
    """Return the flow that a balance carries over from one step to the next, as lags 0 and 1."""
    if problem.steps == 1:
        return _only_level(problem, row)
    reads = Counter(term.var for term in row.terms)
    for var in (var for var, count in reads.items() if count == 2 and not var.integer):
        stated = var.node == row.node and problem.kinds.get(var.node) in kinds.RESERVOIRS
        lags = row.lags(var)
        newest = [lag for lag in lags if (lag + 1) % problem.steps in lags]
        if not newest or var in others or (_is_exchanged(var, row) and not stated):
            continue
        lag = max(newest, key=lambda k: (abs(row.terms[Term(var, k)]).sum(), -k))
        own, before = (row.terms[Term(var, k % problem.steps)] for k in (lag, lag + 1))
        if ((own != 0) & (own * before <= 0))[row.present].all():
            if lag:
                problem.delay(var, lag)
            return var
    return None


def _only_level(problem: SeriesProblem, row: Row) -> Var | None:
    """A single step carries nothing over. A reservoir's level is then its flow with a limit."""
    if problem.kinds.get(row.node) not in kinds.RESERVOIRS or not row.joins:
        return None
    own = (var for var in row.vars if var.node == row.node and not var.scalar and not var.integer)
    return next(
        (x for x in own if np.isfinite(x.bounds.upper).all() and row.terms[Term(x)].all()), None
    )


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
