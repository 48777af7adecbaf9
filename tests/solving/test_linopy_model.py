import subprocess
import sys

import pytest

import energyconv
from energyconv.ir import Horizon, Node, Scenarios, System
from energyconv.ir.builder import ModelBuilder, t
from tests.properties.systems import random_system
from tests.solving.test_optimise import CASES
from tests.solving.texts import lp
from tests.support import FIXTURES


def optimum(model):
    _, end = model.solve("highs", io_api="direct", output_flag=False, mip_rel_gap=0)
    return model.objective.value if end == "optimal" else None


@pytest.mark.parametrize("seed", range(8))
def test_the_labelled_model_has_the_same_optimum(seed):
    system = random_system(seed)
    expected = energyconv.solve(system, gap=0).objective
    assert optimum(energyconv.to_linopy(system)) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("name", CASES)
def test_constants_and_constant_rows_survive_linopys_own_solve(name):
    parts, _, objective = CASES[name]
    assert optimum(energyconv.to_linopy(lp(*parts))) == pytest.approx(objective)


def test_a_quadratic_objective():
    system = lp("max 4 x + 1 - [ 2 x^2 + 2 x*y + 2 y^2 ]/2", "y >= 1")
    assert optimum(energyconv.to_linopy(system)) == pytest.approx(2.25)


def test_entries_are_found_by_node_step_and_scenario():
    unit = ModelBuilder("unit")
    power = unit.variable("power", lower=0)
    unit.constrain("load", power >= unit.parameter("size") * (t + 1), where=t > 0)
    unit.cost("fuel", 6 * power)
    model = unit.build()
    nodes = (Node("small", model, {"size": 1.0}), Node("big", model, {"size": 10.0}))
    scenarios = Scenarios((4, 7), (0.5, 0.5))
    built = energyconv.to_linopy(System("two", nodes, (), Horizon(3, first=5), scenarios))
    optimum(built)
    at = {"node": "big", "step": 7, "scenario": 4}
    assert built.variables["unit.power"].solution.sel(at) == pytest.approx(30)
    assert built.constraints["unit.load"].dual.sel(at) == pytest.approx(3)
    assert list(built.constraints["unit.load"].coords["step"]) == [6, 7]


def test_one_long_row_does_not_pad_the_short_ones():
    short = "\n".join(f"x{k} >= 1" for k in range(300))
    long = " ".join(f"+ x{k}" for k in range(300))
    model = energyconv.to_linopy(lp("min x0", f"{short}\n{long} <= 1000"))
    assert model.constraints["m"]._csr.nnz == 600


def test_the_default_route_imports_no_heavy_library():
    script = (
        "import sys, energyconv; energyconv.solve(sys.argv[1]);"
        "print(*{'linopy', 'pandas', 'scipy', 'pyarrow'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, FIXTURES / "lp" / "commitment.lp"]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "\n"
