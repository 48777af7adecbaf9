"""Hyperedges become pairs of ports that fit."""

from energyconv.ir import End, Hyperedge, Node, System
from energyconv.ir.builder import ModelBuilder
from energyconv.passes.ports import pair_ports
from tests.passes.support import assert_exact, matrix


def are_paired(system):
    def defined(end):
        return [field for field, _ in system.elements[end.node].model.port[end.port].definitions]

    return all(len([f for end in e.ends for f in defined(end)]) == 1 for e in system.hyperedges)


def test_random_systems_keep_their_optimum():
    def is_done(system):
        return are_paired(system) and all(len(edge.ends) == 2 for edge in system.hyperedges)

    assert_exact(pair_ports, is_done)


def test_a_port_that_reads_what_it_defines_becomes_two():
    builder = ModelBuilder("peer")
    x = builder.variable("x")
    builder.port("p", flow=x)
    builder.constrain("limit", x <= builder.incoming("p", "flow"))
    model = builder.build()
    edge = Hyperedge("all", tuple(End(name, "p") for name in "abc"))
    system = System(nodes=tuple(Node(name, model) for name in "abc"), hyperedges=(edge,))
    paired = pair_ports(system)
    assert list(paired.models[0].port) == ["p_flow", "p_flow_in"]
    assert len(paired.hyperedges) == 6
    assert matrix(paired) == matrix(system)
