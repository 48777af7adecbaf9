"""Each exact pass alone: what it leaves, and that the optimum stays."""

from dataclasses import replace

import numpy as np
import pytest

import energyconv
from energyconv.compile import compile_system
from energyconv.ir import Horizon, Node, Scenarios, Shape, System
from energyconv.ir import expressions as ex
from energyconv.ir.builder import ModelBuilder, expectation, total
from energyconv.ir.walk import contains
from energyconv.passes.flat import flat_to_equations
from energyconv.passes.names import Namer
from energyconv.passes.scenarios import scenarios_to_copies
from energyconv.passes.sharing import share_models
from tests.properties.systems import flattened, random_system


def optimum(system):
    solution = energyconv.solve(system)
    assert solution.status == "optimal"
    return pytest.approx(solution.objective, rel=1e-6, abs=1e-6)


def test_names_are_legal_and_unique():
    namer = Namer(lambda name: name.replace(" ", "_"), ["sum"])
    wanted = ["a b", "a_b", "a_b_3", "a b", "sum", "Sum"]
    assert list(map(namer.claim, wanted)) == ["a_b", "a_b_2", "a_b_3", "a_b_4", "sum_2", "Sum"]


def test_names_stay_unique_when_cut_short_or_folded():
    namer = Namer(lambda name: name[:5], fold_case=True)
    names = [namer.claim(name) for name in ["turbine", "TURBINE", "turb2"] * 40]
    assert len({name.lower() for name in names}) == 120
    assert max(map(len, names)) == 5


@pytest.mark.parametrize("seed", range(45))
def test_scenario_copies_keep_the_optimum(seed):
    system = random_system(seed)
    copies = scenarios_to_copies(system)
    assert len(copies.scenarios) == 1
    for model in copies.models:
        assert not any(contains(expr, ex.Expectation) for expr in model.expressions())
        assert not any(each.follows or each.by_scenario for each in model.variables)
    assert optimum(system).expected == optimum(copies)


def test_scenario_copies_share_a_symbolic_model():
    plant = ModelBuilder("plant")
    demand = plant.parameter("demand", Shape.STEP, by_scenario=True)
    size = plant.variable("size", Shape.SCALAR, by_scenario=False)
    power = plant.variable("power", lower=demand)
    plant.constrain("limit", power <= size)
    plant.cost("all", 10 * size + expectation(total(power)))
    node = Node("gas", plant.build(), {"demand": np.array([[1.0, 2.0], [3.0, 6.0]])})
    scenarios = Scenarios((3, 7), (0.25, 0.75))
    copies = scenarios_to_copies(System(nodes=(node,), horizon=Horizon(2), scenarios=scenarios))
    assert list(copies.elements) == ["gas_s3", "gas_s7"]
    assert copies.nodes[1].aliases == {"size": ("gas_s3", "size")}
    (model,) = copies.models
    assert model.names == ("demand", "scenario_weight", "size", "power", "limit", "all")
    assert optimum(copies) == 60 + 0.25 * 4 + 0.75 * 8


@pytest.mark.parametrize("shape", [Shape.SCALAR, Shape.VECTOR])
def test_a_decision_of_any_shape_can_follow(shape):
    bid = ModelBuilder("bid")
    floor = bid.parameter("floor", by_scenario=True)
    amount = bid.variable("amount", shape, lower=floor, follows=0, length=3)
    bid.cost("price", amount.at(2))
    node = Node("a", bid.build(), {"floor": np.array([[1.0, 5.0]])})
    system = System(nodes=(node,), scenarios=Scenarios((0, 1), (0.5, 0.5)))
    assert optimum(scenarios_to_copies(system)) == 5


@pytest.mark.parametrize("seed", range(15))
def test_a_matrix_as_equations_is_the_same_matrix(seed):
    system = flattened(random_system(seed))
    equations = flat_to_equations(system)
    before, after = compile_system(system), compile_system(equations)
    for part in ("lower", "upper", "integer", "cost", "constant", "indices", "values", "row_lower"):
        assert getattr(after, part) == pytest.approx(getattr(before, part))
    assert after.row_upper == pytest.approx(before.row_upper)
    (model,), flat = equations.models, system.models[0].flat
    assert list(model.variable) == flat.column_names
    assert list(model.constraint) == flat.row_names


def test_equal_equations_share_one_model():
    def model(name, upper):
        builder = ModelBuilder(name)
        builder.variable("x", upper=upper, description=name)
        return builder.build()

    nodes = tuple(Node(name, model(name, upper)) for name, upper in [("a", 1), ("b", 1), ("c", 2)])
    shared = share_models(System(nodes=nodes))
    assert [node.model.name for node in shared.nodes] == ["a", "a", "c"]
    assert share_models(shared) is shared
    library = (nodes[0].model, nodes[1].model)
    assert share_models(replace(System(nodes=nodes), library=library)).library == library
