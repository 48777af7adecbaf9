"""Port sums become the partners' own expressions."""

import numpy as np

from energyconv.compile import compile_system
from energyconv.passes.port_inlining import Inliner
from tests.passes.support import alone, load_and_bus


def test_inlining_gives_an_element_its_rows_without_ports():
    system = load_and_bus(np.arange(4.0))
    inliner = Inliner(system, system.nodes[1])
    node = inliner.node(system.nodes[1].model.constraints)
    assert inliner.borrowed == {"load.demand": ("load", "demand")}
    assert compile_system(alone(node.model, 4, **node.data)).row_upper.tolist() == [0, 2, 4, 6]
