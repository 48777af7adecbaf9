"""Equal equations become one model."""

from dataclasses import replace

from energyconv.ir import Node, System
from energyconv.ir.builder import ModelBuilder
from energyconv.passes.sharing import share_models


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
