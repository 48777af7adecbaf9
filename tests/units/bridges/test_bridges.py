"""Each bridge keeps the optimum of a random plant that it changes. `system_of` is the judge."""

import os
from dataclasses import fields, is_dataclass, replace
from functools import cache
from math import inf

import numpy as np
import pytest

from energyconv.ir import Horizon, Scenarios
from energyconv.units import plant as u
from energyconv.units import system_of
from energyconv.units.bridges import Trait, lower, values
from energyconv.units.bridges.bench import Bench
from energyconv.units.bridges.catalogue import bridges_for
from energyconv.units.bridges.tables import table
from energyconv_smspp.writer.native import HOLDS
from tests.units.bridges.plants import random_plant
from tests.units.plants import optimum

BRIDGES = bridges_for(HOLDS - {Trait.SUSCEPTANCES})
SAMPLES = int(os.environ.get("ENERGYCONV_SEEDS", "0")) // 10 + 1
"""How many plants each bridge must change."""
ELSEWHERE = {
    "limit_power",
    "drop_square",
    "drop_negative_volumes",
    "through_a_junction",
}
"""Random plants seldom give these anything to do. They have cases here or in the SMS++ writer."""


def content(value):
    """Return the numbers of a part, whatever their shapes."""
    if is_dataclass(value):
        return type(value), *(content(getattr(value, each.name)) for each in fields(value))
    if isinstance(value, tuple):
        return tuple(map(content, value))
    return (table(value) + 0.0).tobytes() if isinstance(value, float | np.ndarray) else value


def changes(bridge, bench):
    before = dict(bench.parts)
    bridge.apply(bench)
    new = (name for name, part in bench.parts.items() if part is not before.get(name))
    return before.keys() != bench.parts.keys() or any(
        content(before[name]) != content(bench.parts[name]) for name in new
    )


@cache
def samples():
    """Return for each rewriting some seeds, with the plants as it left them."""
    found = {x.rewrite.__name__: [] for x in BRIDGES if x.rewrite.__name__ not in ELSEWHERE}
    for seed in range(150 * SAMPLES):
        bench = Bench(random_plant(seed))
        for bridge in BRIDGES:
            own = found.get(bridge.rewrite.__name__)
            if own is None or len(own) >= SAMPLES:
                bridge.apply(bench)
            elif changes(bridge, bench) and expected(seed) != "infeasible":
                own.append((seed, bench.plant()))
        if all(len(each) >= SAMPLES for each in found.values()):
            break
    return found


@cache
def expected(seed):
    return optimum(system_of(random_plant(seed)))


@pytest.mark.parametrize("name", sorted({x.rewrite.__name__ for x in BRIDGES} - ELSEWHERE))
def test_a_bridge_keeps_the_optimum(name):
    assert samples()[name]
    for seed, plant in samples()[name]:
        assert optimum(system_of(plant)) == pytest.approx(expected(seed), rel=1e-6), seed


def plant(*parts, scenarios=1):
    base = (
        u.Bus(name="bus"),
        u.Load(name="load", bus="bus", power=np.array([4.0, 9.0, 14.0])),
        u.Source(name="backup", bus="bus", cost=50.0),
    )
    rows = tuple(each for each in parts if isinstance(each, u.Row))
    columns = tuple(each for each in parts if isinstance(each, u.Column))
    return u.Plant(
        units=(*base, *(each for each in parts if each not in rows + columns)),
        residue=u.Residue(columns, rows),
        horizon=Horizon(3),
        scenarios=Scenarios(tuple(range(scenarios)), (1 / scenarios,) * scenarios),
    )


def test_water_values_that_would_take_too_many_cuts_are_rows(monkeypatch):
    curve = (u.Segment(0.02, 9e3), u.Segment(inf, 4e3))
    lakes = [u.Reservoir(name=x, max_volume=1.0, initial=0.02, end_value=curve) for x in "ab"]
    way = u.Spillway(name="river", origin="a", destination="b")
    given = plant(replace(lakes[0], inflow=3.0), replace(lakes[1], initial=0.0), way)
    for most, cuts, rows in ((4, 4, 0), (3, 2, 2)):
        monkeypatch.setattr(values, "_MOST_CUTS", most)
        lowered = lower(given, HOLDS).plant
        assert [len(each.constants) for each in lowered.of(u.Cuts)] == [cuts]
        assert len(lowered.residue.rows) == rows
        assert optimum(system_of(lowered)) == pytest.approx(optimum(system_of(given)))


def test_a_long_window_takes_no_more_parts_than_a_short_one():
    def parts(length):
        trait = u.Commitment(least=2.0, most=5.0, integer=False, cyclic=True, min_up=length)
        units = u.Bus(name="bus"), u.Source(name="x", bus="bus", commitment=trait)
        return len(lower(u.Plant(units=units, horizon=Horizon(99)), HOLDS).plant.units)

    assert parts(48) == parts(8)


@pytest.mark.parametrize("cost", [3.0, -3.0])
def test_a_size_that_nothing_uses_is_a_constant(cost):
    given = plant(u.Size(name="x", cost=cost, minimum=0.5, maximum=2.5, integer=True))
    lowered = lower(given, HOLDS).plant
    assert "x" not in lowered.unit
    assert optimum(system_of(lowered)) == pytest.approx(optimum(system_of(given)))


CAP = u.Row(
    name="x", label="cap", terms=(u.Term("backup", "flow", np.arange(9.0)[None]),), upper=99
)
LOSSES = {
    "quadratic cost": plant(u.Source(name="x", bus="bus", cost=1.0, quadratic_cost=1.0)),
    "negative volume": plant(u.Reservoir(name="x", min_volume=-1.0, max_volume=1.0)),
    "whole numbers": plant(u.Column(name="x", integer=True)),
    "uncertain factor": plant(CAP, scenarios=9),
    "backward flow": plant(
        u.Reservoir(name="lake", max_volume=1.0),
        u.Spillway(name="x", origin="lake", min_flow=-1.0, delay=1),
    ),
}


@pytest.mark.parametrize("kind", LOSSES)
def test_what_has_no_construction_is_a_named_loss_and_still_solves(kind):
    lowered = lower(LOSSES[kind], HOLDS)
    assert [(each.kind, each.nodes) for each in lowered.losses] == [(kind, ("x",))]
    assert optimum(system_of(lowered.plant)) > 0


def test_a_target_without_constructions_loses_each_row_and_keeps_the_cost_of_a_column():
    column = u.Column(name="y", lower=2.0, cost=5.0)
    row = u.Row(name="x", label="cap", terms=(u.Term("y", "value"),), lower=3.0)
    lowered = lower(plant(column, row), set(Trait) - {Trait.CONSTRUCTIONS})
    assert [each.message for each in lowered.losses] == ["the constraint 'cap' of 'x' is left out"]
    assert (bool(lowered.plant.residue), lowered.plant.constant) == (False, 30.0)
