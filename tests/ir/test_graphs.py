"""The connected parts of a graph come in a fixed order."""

from energyconv.ir.graphs import connected_sets


def test_parts_come_by_their_first_vertex_and_members_breadth_first():
    graph = {"a": "cbc", "alone": "", "b": "ad", "c": "aec", "d": "b", "e": "c", "x": "y", "y": "x"}
    parts = list(connected_sets(graph, graph.get))
    assert parts == [["a", "c", "b", "e", "d"], ["alone"], ["x", "y"]]
