"""Seeded properties of the recogniser. ENERGYCONV_MUTATIONS sizes the search for wrong matches."""

import os
from collections import Counter
from dataclasses import replace

import pytest

from energyconv.errors import InvalidInputError
from energyconv.ir import End
from energyconv.ir import expressions as ex
from energyconv.ir.walk import rewrite
from energyconv.units import plant as u
from energyconv.units import plant_of, system_of
from tests.units.mutations import mutated
from tests.units.plants import optimum, random_plant

MUTATIONS = int(os.environ.get("ENERGYCONV_MUTATIONS", 70))


def same(expected):
    return expected if isinstance(expected, str) else pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("seed", range(40))
def test_a_plant_is_found_again_in_its_equations(seed):
    plant = random_plant(seed)
    found = plant_of(system_of(plant))
    assert not found.obstacles
    assert optimum(system_of(found.plant)) == same(optimum(system_of(plant)))
    for kind in (u.Bus, u.Load, u.Thermal, u.Store, u.Reservoir, u.Pump):
        assert {x.name for x in found.plant.of(kind)} == {x.name for x in plant.of(kind)}


def test_a_changed_component_is_refused_or_keeps_the_optimum():
    outcomes = Counter()
    for seed in range(MUTATIONS):
        system = mutated(system_of(random_plant(seed)), seed)
        try:
            found = plant_of(system)
        except InvalidInputError:
            continue
        if found.plant is None:
            assert {each.node for each in found.obstacles} & system.elements.keys(), seed
        else:
            assert optimum(system_of(found.plant)) == same(optimum(system)), seed
        outcomes[found.plant is None] += 1
    assert min(outcomes[True], outcomes[False]) > MUTATIONS / 4


def _disguised(system):
    """Return a system whose models, nodes, variables and constraints have misleading names."""

    def rename(expr):
        return replace(expr, name=expr.name[::-1]) if isinstance(expr, ex.VariableRef) else expr

    def model_of(model):
        model = model.map_expressions(lambda expr: rewrite(expr, rename))
        variables = tuple(replace(x, name=x.name[::-1]) for x in model.variables)
        rows = tuple(replace(x, name=f"balance_{k}") for k, x in enumerate(model.constraints))
        return replace(model, name="bus", variables=variables, constraints=rows)

    nodes = (replace(x, name=x.name[::-1]) for x in system.map_models(model_of).nodes)
    edges = (
        replace(x, ends=tuple(End(end.node[::-1], end.port) for end in x.ends))
        for x in system.hyperedges
    )
    return replace(system, nodes=tuple(nodes), hyperedges=tuple(edges))


def _numbers(plant):
    """Describe the units without any name."""
    named = {
        "name",
        "bus",
        "start",
        "end",
        "origin",
        "destination",
        "branches",
        "reservoirs",
        "rates",
    }
    return [
        (type(unit), [repr(value) for field, value in vars(unit).items() if field not in named])
        for unit in plant.units
    ]


@pytest.mark.parametrize("seed", range(10))
def test_names_make_no_difference(seed):
    system = system_of(random_plant(seed))
    assert _numbers(plant_of(_disguised(system)).plant) == _numbers(plant_of(system).plant)
