"""Seeded properties of the recogniser. ENERGYCONV_MUTATIONS sizes the search for wrong matches."""

import os
from contextlib import suppress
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

MUTATIONS = int(os.environ.get("ENERGYCONV_MUTATIONS", 42))


def same(expected):
    return expected if isinstance(expected, str) else pytest.approx(expected, abs=1e-5)


def _outline(plant):
    kinds = (u.Bus, u.Load, u.Store, u.Reservoir, u.Junction, u.Turbine, u.Pump, u.Market, u.Cuts)
    committed = {x.name for x in plant.of(u.Flow) if x.commitment}
    return committed, {x.name: type(x) for x in plant.units if isinstance(x, kinds)}


@pytest.mark.parametrize("seed", range(30))
def test_a_plant_is_found_again_in_its_equations(seed):
    plant = random_plant(seed, rich=seed % 2)
    found = plant_of(system_of(plant)).plant
    assert optimum(system_of(found)) == same(optimum(system_of(plant)))
    assert _outline(found) == _outline(plant)
    assert plant.residue.columns or len(found.residue.rows) <= len(plant.residue.rows)


def is_kept(system, label):
    """Check the optimum of a system's plant, and say whether there was a whole one to check."""
    found = plant_of(system)
    if found.plant is None:
        assert optimum(system) in ("infeasible", "unbounded"), label
    elif not any(each.changes_optimum for each in found.left_out):
        assert optimum(system_of(found.plant)) == same(optimum(system)), label
        return True
    return False


def test_a_changed_component_keeps_the_optimum():
    kept = 0
    for seed in range(MUTATIONS):
        system = system_of(random_plant(seed, rich=seed % 2))
        if seed % 3 == 0:
            system = replace(system, nodes=tuple(replace(x, kind="") for x in system.nodes))
        with suppress(InvalidInputError):
            kept += is_kept(mutated(system, seed), seed)
    assert kept > 0.8 * MUTATIONS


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
        "component",
        "size",
        "charge_size",
        "discharge_size",
        "throughput_size",
    }
    return [
        (type(unit), [repr(value) for field, value in vars(unit).items() if field not in named])
        for unit in plant.units
    ]


@pytest.mark.parametrize("seed", range(10))
def test_names_make_no_difference(seed):
    system = system_of(random_plant(seed))
    assert _numbers(plant_of(_disguised(system)).plant) == _numbers(plant_of(system).plant)
