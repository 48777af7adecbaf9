"""A port that hands over data comes to hand over a variable."""

import numpy as np
import pytest

from energyconv.passes.port_variables import data_ports_to_variables
from tests.passes.support import close_to, load_and_bus, optimum


@pytest.mark.parametrize(
    ("system", "added"),
    [(load_and_bus(np.arange(4.0)), 1), (load_and_bus(np.inf), 0), (load_and_bus(1.0, True), 0)],
)
def test_data_becomes_a_variable_only_where_that_keeps_the_problem(system, added):
    changed = data_ports_to_variables(system)
    assert len(changed.nodes[0].model.variables) == added
    assert optimum(changed) == pytest.approx(optimum(system))


@pytest.mark.parametrize(("factor", "added"), [(2.0, 1), (np.inf, 0)])
def test_a_field_stays_data_under_an_infinite_factor(factor, added):
    system = load_and_bus(np.arange(4.0), factor=factor)
    changed = data_ports_to_variables(system)
    assert len(changed.nodes[0].model.variables) == added
    assert optimum(changed) == close_to(optimum(system))
