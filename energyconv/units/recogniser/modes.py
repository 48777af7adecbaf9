"""Machines with several curves, each under its own state, as a Pelton turbine's needles give."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from energyconv.ir.graphs import connected_sets
from energyconv.units.recogniser import kinds
from energyconv.units.recogniser.problem import Definition, Row, SeriesProblem, Term, Var
from energyconv.units.recogniser.redundancy import activity
from energyconv.units.recogniser.tables import ZERO, Interval


def split_modes(problem: SeriesProblem) -> None:
    """Give each curve of a machine its own flow and power, which add up to the machine's."""
    for row in problem.each_row():
        if problem.kinds[row.node] in kinds.MACHINES and (total := _summed(row)):
            modes = list(connected_sets([x for x in row.vars if x is not total], _limited_with))
            if sum(len(mode) > 1 for mode in modes) > 1:
                _split(problem, row, total, modes)


def _summed(row: Row) -> Var | None:
    """Return what a machine exchanges with others, if a row makes it a sum of parts."""
    if row.joins or not row.reads_one_step or not ZERO.contains(row.sides).all():
        return None
    outer = [var for var in row.vars if any(x.joins and x.equality for x in var.rows)]
    if len(outer) != 1 or any(var.scalar or var.size for var in row.vars):
        return None
    [var] = outer
    return var if row.terms[Term(var)].all() and not var.integer and var.square is None else None


def _limited_with(var: Var) -> Iterator[Var]:
    limits = (row for row in var.rows if len(row.vars) == 2 and not row.equality and not row.joins)
    return (other for row in limits for other in row.vars)


def _split(problem: SeriesProblem, row: Row, total: Var, modes: list[list[Var]]) -> None:
    problem.remove(row)
    row.scale(-1 / row.terms[Term(total)])
    zero, one = np.zeros(problem.shape), np.ones(problem.shape)
    shares = {}
    for number, mode in enumerate(modes, start=1):
        terms = {x: row.terms[x] for x in map(Term, mode) if x in row.terms and x.var is not total}
        own = Row(row.node, f"{row.name}_{number}", row.place, terms, row.sides)
        bounds = Interval(np.where(activity(own).lower < 0, -np.inf, zero), zero + np.inf)
        share = Var(total.node, f"{total.name}_{number}", total.place, bounds, zero, kept=True)
        share.station = total.station
        problem.add(own)
        problem.set_term(own, Term(problem.add_var(share)), -one)
        shares[Term(share)] = one
    problem.substitute(total, Definition(shares, {}))
    problem.add(total.limit_row(shares, total.bounds))
