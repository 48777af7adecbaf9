"""The passes that lead to one cyclic time axis, each alone: what it leaves, and the optimum."""

from dataclasses import replace

import numpy as np
import pytest

import energyconv
from energyconv.compile import compile_system
from energyconv.ir import Domain, Edge, Horizon, Node, Shape, System
from energyconv.ir import expressions as ex
from energyconv.ir.builder import ModelBuilder, counter, t, total
from energyconv.ir.walk import walk
from energyconv.passes.aliases import aliases_to_rows
from energyconv.passes.bound_rows import crossed_bounds_to_rows
from energyconv.passes.constants import anchor_false_rows, constants_to_variable
from energyconv.passes.cyclic import to_cyclic_steps
from energyconv.passes.ports import pair_ports
from energyconv.passes.sense import to_minimisation
from energyconv.passes.tightening import binaries_to_integers, rows_to_bounds
from energyconv.passes.weights import follows_to_rows, weights_to_parameter
from tests.properties.systems import random_system


def variables(system):
    return [variable for model in system.models for variable in model.variables]


def is_cyclic(system):
    parts = [part for m in system.models for expr in m.expressions() for part in walk(expr)]
    return not (
        any(isinstance(part, ex.Sum | ex.Step | ex.Index | ex.Compare) for part in parts)
        or any(p.edge is not Edge.WRAP for p in parts if isinstance(p, ex.Shift | ex.Window))
        or any(each.over or each.where for m in system.models for each in m.statements)
        or any(each.shape is Shape.VECTOR for each in variables(system))
    )


def are_paired(system):
    def defined(end):
        return [field for field, _ in system.elements[end.node].model.port[end.port].definitions]

    return all(len([f for end in e.ends for f in defined(end)]) == 1 for e in system.hyperedges)


def cyclic(system):
    return to_cyclic_steps(weights_to_parameter(follows_to_rows(aliases_to_rows(system))))


PASSES = {
    aliases_to_rows: lambda s: not any(node.aliases for node in s.nodes),
    follows_to_rows: lambda s: not any(each.follows for each in variables(s)),
    weights_to_parameter: lambda s: len(set(s.scenarios.weights)) == 1,
    to_minimisation: lambda s: not s.maximise,
    binaries_to_integers: lambda s: all(each.domain is not Domain.BINARY for each in variables(s)),
    pair_ports: are_paired,
    cyclic: is_cyclic,
}


@pytest.mark.parametrize("apply", PASSES, ids=lambda each: each.__name__)
def test_a_pass_does_its_job_and_keeps_the_optimum(apply):
    is_done = PASSES[apply]
    needy = (system for system in map(random_system, range(500)) if not is_done(system))
    for _ in range(8):
        system = next(needy)
        result = apply(system)
        sign = 1 if result.maximise == system.maximise else -1
        expected = sign * energyconv.solve(system, gap=1e-9).objective
        assert is_done(result)
        assert energyconv.solve(result, gap=1e-9).objective == pytest.approx(expected, abs=1e-6)


def alone(model, steps=3, **data):
    return System(nodes=(Node("n", model.build(), data),), horizon=Horizon(steps))


def test_rows_become_bounds_only_if_they_reach_every_entry():
    model = ModelBuilder("m")
    x, size = model.variable("x"), model.variable("size", Shape.SCALAR)
    y, (i, entries) = model.variable("y", Shape.VECTOR, length=4), counter("i", 0, 3)
    p, sign = model.parameter("p", Shape.STEP), model.parameter("sign")
    model.constrain("flipped", 1 - 2 * x >= -p)
    model.constrain("each_entry", y.at(i) >= 2, over=entries)
    model.constrain("three_of_four", y <= 5)
    model.constrain("some_steps", x >= 0, where=t > 0)
    model.constrain("shifted_data", x >= p[t - 1, Edge.DROP])
    model.constrain("many_limits", size >= p)
    model.constrain("negative_factor", sign * x <= 1)
    problem = compile_system(rows_to_bounds(alone(model, p=np.array([1.0, 3, 5]), sign=-1.0)))
    assert [block.name for block in problem.rows] == list(model.build().constraint)[2:]
    assert problem.upper[:3].tolist() == [1, 2, 3]
    assert problem.lower[4:].tolist() == [2] * 4


def test_crossed_bounds_become_rows_and_stay_infeasible():
    model = ModelBuilder("m")
    model.variable("x", lower=model.parameter("p", Shape.STEP), upper=4)
    result = crossed_bounds_to_rows(alone(model, p=np.array([1.0, 5, 1])))
    problem = compile_system(result)
    assert (problem.lower <= problem.upper).all()
    assert energyconv.solve(result).status == "infeasible"


def test_a_constant_cost_moves_onto_a_fixed_variable():
    model = ModelBuilder("m")
    model.cost("c", total(2 * (model.variable("x", lower=1) + 3)) + 1)
    result = constants_to_variable(alone(model))
    assert compile_system(result).constant == 0
    assert energyconv.solve(result).objective == pytest.approx(3 * 8 + 1)


@pytest.mark.parametrize(("need", "empty_rows"), [(0.0, 1), (1.0, 0)])
def test_only_a_false_row_without_variables_gets_one(need, empty_rows):
    model = ModelBuilder("m")
    model.constrain("c", model.parameter("p", Shape.STEP) * model.variable("x") >= need)
    problem = compile_system(anchor_false_rows(alone(model, p=np.array([1.0, 0, 1]))))
    assert (np.diff(problem.starts) == 0).sum() == empty_rows


def test_a_cyclic_model_is_left_alone():
    model = ModelBuilder("m")
    x = model.variable("x")
    model.constrain("c", x[t - model.parameter("lag")] + x[0] <= total(x) / 2)
    system = alone(model, lag=1.0)
    assert to_cyclic_steps(system) is system


def test_a_mask_serves_two_rows_only_if_it_is_right_for_both():
    model = ModelBuilder("m")
    x, late = model.variable("x", lower=0, upper=9), model.parameter("late")
    model.constrain("inner", x + x[t - 1, Edge.ZERO] <= 5, where=t >= late)
    model.constrain("outer", x - x[t + 1] <= -1, where=t >= 1)
    model.cost("gain", -x)
    system = alone(model, late=0.0)
    system = replace(
        system, nodes=(*system.nodes, replace(system.nodes[0], name="o", data={"late": 1.0}))
    )
    expected = energyconv.solve(system).objective
    assert energyconv.solve(to_cyclic_steps(system)).objective == pytest.approx(expected)
