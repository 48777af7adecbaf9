"""Aliases become hyperedges with an equality."""

from dataclasses import replace

import pytest

from energyconv.compile import compile_system
from energyconv.ir import Shape
from energyconv.ir.builder import ModelBuilder
from energyconv.passes.aliases import aliases_to_rows
from tests.passes.support import alone, assert_exact


def test_random_systems_keep_their_optimum():
    assert_exact(aliases_to_rows, lambda system: not any(node.aliases for node in system.nodes))


@pytest.mark.parametrize(
    ("shape", "entries"), [(Shape.SCALAR, 1), (Shape.STEP, 3), (Shape.VECTOR, 5)]
)
def test_an_alias_gets_a_column_and_a_row_for_each_entry(shape, entries):
    model = ModelBuilder("m")
    model.variable("x", shape, length=5)
    system = alone(model)
    twins = (replace(system.nodes[0], name=name, aliases={"x": ("n", "x")}) for name in "ab")
    system = replace(system, nodes=(*system.nodes, *twins))
    result = aliases_to_rows(system)
    before, after = compile_system(system), compile_system(result)
    assert (before.column_count, before.row_count) == (entries, 0)
    assert (after.column_count, after.row_count) == (3 * entries, 2 * entries)
    assert [edge.name for edge in result.hyperedges] == ["a.x", "b.x"]
    assert list(result.nodes[0].model.port) == ["x"]
