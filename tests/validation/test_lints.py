from dataclasses import replace

import numpy as np
import pytest

import energyconv
from energyconv.diagnostics import Diagnostic, Severity
from energyconv.ir import End, Horizon, Hyperedge, Node, Shape, System
from energyconv.ir.builder import ModelBuilder


def system(low=0.0, share=1.0, price=1.0, spare=False, joined=True):
    plant = ModelBuilder("plant")
    output = plant.variable("output", lower=plant.parameter("low", Shape.STEP), upper=10)
    plant.constrain("need", plant.parameter("share", Shape.STEP) * output >= 1)
    plant.cost("fuel", plant.parameter("price") * output)
    plant.port("out", flow=output)
    if spare:
        plant.parameter("spare")
    bus = ModelBuilder("bus")
    bus.constrain("limit", bus.incoming("in", "flow") <= 100)
    data = {"low": low, "share": share, "price": price, "spare": 0.0}
    nodes = Node("gas", plant.build(), data), Node("north", bus.build())
    edge = Hyperedge("wire", (End("gas", "out"), End("north", "in")))
    return System(nodes=nodes, hyperedges=(edge,) * joined, horizon=Horizon(3))


def said(model, **keywords):
    return [f"{d.code}: {d.message}" for d in energyconv.validate(model, **keywords).diagnostics]


def test_a_sound_model_has_no_findings():
    result = energyconv.validate(system(low=10.0), strict=True)
    assert (result.ok, result.diagnostics) == (True, ())


@pytest.mark.parametrize(
    ("fault", "finding"),
    [
        ({"spare": True}, "unused-parameter: no equation of 'plant' reads the parameter 'spare'"),
        (
            {"low": np.array([0, 11.0, 12])},
            "crossed-bounds: 'output' of 'gas' at step 1 has the lower bound 11 and the upper "
            "bound 10, and 1 more like it",
        ),
        (
            {"share": np.array([1, 1, 0.0])},
            "false-constraint: 'need' of 'gas' at step 2 has no variables left, and is off by 1",
        ),
        (
            {"share": np.array([1, 1e-10, 1])},
            "extreme-coefficient: 'need' of 'gas' at step 1 has the coefficient 1e-10 on 'output'",
        ),
        (
            {"price": -1e15},
            "extreme-coefficient: 'output' of 'gas' at step 0 has the cost -1e+15, "
            "and 2 more like it",
        ),
    ],
)
def test_a_likely_mistake_is_one_warning(fault, finding):
    assert said(system(**fault)) == [finding]
    assert energyconv.validate(system(**fault)).ok
    assert not energyconv.validate(system(**fault), strict=True).ok


def test_both_loose_ends_are_named():
    assert said(system(joined=False)) == [
        "unconnected-port: the port 'out' of 'gas' is not connected",
        "unconnected-port: the port 'in' of 'north' is not connected",
    ]


def test_what_a_reader_generated_is_reported_only_if_it_is_infeasible():
    model = replace(system(low=11.0, share=1e-10, spare=True, joined=False), format="shop")
    assert [each.partition(":")[0] for each in said(model)] == ["crossed-bounds"]


def test_a_fault_in_the_data_is_an_error_that_cannot_be_ignored():
    result = energyconv.validate(system(share=float("inf")), ignore="not-a-number")
    assert not result.ok
    assert [each.code for each in result.diagnostics] == ["not-a-number"]


def test_an_obstacle_is_a_warning():
    obstacle = Diagnostic("no-problem", Severity.ERROR, "nothing to solve")
    result = energyconv.validate(replace(system(), obstacles=(obstacle,)))
    assert [each.severity for each in result.diagnostics] == [Severity.WARNING]


def test_an_ignored_warning_passes_strict():
    model = system(spare=True, joined=False)
    assert energyconv.validate(model, strict=True, ignore=["unused-parameter,unconnected-port"]).ok
    with pytest.raises(energyconv.UsageError, match="did you mean 'unused-parameter'"):
        energyconv.validate(model, ignore="unused-parameters")
