"""Committed sources as *thermal units*: one binary unit each, which starts from a given state."""

from __future__ import annotations

from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from energyconv.ir.flat import Floats
from energyconv.units.bridges.bench import Bench
from energyconv.units.bridges.limits import ramps_to_rows
from energyconv.units.bridges.tables import ROUNDING, by_step, table, uncertain
from energyconv.units.plant import Bus, Commitment, InitialState, Line, Source, Term

TRANSITIONS = ("ramp_up", "ramp_down", "start_limit", "stop_limit")
_MOST_UNITS = 8
"""A larger cluster is left as one, since it would bury its component in units."""


def largest(trait: Commitment) -> float:
    """A change of the flow by this much is no limit."""
    before = trait.initial.power * trait.initial.on if trait.initial else 0.0
    return max(float(np.max(trait.most)), before)


def limits_transitions(trait: Commitment) -> bool:
    return any(np.min(getattr(trait, name)) < largest(trait) for name in TRANSITIONS)


def has_memory(trait: Commitment) -> bool:
    """Does one step's commitment bear on that of another?"""
    costs = np.any(trait.start_cost) or np.any(trait.stop_cost)
    return bool(max(trait.min_up, trait.min_down) > 1 or costs or limits_transitions(trait))


def is_free(trait: Commitment) -> bool:
    """May any number of the units be on at any step?"""
    return bool(np.max(trait.min_on) <= 0 and np.min(trait.max_on) >= trait.count)


def is_thermal(bench: Bench, trait: Commitment) -> bool:
    """Can a thermal unit have this commitment, once it is given a past and a line?"""
    data = (trait.least, trait.most, trait.start_cost, trait.stop_cost)
    if not (trait.integer and trait.count == 1 and is_free(trait)):
        return False
    if uncertain(*data, *(getattr(trait, name) for name in TRANSITIONS)):
        return False
    if trait.cyclic and has_memory(trait):
        return False
    if trait.initial is None and min(trait.min_up, trait.min_down) > 1:
        return False
    trait = with_a_past(bench, trait)
    least = table(trait.least) * (1 - ROUNDING)
    valid = [table(trait.start_limit) >= least, table(trait.stop_limit) >= least, least >= 0]
    valid += [table(trait.ramp_up) >= 0, table(trait.ramp_down) >= 0, np.isfinite(trait.most)]
    return all(map(np.all, valid)) and _is_reachable(trait)


def _is_reachable(trait: Commitment) -> bool:
    assert trait.initial is not None
    fallen = trait.initial.power - table(trait.ramp_down)[0, 0]
    return bool(not trait.initial.on or fallen <= table(trait.most)[0, 0])


def with_a_past(bench: Bench, trait: Commitment) -> Commitment:
    """Return the commitment with an initial state whose power is at least the first minimum."""

    def first(**values: float) -> dict[str, Any]:
        is_first = bench.step == 0
        return {k: np.where(is_first, x, table(getattr(trait, k))) for k, x in values.items()}

    least, state = float(table(trait.least)[0, 0]), trait.initial
    if trait.cyclic or state is None:
        free = first(start_limit=inf, stop_limit=inf, ramp_up=inf, ramp_down=inf)
        if trait.min_up <= 1:
            state, cost = InitialState(False, max(trait.min_down, 1)), first(start_cost=0.0)
        else:
            state, cost = InitialState(True, trait.min_up, least), first(stop_cost=0.0)
        return replace(trait, cyclic=False, initial=state, **free, **cost)
    if not state.on or state.power >= least:
        return trait
    up, down, _, stop = (float(table(getattr(trait, name))[0, 0]) for name in TRANSITIONS)
    gap, stop = least - state.power, max(stop, least) if state.power <= stop else stop
    moved = first(ramp_up=up - gap, ramp_down=down + gap, stop_limit=stop)
    return replace(trait, initial=state._replace(power=least), **moved)


def give_a_past(bench: Bench, source: Source) -> None:
    """A unit that is free at step 0 starts there, or stops, at no cost and with no time to serve.

    An initial power below the first minimum is raised to it, and the first ramps move with it.
    """
    if source.commitment is not None:
        bench.change(source, commitment=with_a_past(bench, source.commitment))


def thermal_behind_a_line(bench: Bench, source: Source) -> None:
    """A line takes the limits of a committed source that its commitment cannot state.

    Those are a size, a minimum when off, and a maximum that falls below the unit's other limits.
    """
    if (trait := source.commitment) is None:
        return
    assert trait.initial is not None
    least, most = table(source.min_power), table(source.max_power)
    if source.size is None and not uncertain(most):
        most, lowered = table(inf), np.minimum(table(trait.most), most)
        if _holds_its_limits(bench, trait, lowered):
            trait = replace(trait, most=lowered)
        else:
            most = lowered
    elif not _holds_its_limits(bench, trait, table(trait.most)):
        bench.row(source, "available_power", [Term(source.name, "flow")], -inf, trait.most)
    if not _holds_its_limits(bench, trait, table(trait.most)):
        trait = replace(trait, most=max(largest(trait), float(np.max(trait.least))))
    if (least > 0).any() or np.isfinite(most).any():
        source = _behind_a_line(bench, source, np.maximum(least, 0), most)
    bench.change(source, commitment=trait, min_power=0.0, max_power=inf, size=None)


def _holds_its_limits(bench: Bench, trait: Commitment, most: Floats) -> bool:
    """Is the maximum at least the minimum, and at least what the unit may stop from?"""
    assert trait.initial is not None
    before = np.roll(by_step(most, bench.steps), 1, axis=0)
    before[0] = trait.initial.power * trait.initial.on
    needed = np.maximum(table(trait.least), np.minimum(table(trait.stop_limit), before))
    return bool((needed <= most).all() and _is_reachable(replace(trait, most=most)))


def _behind_a_line(bench: Bench, source: Source, least: Floats, most: Floats) -> Source:
    bus = bench.add(Bus, source, "terminal", "where the power of {} is gathered").name
    limits = {"min_flow": least, "max_flow": most, "size": source.size}
    purpose = "carries the power of {}, within its limits"
    bench.add(Line, source, "outlet", purpose, start=bus, end=source.bus, **limits)
    return bench.change(source, bus=bus, min_power=0.0, max_power=inf, size=None)


def cluster_to_units(bench: Bench, source: Source) -> None:
    """A few equal units, of which any number may be on, become a source each: `p = sum of p_i`.

    The minimum times of a cluster that does not go round the horizon are those of its units.
    """
    trait = source.commitment
    if trait is None or not 1 < trait.count <= _MOST_UNITS or not is_free(trait):
        return
    state = trait.initial and trait.initial._replace(power=float(table(trait.least)[0, 0]))
    one = replace(trait, count=1, max_on=inf, initial=state)
    tied = bench.readers(source, "on", "start", "stop") or np.any(source.quadratic_cost)
    if tied or np.isfinite([source.min_energy, source.max_energy]).any() or source.soft_limits:
        return
    if not is_thermal(bench, one):
        return
    ramps_to_rows(bench, source)
    least, most = table(source.min_power), table(source.max_power)
    if source.size or (least > 0).any() or (most < trait.count * table(trait.most)).any():
        _behind_a_line(bench, source, np.maximum(least, 0), most)
    first = bench.change(source, commitment=one, min_power=0.0, max_power=inf)
    others = [bench.copy(first, str(k), f"unit {k} of {{}}") for k in range(2, trait.count + 1)]
    bench.redirect(source, "flow", *(Term(each.name, "flow") for each in (first, *others)))
