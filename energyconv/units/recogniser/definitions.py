"""Eliminate the variables that an equality only defines. Balances stay."""

from __future__ import annotations

import numpy as np

from energyconv.units.recogniser import kinds
from energyconv.units.recogniser.problem import Definition, Row, SeriesProblem, Term, Var
from energyconv.units.recogniser.tables import Interval, add


def eliminate_definitions(problem: SeriesProblem) -> bool:
    """Make one pass over the rows with the first rule that applies. Say whether any did."""
    count = len(problem.vars)
    for rule in (_within_component, _across_components, _delayed, _sum_of_machines, _outlet):
        for row in problem.each_row():
            at_one_step = row.total or row.reads_one_step
            fits = (
                not at_one_step and row.equality
                if rule is _delayed
                else at_one_step and row.sides.fixed.all()
            )
            if fits and _may_define(problem, row):
                rule(problem, row)
        if len(problem.vars) < count:
            return True
    return False


def _may_define(problem: SeriesProblem, row: Row) -> bool:
    """Say whether a row is neither a tunnel's law nor the balance that a kind stands for.

    One that has a free variable of such a component is only the tie to a port.
    """
    kind = problem.kinds[row.node]
    if kind in kinds.CREEKS and row.sides.lower.any():
        return False
    if len(row.terms) < 3 or not row.joins or kind not in kinds.BUSES | kinds.RESERVOIRS:
        return not problem.is_law(row)
    return any(var.free and problem.kinds[var.node] == kind for var in row.vars)


def _within_component(problem: SeriesProblem, row: Row) -> None:
    if row.total or all(var.scalar for var in row.vars):
        _define_scalar(problem, row)
    elif not row.joins and not any(var.integer and not var.scalar for var in row.vars):
        _define_flow(problem, row)


def _delayed(problem: SeriesProblem, row: Row) -> None:
    """Put in what a component gives some steps after it took it. Before that, it must be fixed."""
    if row.joins or len(row.vars) != 2 or any(var.scalar or var.integer for var in row.vars):
        return
    for var in sorted(row.vars, key=_elimination_rank):
        lag, *more = row.lags(var)
        others = [x for term, x in row.terms.items() if term.var is not var]
        if more or var.kept or len({bool(x.sum() > 0) for x in others}) > 1:
            continue
        known = var.bounds.later(lag)
        if np.where(row.present, row.terms[Term(var, lag)] != 0, known.fixed).all():
            gaps = ~row.present
            row.terms = {
                term: np.where(gaps, float(term.var is var), x) for term, x in row.terms.items()
            }
            row.sides &= known.only(gaps)
            row.move(-lag)
            _eliminate(problem, row, var)
            return


def _sum_of_machines(problem: SeriesProblem, row: Row) -> None:
    """Put the flows or powers of machines in the place of a station's sum of them."""
    sums = [var for var in row.vars if not var.kept]
    if row.total or len(sums) != 1 or len(row.terms) < 2 or not row.joins:
        return
    [var], kind = sums, problem.kinds.get(sums[0].node)
    if kind in kinds.GROUPS and not var.scalar and not var.integer and row.terms[Term(var)].all():
        problem.absorbed.add(var.node)
        for other in row.vars:
            other.station = other.station or (var.node if kind in kinds.STATIONS else "")
        _eliminate(problem, row, var)


def _outlet(problem: SeriesProblem, row: Row) -> None:
    """Put the flow of a gate in the place of a reservoir's own overflow, if it takes it all."""
    own = [var for var in row.vars if problem.kinds[var.node] in kinds.RESERVOIRS]
    if problem.kinds.get(row.node) not in kinds.RESERVOIRS or len(own) != 1 or len(row.terms) != 2:
        return
    if (
        not any(x.scalar or x.integer or x.kept for x in row.vars)
        and row.terms[Term(own[0])].all()
        and not row.total
    ):
        _eliminate(problem, row, own[0])


def _across_components(problem: SeriesProblem, row: Row) -> None:
    """Bring what a hyperedge hands to a component into that component's own rows."""
    if row.joins and not row.total:
        for var in row.vars:
            if (_is_inlet(var) or _is_port(problem, var, row)) and row.terms[Term(var)].all():
                for other in var.rows:
                    other.joins = True
                _eliminate(problem, row, var)
                return


def _is_port(problem: SeriesProblem, var: Var, row: Row) -> bool:
    """Say whether a flow only brings what a row gives it into a component that has a kind."""
    kind = problem.kinds[var.node]
    if not kind or problem.kinds[row.node] != kind or row.node == var.node or var.scalar:
        return False
    return var.free and len(var.rows) > 1 and all(x is row or x.node == var.node for x in var.rows)


def _is_inlet(var: Var) -> bool:
    """Say whether a flow does nothing but carry one hyperedge into equalities or totals."""
    if var.scalar or not var.free or var.cost.any() or len(var.rows) < 2:
        return False
    rows = [row for row in var.rows if not row.total]
    if not all(row.reads_one_step and row.equality for row in rows):
        return False
    return sum(row.joins and row.node != var.node for row in rows) == 1


def _define_flow(problem: SeriesProblem, row: Row) -> None:
    flows = [var for var in row.vars if not var.scalar]
    if len(flows) > 2 and sum(map(_is_inlet, flows)) > 1:
        return
    pivots = [var for var in flows if row.terms[Term(var)].all() and var.square is None]
    pivots.sort(key=_elimination_rank)
    if any(var.kept for var in flows) and not _is_whole_curve(row):
        pivots = [var for var in pivots if var.free]
    if len(flows) == len(row.terms) == 2:
        elsewhere = any(_in_other_balance(var, row) for var in flows)
        if row.sides.lower.any():
            pivots.sort(key=lambda var: not var.free and _in_other_balance(var, row))
        if pivots and (elsewhere or pivots[0].free):
            _eliminate(problem, row, pivots[0])
        return
    for var in pivots:
        if len(flows) > 1 and _is_auxiliary(var, row):
            _share_bounds(row, var)
            if var.free or (len(var.rows) > 1 and _implied(row, var)):
                var.bounds = var.bounds.only(np.zeros((1, 1), dtype=bool))
                _eliminate(problem, row, var)
                return


