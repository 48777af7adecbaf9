"""Commitment as plain limits, or as columns and rows."""

from __future__ import annotations

from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.bridges.bench import Bench, times
from energyconv.units.bridges.limits import limits_of
from energyconv.units.bridges.tables import table, uncertain
from energyconv.units.bridges.thermal import (
    TRANSITIONS,
    has_memory,
    is_thermal,
    largest,
    limits_transitions,
)
from energyconv.units.plant import Commitment, Flow, Source, Term, Turbine


def on_limits(bench: Bench, trait: Commitment) -> tuple[Floats, Floats]:
    """Return the fewest and the most units that may be on, given the past."""
    least, most = table(trait.min_on), np.minimum(table(trait.max_on), trait.count)
    if trait.cyclic or (state := trait.initial) is None:
        return least, most
    held = bench.step < (trait.min_up if state.on else trait.min_down) - state.steps
    if state.on:
        return table(np.where(held, np.maximum(least, trait.count), least)), most
    return least, table(np.where(held, 0.0, most))


def is_its_hull(bench: Bench, unit: Flow) -> bool:
    """Is the commitment a share that costs nothing, and that nothing but the flow depends on?"""
    trait = unit.commitment
    if trait is None or trait.integer or has_memory(trait) or np.any(trait.running_cost):
        return False
    return not (unit.size or bench.readers(unit, "on", "start", "stop"))


def relaxed_to_limits(bench: Bench, unit: Flow) -> None:
    """Where u is a free share, `least u <= y <= most u` is `least min_on <= y <= most max_on`."""
    if isinstance(unit, Turbine) or not is_its_hull(bench, unit) or not (trait := unit.commitment):
        return
    limit, least, most = limits_of(unit)["flow"], table(trait.least), table(trait.most)
    (lower, upper), (fewest, all_on) = limit.of(unit), on_limits(bench, trait)
    if (least <= most).all() and (fewest <= all_on).all():
        fields = limit.fields(np.maximum(lower, least * fewest), np.minimum(upper, most * all_on))
        bench.change(unit, commitment=None, **fields)


def odd_commitment_to_rows(bench: Bench, unit: Flow) -> None:
    """A commitment becomes rows, unless it is that of a thermal unit."""
    if unit.commitment is None:
        return
    read = bench.readers(unit, "on", "start", "stop")
    if read or not (isinstance(unit, Source) and is_thermal(bench, unit.commitment)):
        commitment_to_rows(bench, unit)


def commitment_to_rows(bench: Bench, unit: Flow) -> Term:
    """`least u <= y <= most u` becomes rows. Return u, which is a switch or else a column.

    A *switch* is a thermal unit whose power is 1 when it is on, with the costs and the minimum
    times of the commitment. A column gets those as further rows.
    """
    trait, limit = unit.commitment, limits_of(unit)["flow"]
    assert trait is not None
    on = _switch(bench, unit, trait) or _count(bench, unit, trait)
    least = np.where(table(trait.least) > 0, table(trait.least), -inf)
    bench.between(unit, "commitment", [Term(unit.name, "flow")], (least, trait.most), on)
    bench.change(unit, commitment=None, **{limit.lower: np.maximum(limit.of(unit)[0], 0)})
    bench.redirect(unit, "on", on)
    return on


def _switch(bench: Bench, unit: Flow, trait: Commitment) -> Term | None:
    state = trait.initial and trait.initial._replace(power=1.0)
    free: dict[str, Any] = dict.fromkeys((*TRANSITIONS, "max_on"), inf)
    own = replace(trait, least=1.0, most=1.0, min_on=0.0, initial=state, **free)
    if limits_transitions(trait) or bench.readers(unit, "start", "stop"):
        return None
    if uncertain(trait.min_on, trait.max_on) or not is_thermal(bench, own):
        return None
    limits = {"min_power": trait.min_on, "max_power": trait.max_on, "bus": bench.ground}
    switch = bench.add(Source, unit, "on", "is on when {} is", commitment=own, **limits)
    return Term(switch.name, "flow")


def _count(bench: Bench, unit: Flow, trait: Commitment) -> Term:
    least, most = on_limits(bench, trait)
    cost = bench.hours * table(trait.running_cost)
    on = bench.column(unit, "on_count", lower=least, upper=most, cost=cost, integer=trait.integer)
    if has_memory(trait) or bench.readers(unit, "start", "stop"):
        _remember(bench, unit, trait, on)
    return on


def _remember(bench: Bench, unit: Flow, trait: Commitment, on: Term) -> None:
    """With u whole, the fewest starts and stops are whole too, and more never pay."""
    cyclic, state = trait.cyclic, None if trait.cyclic else trait.initial
    begins = table(1.0) if cyclic or state else 1 - bench.at_first(1.0)
    pays = np.min(table(trait.start_cost) + table(trait.stop_cost)) < 0
    integer = (
        trait.integer and trait.count > 1 and bool(pays or bench.readers(unit, "start", "stop"))
    )
    start, stop = (
        bench.column(unit, label, upper=trait.count * begins, cost=cost, integer=integer)
        for label, cost in (("starts", trait.start_cost), ("stops", trait.stop_cost))
    )
    was_on = bench.at_first(state.on * trait.count if state else 0.0)
    change = [on, stop, *times([bench.before(on, cyclic=cyclic), start], -1.0)]
    sides = (np.where(begins, was_on, free) for free in (-inf, inf))
    bench.row(unit, "switching", change, *sides)
    started, stopped = (
        [bench.before(term, cyclic=cyclic, lag=lag) for lag in range(max(length, 1))]
        for term, length in ((start, trait.min_up), (stop, trait.min_down))
    )
    bench.row(unit, "min_up_time", [*started, *times([on], -1.0)], -inf, 0.0)
    bench.row(unit, "min_down_time", [*stopped, on], -inf, trait.count)
    if limits_transitions(trait):
        _limit_transitions(bench, unit, trait, (on, start, stop), begins)
    bench.redirect(unit, "start", start)
    bench.redirect(unit, "stop", stop)


def _limit_transitions(
    bench: Bench, unit: Flow, trait: Commitment, state: tuple[Term, Term, Term], begins: Floats
) -> None:
    on, start, stop = state
    up, down, at_start, at_stop = (
        np.minimum(table(getattr(trait, name)), largest(trait)) for name in TRANSITIONS
    )
    flow, past = Term(unit.name, "flow"), None if trait.cyclic else trait.initial
    rise = [flow, *times([bench.before(flow, cyclic=trait.cyclic)], -1.0)]
    before = bench.at_first(past.power * past.on if past else 0.0)
    for label, sign, ramp, event in (
        ("rise", 1.0, up, times([start], -at_start)),
        ("fall", -1.0, down, times([stop], -at_stop)),
    ):
        terms = [*times(rise, sign), *times([on], -ramp), *times([start], ramp), *event]
        bench.row(unit, label, terms, -inf, np.where(begins, sign * before, inf))
