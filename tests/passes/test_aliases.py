"""Aliases become connections."""

from dataclasses import replace

import pytest

from energyconv.compile import compile_system
from energyconv.ir import End, Hyperedge, Node, Shape, System
from energyconv.ir.builder import ModelBuilder
from energyconv.passes.aliases import aliases_to_ports
from tests.passes.support import alone, assert_exact, close_to, optimum


def test_random_systems_keep_their_optimum():
    assert_exact(aliases_to_ports, lambda system: not any(node.aliases for node in system.nodes))


@pytest.mark.parametrize(
    ("shape", "entries"), [(Shape.SCALAR, 1), (Shape.STEP, 3), (Shape.VECTOR, 5)]
)
def test_an_alias_in_use_gets_a_column_and_a_row_for_each_entry(shape, entries):
    model = ModelBuilder("m")
    model.variable("x", shape, length=5, lower=0)
    system = alone(model)
    twins = (replace(system.nodes[0], name=name, aliases={"x": ("n", "x")}) for name in "ab")
    system = replace(system, nodes=(*system.nodes, *twins))
    result = aliases_to_ports(system)
    before, after = compile_system(system), compile_system(result)
    assert (before.column_count, before.row_count) == (entries, 0)
    assert (after.column_count, after.row_count) == (3 * entries, 2 * entries)
    assert [edge.name for edge in result.hyperedges] == ["a.x", "b.x"]
    assert list(result.nodes[0].model.port) == ["x"]


def test_an_alias_that_is_only_handed_out_gives_way_to_its_owner():
    inner, outer, user = ModelBuilder("inner"), ModelBuilder("outer"), ModelBuilder("user")
    inner.cost("cost", 2 * inner.variable("x"))
    outer.port("out", value=outer.variable("y"))
    user.constrain("need", user.incoming("in", "value") >= 5)
    nodes = (
        Node("a", outer.build(), aliases={"y": ("a.b", "x")}),
        Node("a.b", inner.build(), parent="a"),
        Node("c", user.build()),
    )
    edge = Hyperedge("e", (End("a", "out"), End("c", "in")))
    result = aliases_to_ports(System(nodes=nodes, hyperedges=(edge,)))
    assert not result.nodes[0].model.names
    assert [each.ends for each in result.hyperedges] == [(End("a.b", "x"), End("c", "in"))]
    assert optimum(result) == close_to(10)
