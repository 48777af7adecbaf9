"""The trees that the builder's operators give."""

import doctest

import numpy as np
import pytest

from energyconv.ir import Edge, Node, Shape, System, builder
from energyconv.ir import expressions as ex
from energyconv.ir.analysis import Varies, degree, varies
from energyconv.ir.builder import ModelBuilder, T, expectation, function, t, total, window
from energyconv.ir.walk import map_children, rewrite, walk
from tests.properties.systems import random_system

MODEL = ModelBuilder("m")
x, p = MODEL.variable("x"), MODEL.parameter("p")
series = MODEL.parameter("series", Shape.STEP)


def test_the_example_runs():
    failed, attempted = doctest.testmod(builder)
    assert attempted and not failed


@pytest.mark.parametrize(
    ("term", "tree"),
    [
        (x[t], x.expr),
        (x[t - 1], ex.Shift(x.expr, ex.Number(-1), Edge.WRAP)),
        (x[t + p, Edge.DROP], ex.Shift(x.expr, p.expr, Edge.DROP)),
        (x[T - 1], ex.At(x.expr, ex.Add((ex.StepCount(), ex.Number(-1))), Edge.WRAP)),
        (x.at(2), ex.At(x.expr, ex.Number(2), Edge.DROP)),
        (1 - x - p, ex.Add((ex.Number(1), ex.Negate(x.expr), ex.Negate(p.expr)))),
        (np.float64(2) * x, ex.Multiply(ex.Number(2), x.expr)),
        (2 / p, ex.Divide(ex.Number(2), p.expr)),
        (~(p > 1), ex.Call("not", (ex.Compare(p.expr, ">", ex.Number(1)),))),
    ],
)
def test_operators(term, tree):
    assert term.expr == tree


@pytest.mark.parametrize(
    "misuse",
    [lambda: 0 <= x <= 1, lambda: sum(x), lambda: MODEL.constrain("strict", x < 1)],
)
def test_misuse_is_an_error_and_not_another_model(misuse):
    with pytest.raises(TypeError):
        misuse()


def test_a_port_gathers_its_fields():
    model = ModelBuilder("m")
    model.port("grid", "ac", power=x)
    model.incoming("grid", "price")
    (port,) = model.build().ports
    assert (port.type, port.fields) == ("ac", ("power", "price"))
    assert (port.definition("power"), port.definition("price")) == (x.expr, None)


@pytest.mark.parametrize(
    ("term", "axes", "power"),
    [
        (p * x, Varies.STEP | Varies.SCENARIO, 1),
        (total(x) * x[0], Varies.SCENARIO, 2),
        (expectation(x), Varies.STEP, 1),
        (series[0] + p[t - 1], Varies.NEVER, 0),
        (window(p, -1, 0, Edge.ZERO), Varies.STEP, 0),
        (p / x[0] + function("abs", p), Varies.SCENARIO, np.inf),
    ],
)
def test_analysis(term, axes, power):
    assert (varies(term.expr, MODEL.build()), degree(term.expr)) == (axes, power)


def test_rewriting_reaches_every_part():
    def renamed(expr):
        return ex.ParameterRef("new") if isinstance(expr, ex.ParameterRef) else expr

    for model in (model for seed in range(20) for model in random_system(seed).models):
        new = model.map_expressions(lambda expr: rewrite(expr, renamed))
        for before, after in zip(model.expressions(), new.expressions(), strict=True):
            assert list(map(type, walk(before))) == list(map(type, walk(after)))
            assert {e.name for e in walk(after) if isinstance(e, ex.ParameterRef)} <= {"new"}
            assert map_children(before, lambda part: part) is before


def test_a_document_is_given_back_only_while_the_problem_is_unchanged():
    system = System(nodes=(Node("a", MODEL.build(), {"p": 1.0}),)).with_document("f", "text")
    assert (system.document("f"), system.document("g")) == ("text", None)
    assert system.map_models(lambda model: model).document("f") == "text"
    assert system.map_data(lambda _: {"p": 2.0}).document("f") is None
    system.nodes[0].data["p"] = 3.0
    assert system.document("f") is None
