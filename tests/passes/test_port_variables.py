"""A port that hands over data comes to hand over a variable."""

import numpy as np

from energyconv.passes.port_variables import define_fields
from tests.passes.support import close_to, load_and_bus, optimum


def test_data_becomes_a_variable_and_the_optimum_stays():
    system = load_and_bus(np.arange(4.0))
    load = system.nodes[0].model
    fields = [(port, field) for port in load.ports for field, _ in port.definitions]
    changed = system.map_models(
        lambda model: define_fields(model, fields) if model is load else model
    )
    assert len(changed.nodes[0].model.variables) == 1
    assert optimum(changed) == close_to(optimum(system))
