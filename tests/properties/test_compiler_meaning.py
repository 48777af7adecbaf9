"""The compiler gives the very rows, columns and costs that the naive evaluator gives."""

import os

import pytest

import energyconv
from energyconv.compile import compile_system
from energyconv.ir import expressions as ex
from energyconv.ir.walk import walk
from tests.properties.awkward import awkward_system
from tests.properties.naive import Naive
from tests.properties.systems import random_system

SEEDS = range(int(os.environ.get("ENERGYCONV_SEEDS", 150)))


def rounded(terms):
    return {key: round(float(factor), 9) for key, factor in terms.items() if abs(factor) > 1e-12}


def assert_same_meaning(system):
    problem, naive = compile_system(system), Naive(system)

    def scenario(label):
        return 0 if label.scenario is None else system.scenarios.ids.index(label.scenario)

    labels = map(problem.column_label, range(problem.column_count))
    columns = [(e.node, e.name, e.step or e.index or 0, scenario(e)) for e in labels]
    found = zip(problem.lower, problem.upper, problem.integer, strict=True)
    assert dict(zip(columns, found, strict=True)) == naive.columns

    assert problem.row_count == len(naive.rows)
    for row in range(problem.row_count):
        label = problem.row_label(row)
        key = (label.node, label.name, label.step or 0, label.index, scenario(label))
        terms, *sides = naive.rows.pop(key)
        entries = range(problem.starts[row], problem.starts[row + 1])
        found = {(columns[problem.indices[k]],): problem.values[k] for k in entries}
        assert rounded(found) == rounded(terms), label
        assert [problem.row_lower[row], problem.row_upper[row]] == pytest.approx(sides), label

    costs = {(column,): cost for column, cost in zip(columns, problem.cost, strict=True)}
    costs[()] = problem.constant
    for first, second, value in zip(*(problem.quadratic or ()), strict=True):
        costs[tuple(sorted((columns[first], columns[second])))] = value
    assert rounded({k: problem.sign * v for k, v in costs.items()}) == rounded(naive.objective)


@pytest.mark.parametrize("seed", SEEDS)
def test_compiler_agrees_with_the_naive_evaluator(seed):
    assert_same_meaning(random_system(seed))


@pytest.mark.parametrize("seed", SEEDS[::5])
def test_compiler_agrees_on_awkward_data(seed):
    assert_same_meaning(awkward_system(seed))


@pytest.mark.parametrize("draw", [random_system, awkward_system])
def test_random_systems_have_an_optimum(draw):
    assert {energyconv.solve(draw(seed)).status for seed in SEEDS[:30]} == {"optimal"}


def test_random_systems_use_every_form():
    models = [model for seed in range(60) for model in random_system(seed).models]
    parts = [part for model in models for expr in model.expressions() for part in walk(expr)]
    only_in_outputs_or_formulas = {"Query", "InputRef"}
    kinds = {kind.__name__ for kind in ex.Expr.__subclasses__()} - only_in_outputs_or_formulas
    assert {type(part).__name__ for part in parts} == kinds
    for kind in (ex.Shift, ex.At, ex.Window):
        assert {part.edge for part in parts if isinstance(part, kind)} == set(ex.Edge)