def _is_whole_curve(row: Row) -> bool:
    """Say whether a row makes a machine's power proportional to its flow, with nothing between."""
    others = (other for var in row.vars for other in var.rows if other is not row)
    plain = len(row.terms) == 2 and all(var.kept and var.square is None for var in row.vars)
    exchanged = all(any(other.joins for other in var.rows) for var in row.vars)
    return plain and exchanged and all(other.joins for other in others if other.equality)


def _define_scalar(problem: SeriesProblem, row: Row) -> None:
    scalars = [
        var for var in row.vars if var.scalar and (not var.integer or _equates_integers(row))
    ]
    is_split = len(scalars) > 1 and not all(var.scalar for var in row.vars)
    for var in sorted(scalars, key=_elimination_rank):
        if is_split and not var.free:
            continue
        others = [other for other in row.vars if other is not var]
        if not row.terms[Term(var)].all() or not _can_define(row, var, others):
            continue
        if not row.total:
            row.terms = {term: value[:1] for term, value in row.terms.items()}
            row.sides, row.total, row.constants = Interval(*(x[:1] for x in row.sides)), True, {}
        _eliminate(problem, row, var)
        return


def _equates_integers(row: Row) -> bool:
    """Say whether a row makes two whole numbers equal."""
    if len(row.terms) != 2 or not all(var.integer for var in row.vars) or row.sides.lower.any():
        return False
    return all(var.scalar for var in row.vars) and not np.add(*row.terms.values()).any()


def _can_define(row: Row, var: Var, others: list[Var]) -> bool:
    """Say whether a row gives a scalar one value, which the scalar's other rows can take."""
    tables = [*row.terms.values(), row.sides.lower]
    if not row.total and not all((table == table[:1]).all() for table in tables):
        return False
    if not all(other.scalar for other in others) and not all(each.total for each in var.rows):
        return False
    if var.shared and row.sides.lower.shape[1] > 1:
        alike = all((table == table[:, :1]).all() for table in tables)
        return alike and all(other.shared for other in others)
    return True


def _elimination_rank(var: Var) -> tuple[bool, int, bool]:
    """Order variables for elimination: first those with no cost, few limits and a port."""
    limits = sum(bool(np.isfinite(side).any()) for side in var.bounds)
    limits += sum(not row.equality for row in var.rows)
    return bool(var.cost.any()), limits, not any(row.joins for row in var.rows)


def _in_other_balance(var: Var, row: Row) -> bool:
    rows = (other for other in var.rows if other is not row and not other.total)
    return any(other.joins or other.equality for other in rows)


def _is_auxiliary(var: Var, row: Row) -> bool:
    """Say whether a flow is no unit's main quantity: nothing sizes, commits or stores it."""
    for other in var.rows:
        if other is not row and not other.total and not other.joins:
            if other.equality and not other.reads_one_step:
                return False
            if any(each.scalar or each.integer for each in other.vars):
                return False
    return True


def _definition(row: Row, var: Var) -> Definition:
    pivot = row.terms[Term(var)]
    terms = {term: -value / pivot for term, value in row.terms.items() if term.var is not var}
    constants = {node: -value / pivot for node, value in row.constants.items()}
    rest = row.sides.lower / pivot
    if constants:
        rest = add(rest, -sum(constants.values(), np.zeros_like(rest)))
    constants[row.node] = constants.get(row.node, 0.0) + rest
    return Definition(terms, constants)


def _implied(row: Row, var: Var) -> bool:
    """Say whether the bounds of the other variables of a row keep one within its own."""
    reach = row.sides
    for (other, _), value in row.terms.items():
        if other is not var:
            reach = reach.plus(other.bounds.times(-value))
    return bool(var.bounds.contains(reach.over(row.terms[Term(var)])).all())


def _share_bounds(row: Row, var: Var) -> None:
    """In `flow = forward - backward`, give each part the limit of its direction.

    That loses no optimum if the parts have no other use, and raising both never pays.
    """
    parts = {other: -value / row.terms[Term(var)] for (other, _), value in row.terms.items()}
    del parts[var]
    if len(parts) != 2 or row.sides.lower.any() or (var.bounds.lower > 0).any():
        return
    (one, first), (other, second) = parts.items()
    unused_elsewhere = all(
        len(x.rows) == 1 and not x.scalar and not x.kept and not x.bounds.lower.any() for x in parts
    )
    if not unused_elsewhere or (first * second >= 0).any() or (var.bounds.upper < 0).any():
        return
    if (add(one.cost / abs(first), other.cost / abs(second)) >= 0).all():
        for part, factor in parts.items():
            part.restrict(var.bounds.over(factor))


def _eliminate(problem: SeriesProblem, row: Row, var: Var) -> None:
    """Substitute a row for a variable. If that has bounds, a new row carries them."""
    problem.remove(row)
    definition = _definition(row, var)
    offset = row.sides.lower / row.terms[Term(var)]
    problem.substitute(var, definition)
    if not var.free:
        terms = {term: value for term, value in definition.terms.items() if value.any()}
        problem.add(var.limit_row(terms, var.bounds.minus(offset), row.total))
